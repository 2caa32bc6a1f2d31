"""Today's timetable of one terminal, ready for small changes to be priced on the backtest's earlier days."""

from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from sop_core.evaluation.backtest.current import opening_cost
from sop_core.evaluation.backtest.periods import in_time_for_the_last
from sop_core.evaluation.backtest.scoring import PlayedDay, all_departures_s, latest_current
from sop_core.evaluation.queues.timeline import Timeline
from sop_core.evaluation.verdict.trial import Trial
from sop_core.planning.changes.move_rules import MoveRules, move_rules
from sop_core.planning.changes.moves import LinePrices, line_prices, mean_day
from sop_core.transit.timetable import Timetable


@dataclass(frozen=True)
class Today:
    """The lines whose current timetable is known, with the prices and the rules of any change to it."""

    trial: Trial
    day_type: str
    smoothing_minutes: float

    @cached_property
    def timetable(self) -> Timetable:
        """The departures inside the window."""
        return latest_current(self.trial.simulator.terminal, self.trial.history.scored)

    @cached_property
    def running(self) -> Timetable:
        """The same with the trips after the window, which take those who are still waiting."""
        terminal, running = self.trial.simulator.terminal, self.timetable
        for line, times_s in zip(terminal.lines, self.trial.history.scored[-1].day.current_s, strict=True):
            if line.id in running and times_s is not None:
                after_s = [round(each) for each in times_s.tolist() if round(each) > terminal.window[1]]
                running = running.with_line(line.id, [*running[line.id], *after_s])
        return running

    @cached_property
    def prices(self) -> dict[int, LinePrices]:
        """By line number."""
        if not self.timetable:
            return {}
        simulator = self.trial.simulator
        day = mean_day(simulator, self._fitted_timelines, self.running, self.smoothing_minutes)
        return {
            no: line_prices(simulator, day, self.running, no, self._opening_rate(no))
            for no, line in enumerate(simulator.terminal.lines)
            if line.id in self.timetable
        }

    def rules(self, line_no: int, *, least_shift_s: float = 0.0, may_grow: bool = True) -> MoveRules:
        return move_rules(
            self.trial.simulator,
            self.day_type,
            line_no,
            self.timetable,
            self._fitted_timelines,
            least_shift_s=least_shift_s,
            may_grow=may_grow,
        )

    def timeline(self, played: PlayedDay) -> Timeline:
        """A day's passengers as today's timetable meets them. Counts over periods cannot show that anyone misses it."""
        day, simulator = played.day, self.trial.simulator
        if self.trial.period_s is not None:
            arrivals = in_time_for_the_last(day.current_arrivals, all_departures_s(day.current_s))
            return simulator.timeline(arrivals, day.later)
        return simulator.timeline(day.current_arrivals, day.later) if day.fed else played.timeline

    @cached_property
    def _fitted_timelines(self) -> list[Timeline]:
        return list(map(self.timeline, self.trial.history.fitted))

    def _opening_rate(self, line_no: int) -> float:
        """What each second of delay to the first departure costs those who come before the window opens."""
        simulator = self.trial.simulator
        line_id = simulator.terminal.lines[line_no].id
        rates = [
            opening_cost(simulator, each.day, line_no, Timetable({line_id: (round(result.departures_s[0]) + 60,)}))
            for each in self.trial.history.fitted
            if (result := each.current[line_no]) and len(result.departures_s)
        ]
        return fmean(rates or [0.0]) / 60
