"""Measures how much of a backtest's gain may be an artefact of the data.

Each doubt scores both timetables again, on the scored days as they may really have been. What is lost of the gain there
is in doubt. The verdict is "adopt" only if the gain is still beyond chance without it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sop_core.evaluation.backtest.pattern_change import gram_matrix, profile_of
from sop_core.evaluation.backtest.periods import comes_in_pulses, just_in_time, ranges_within_periods, usual_period_s
from sop_core.evaluation.backtest.placing import best_times_s
from sop_core.evaluation.backtest.scoring import (
    PlayedHistory,
    Results,
    all_departures_s,
    play_timetable,
    with_current,
)
from sop_core.evaluation.queues.kpis import CURRENT_EVENED, DayScore
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.verdict.checks import Doubt
from sop_core.transit.days import Arrivals, Day, Floats
from sop_core.transit.timetable import Timetable

# Judgements. The worlds with counts over periods, and with few counters, in benchmarks/verdicts.py measure them.
_UNEVEN_SHARE = 0.1  # of its waiting; a timetable that evening out would save more of is timed to something
# Of the cost: what a gain from counts over periods must pass, however even all looks. More departures must gain more,
# since they lose most if today's already meet a feeder.
_MARGIN_FOR_FEWER, _MARGIN_FOR_MORE = 0.08, 0.12
_DAYS_FOR_PERIODS = 3  # the periods' edges are read from so many of the latest days, since they seldom change
# The mean inner product of two days, over that of a day with itself, above which each day counts the same vehicles.
_SAME_VEHICLES_SIMILARITY = 0.6
_LEAST_VEHICLE_RIDERS = 3  # if no record counts so many, the records are of people and not of vehicles


@dataclass(frozen=True)
class Trial:
    """A timetable that was fitted to the earlier days, and the history whose later days it is scored on."""

    simulator: Simulator
    history: PlayedHistory
    tested: Timetable

    @cached_property
    def tested_costs(self) -> Floats:
        return _costs(play_timetable(self.simulator, self.tested, self.history.scored))

    @cached_property
    def current_costs(self) -> Floats:
        return _costs([day.current for day in self.history.scored])

    @cached_property
    def period_s(self) -> float | None:
        """The length of the periods that passengers are counted in, unless their minutes are known."""
        return None if self.history.timed_riders else usual_period_s([day.day.arrivals for day in self.history.scored])

    @cached_property
    def evened(self) -> list[Results]:
        """The current timetable's results on the scored days, with each departure at the best time in its period."""
        simulator, days = self.simulator, [day.day for day in self.history.scored]
        recent = [day.arrivals for day in days[-_DAYS_FOR_PERIODS:]]
        timelines = [simulator.timeline(day.current_arrivals, day.later) for day in days]
        best_s: dict[tuple[int, bytes], Floats] = {}
        for day_no, day in enumerate(days):
            for line_no, times_s in enumerate(day.current_s):
                if times_s is not None:
                    if (key := (line_no, times_s.tobytes())) not in best_s:
                        ranges = ranges_within_periods(times_s, recent, simulator.terminal.window)
                        best_s[key] = best_times_s(simulator, line_no, timelines, ranges)
                    days[day_no] = with_current(days[day_no], line_no, best_s[key])
        return [simulator.play_current(day, timeline) for day, timeline in zip(days, timelines, strict=True)]

    @cached_property
    def is_evened(self) -> list[bool]:
        """For each line, whether the gain is measured from the evened timetable, since that costs less."""
        if self.period_s is None:
            return [False] * len(self.simulator.terminal.lines)
        return list(np.nansum(self.current_costs - _costs(self.evened), axis=0) > 1e-6)

    @cached_property
    def gains(self) -> Floats:
        """The measured gain, as [day, line]. NaN where the current timetable is unknown."""
        costs = np.where(self.is_evened, _costs(self.evened), self.current_costs) if any(self.is_evened) else None
        return (self.current_costs if costs is None else costs) - self.tested_costs

    def gains_on(self, arrivals: Sequence[Arrivals]) -> Floats:
        """The gain if these had been the passengers of the scored days."""
        simulator, service = self.simulator, self.simulator.planned(self.tested)
        days = [replace(day.day, with_recorded_feeders=None) for day in self.history.scored]
        timelines = [simulator.timeline(each, day.later) for each, day in zip(arrivals, days, strict=True)]
        current = [simulator.play_current(day, timeline) for day, timeline in zip(days, timelines, strict=True)]
        return _costs(current) - _costs([simulator.play(timeline, service) for timeline in timelines])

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


def measure_doubts(trial: Trial, counted_share: float) -> list[Doubt]:
    """The doubts that these days give cause for. `counted_share` is the least of the terminal's sources."""
    return [
        *_schedule_doubts(trial),
        *_period_doubts(trial),
        *_timed_doubts(trial),
        *_share_doubts(trial, counted_share),
    ]


def _costs(days: Sequence[Results]) -> Floats:
    """Operating plus waiting cost as [day, line]."""
    return np.array(
        [[each.kpis.operating_cost + each.kpis.waiting_cost if each else np.nan for each in day] for day in days]
    )


