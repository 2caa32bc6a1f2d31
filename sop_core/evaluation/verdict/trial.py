"""A timetable on trial: its gain on the scored days, as they were recorded and as they may have been."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter

import numpy as np

from sop_core.evaluation.backtest.evening import play_evened_days
from sop_core.evaluation.backtest.periods import (
    counting_period_s,
)
from sop_core.evaluation.backtest.scoring import (
    PlayedHistory,
    Results,
    play_timetable,
)
from sop_core.evaluation.queues.kpis import CURRENT_EVENED, DayScore, Kpis
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.verdict.checks import Doubt
from sop_core.transit.days import Arrivals, Floats
from sop_core.transit.later_riders import LaterRiders
from sop_core.transit.timetable import Timetable


@dataclass(frozen=True)
class Trial:
    """A timetable that was fitted to the earlier days, and the history whose later days it is scored on."""

    simulator: Simulator
    history: PlayedHistory
    tested: Timetable

    @cached_property
    def tested_costs(self) -> Floats:
        return daily_costs(play_timetable(self.simulator, self.tested, self.history.scored))

    @cached_property
    def current_costs(self) -> Floats:
        return daily_costs([day.current for day in self.history.scored])

    @cached_property
    def period_s(self) -> float | None:
        """The length of the periods that passengers are counted in, unless their minutes are known."""
        return None if self.history.timed_riders else counting_period_s([day.day for day in self.history.scored])

    @cached_property
    def evened(self) -> list[Results]:
        """The current timetable's results on the scored days, with each departure at the best time in its period."""
        return play_evened_days(self.simulator, [day.day for day in self.history.scored])

    @cached_property
    def is_evened(self) -> list[bool]:
        """For each line, whether the gain is measured from the evened timetable, since that costs less."""
        if self.period_s is None:
            return [False] * len(self.simulator.terminal.lines)
        differs = np.nansum(abs(self.current_costs - self.tested_costs), axis=0) > 1e-6
        # The unserved count here, since those of the last period may all have been in time for the last departure.
        today, evened = [day.current for day in self.history.scored], self.evened
        saves = daily_figures(today, attrgetter("total_cost")) - daily_figures(evened, attrgetter("total_cost"))
        return list(differs & (np.nansum(saves, axis=0) > 1e-6))

    @cached_property
    def gains(self) -> Floats:
        """The measured gain, as [day, line]. NaN where the current timetable is unknown."""
        costs = np.where(self.is_evened, daily_costs(self.evened), self.current_costs) if any(self.is_evened) else None
        return (self.current_costs if costs is None else costs) - self.tested_costs

    def gains_on(self, arrivals: Sequence[Arrivals], later: Sequence[Mapping[int, LaterRiders]] = ()) -> Floats:
        """The gain if these had been the passengers of the scored days, and these their later riders if given."""
        simulator, service = self.simulator, self.simulator.planned(self.tested)
        days = [replace(day.day, with_recorded_feeders=None) for day in self.history.scored]
        timelines = list(map(simulator.timeline, arrivals, later or [day.later for day in days]))
        current = [simulator.play_current(day, timeline) for day, timeline in zip(days, timelines, strict=True)]
        return daily_costs(current) - daily_costs([simulator.play(timeline, service) for timeline in timelines])

    def doubt(self, line_no: int, check: str, lost: Floats, found: str, risk: str, remedy: str) -> Doubt:
        """The doubt on one line. `lost` is the part of the gain that is in doubt, as [day, line]."""
        dates = (day.day.service_date for day in self.history.scored)
        costs = {day: cost for day, cost in zip(dates, lost[:, line_no].tolist(), strict=True) if not np.isnan(cost)}
        return Doubt(self.simulator.terminal.lines[line_no].id, check, costs, found, risk, remedy)


def evened_scores(trial: Trial) -> Iterator[DayScore]:
    """The scores of the evened current timetable, for the lines whose gain is measured from it."""
    for no, line in enumerate(trial.simulator.terminal.lines):
        for day, results in zip(trial.history.scored, trial.evened, strict=True) if trial.is_evened[no] else ():
            if result := results[no]:
                yield DayScore(line.id, day.day.service_date, CURRENT_EVENED, "scored", result.kpis)


def daily_costs(days: Sequence[Results]) -> Floats:
    """Operating plus waiting cost as [day, line]."""
    return daily_figures(days, lambda kpis: kpis.operating_cost + kpis.waiting_cost)


def daily_figures(days: Sequence[Results], figure: Callable[[Kpis], float]) -> Floats:
    """One figure as [day, line]. NaN where a line's departures are unknown."""
    return np.array([[figure(each.kpis) if each else np.nan for each in day] for day in days])
