"""Measures how much of a backtest's gain may be an artefact of the data.

Each doubt scores both timetables again, on the scored days as they may really have been. What is lost of the gain there
is in doubt. The verdict is "adopt" only if the gain is still beyond chance without it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from sop_core.evaluation.backtest.pattern_change import gram_matrix, profile_of
from sop_core.evaluation.backtest.placing import best_times_s
from sop_core.evaluation.backtest.scoring import (
    all_departures_s,
    with_current,
)
from sop_core.evaluation.verdict.checks import Doubt
from sop_core.evaluation.verdict.period_doubts import period_doubts
from sop_core.evaluation.verdict.trial import Trial, daily_costs, daily_figures
from sop_core.transit.days import Day, Floats

# Judgements. The worlds with few counters, in benchmarks/verdicts.py measure them.
# The mean inner product of two days, over that of a day with itself, above which each day counts the same vehicles.
_SAME_VEHICLES_SIMILARITY = 0.6
_LEAST_VEHICLE_RIDERS = 3  # if no record counts so many, the records are of people and not of vehicles


def measure_doubts(trial: Trial, counted_share: float) -> list[Doubt]:
    """The doubts that these days give cause for. `counted_share` is the least of the terminal's sources."""
    return [
        *_schedule_doubts(trial),
        *period_doubts(trial),
        *_timed_doubts(trial),
        *_share_doubts(trial, counted_share),
    ]


def _schedule_doubts(trial: Trial) -> Iterator[Doubt]:
    """The schedule behind departures as run may be a little earlier than it was taken to be.

    Or the delays themselves may be what meets the feeders, so that today's timetable does better than on paper.
    """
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
    lost = (daily_costs(as_scheduled) - daily_costs(at_best)) * np.logical_not(trial.is_evened)
    by_delays = _saved_by_delays(trial)
    found = "today's departures are recorded as run, so their schedule was worked out and compared, without delays"
    for line_no in history.schedules:
        if np.nansum(by_delays[:, line_no]) > max(np.nansum(lost[:, line_no]), 0):
            risk = "today's delays meet passengers whom the schedule misses, and the gain is lost if that is counted"
            remedy = "If they are held for a feeder, give the times at which they really leave as `current`."
            yield trial.doubt(line_no, "same_delays", by_delays, found, risk, remedy)
            continue
        yield trial.doubt(
            line_no,
            "same_delays",
            lost,
            found,
            "today's schedule had to be worked out from departures as run, and an error of a minute or so in it "
            "would explain the gain",
            "Give the schedule itself, as `current`, as a GTFS feed, or in columns.scheduled_time.",
        )


def _saved_by_delays(trial: Trial) -> Floats:
    """How much less the waiting costs as today's vehicles ran than on their schedule, as [day, line]."""
    scored, waiting = trial.history.scored, attrgetter("waiting_cost")
    on_schedule = daily_figures([day.current for day in scored], waiting)
    as_run = daily_figures([day.as_run for day in scored], waiting)
    saved: Floats = (on_schedule - as_run) * np.logical_not(trial.is_evened)
    return saved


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
            remedy = "Keep at least today's number of departures, with min_departures."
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