def _schedule_doubts(trial: Trial) -> Iterator[Doubt]:
    """The schedule behind departures as run may be a little earlier than it was taken to be."""
    simulator, history = trial.simulator, trial.history
    if not history.schedules:
        return
    days = [day.day for day in history.scored]
    timelines = [simulator.timeline(day.current_arrivals, day.later) for day in days]
    # Riders who follow the timetable would come earlier too.
    met = [day.timeline for day in history.scored] if any(day.timed for day in history.scored) else timelines
    for line_no, schedules in history.schedules.items():
        for dates, ranges, doubt_s in schedules:
            if day_nos := [no for no, day in enumerate(days) if day.service_date in dates]:
                wider = ranges._replace(earliest_s=ranges.earliest_s - doubt_s)
                times_s = best_times_s(simulator, line_no, [met[no] for no in day_nos], wider)
                for no in day_nos:
                    days[no] = with_current(days[no], line_no, times_s)
    as_scheduled = [simulator.play_current(day.day, each) for day, each in zip(history.scored, met, strict=True)]
    at_best = [simulator.play_current(day, each) for day, each in zip(days, met, strict=True)]
    # A gain that is measured from the evened timetable does not depend on its minutes.
    lost = (_costs(as_scheduled) - _costs(at_best)) * np.logical_not(trial.is_evened)
    for line_no in history.schedules:
        yield trial.doubt(
            line_no,
            "same_delays",
            lost,
            "today's departures are recorded as run, so their schedule was worked out and compared, without delays",
            "today's schedule had to be worked out from departures as run, and an error of a minute or so in it "
            "would explain the gain",
            "Give the schedule itself, as `current`, as a GTFS feed, or in columns.scheduled_time.",
        )


def _period_doubts(trial: Trial) -> Iterator[Doubt]:
    """Passengers who are counted over periods may all come just in time for the current departures."""
    if trial.period_s is None:
        return
    window_s, days = trial.simulator.terminal.window, [day.day for day in trial.history.scored]
    suited = [just_in_time(day.arrivals, all_departures_s(day.current_s), window_s) for day in days]
    at_worst = trial.gains - trial.gains_on(suited)
    is_pulsed = comes_in_pulses([day.arrivals for day in days], window_s)
    evening_saves = np.nansum(trial.current_costs - _costs(trial.evened), axis=0)
    known_as = f"passengers' times are known only to within {trial.period_s / 60:.0f} minutes"
    for line_no, line in enumerate(trial.simulator.terminal.lines):
        current = [result.kpis for day in trial.history.scored if (result := day.current[line_no])]
        looks_timed = is_pulsed or evening_saves[line_no] > _UNEVEN_SHARE * sum(each.waiting_cost for each in current)
        adds = all(len(trial.tested[line.id]) > each.departures for each in current)
        margin = _MARGIN_FOR_MORE if adds else _MARGIN_FOR_FEWER
        yield trial.doubt(
            line_no,
            "arrival_minutes",
            at_worst if looks_timed else np.minimum(at_worst, margin * trial.current_costs),
            f"{known_as}, so the gain counts only the number of departures in each period, and not their minutes",
            f"{known_as}. That supports a number of departures in each period and not their minutes, and the gain is "
            "lost if people come in time for today's departures",
            "Use records with each passenger's or feeder's own time. If you change the number of departures, keep "
            "today's connections.",
        )


def _timed_doubts(trial: Trial) -> Iterator[Doubt]:
    """Riders who time their arrival wait no longer at the stop for a thinner service, but they do wait elsewhere."""
    if (riders := trial.history.timed_riders) is None:
        return
    wished = [day.timed.as_wished() for day in trial.history.scored if day.timed]
    bunching = f"about {riders.share:.0%} of the passengers come some {riders.lead_min:.0f} minutes before a departure"
    for line_no in range(len(trial.simulator.terminal.lines)):
        if wished:
            found = f"{bunching}, so they were taken to move with the timetable"
            risk = f"{bunching}, and the gain is lost once their waiting at home is counted"
            remedy = "Keep today's number of departures, with `departures`."
            yield trial.doubt(line_no, "timed_riders", trial.gains - trial.gains_on(wished), found, risk, remedy)
        else:
            risk = f"{bunching}, and were taken not to move with the timetable"
            yield trial.doubt(line_no, "timed_riders", trial.gains, risk, risk, "Take the check out of `assume`.")


def _share_doubts(trial: Trial, counted_share: float) -> Iterator[Doubt]:
    """If the same few vehicles are counted each day, scaling them up puts everyone on those vehicles."""
    days = [day.day for day in trial.history.scored]
    if counted_share == 1 or not _counts_same_vehicles(days, counted_share):
        return
    window_s = trial.simulator.terminal.window
    spread = []
    for day in days:
        inside = day.arrivals.where((day.arrivals.start_s >= window_s[0]) & (day.arrivals.end_s <= window_s[1]))
        last_s = np.clip(all_departures_s(day.current_s).max(initial=0), *window_s)
        all_day = replace(
            inside, start_s=np.full_like(inside.start_s, window_s[0]), end_s=np.full_like(inside.end_s, last_s)
        )
        spread.append(inside.scaled(counted_share) + all_day.scaled(1 - counted_share))
    lost = trial.gains - trial.gains_on(spread)
    for line_no in range(len(trial.simulator.terminal.lines)):
        yield trial.doubt(
            line_no,
            "counted_share",
            lost,
            f"the records hold {counted_share:.0%} of the passengers, and were scaled up",
            f"the records hold {counted_share:.0%} of the passengers, at the same times each day, and the gain is lost "
            "if the others come in between",
            "Export the uncounted vehicles too, with an empty count.",
        )


def _counts_same_vehicles(days: Sequence[Day], counted_share: float) -> bool:
    largest_record = max((day.arrivals.passengers.max(initial=0) for day in days), default=0) * counted_share
    if len(days) < 2 or largest_record < _LEAST_VEHICLE_RIDERS:
        return False
    gram = gram_matrix(np.array([profile_of(day.arrivals.start_s, day.arrivals.passengers) for day in days]))
    return bool(gram[np.triu_indices(len(days), 1)].mean() > _SAME_VEHICLES_SIMILARITY * gram.diagonal().mean())
