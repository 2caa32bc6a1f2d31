"""A line's mean loads under the proposal and under today's timetables, on the days that the proposal learnt from."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sop_core.config.by_time import slot_times_s
from sop_core.evaluation.backtest.scoring import PlayedDay, play_service
from sop_core.evaluation.queues import pieces
from sop_core.evaluation.queues.simulation import LineResult, Simulator
from sop_core.evaluation.queues.timeline import Timeline, ready_by
from sop_core.transit.days import Day
from sop_core.transit.later_riders import PathStop
from sop_core.transit.timetable import Timetable


class MeanLoads(NamedTuple):
    """A line's departures, with their boardings and loads as [departure][stop] on a mean day. NaN if not known."""

    days: int
    departures_s: list[float]
    stops: tuple[PathStop, ...]  # empty if only the terminal's passengers are known
    boardings: list[list[float]]
    loads: list[list[float]]


class BusiestSection(NamedTuple):
    """Where one departure is fullest."""

    load: float
    from_stop_id: str
    to_stop_id: str | None  # None after the last stop that is known


class LaterCounts(NamedTuple):
    """What is known of the riders who board after the terminal."""

    stops: tuple[PathStop, ...]
    days: int  # all that the proposal learnt from
    borrowing_days: int  # those of them that have no counts of their own
    borrowed_from: list[date]
    knows_alightings: bool
    counted_stop_ids: frozenset[str]  # the later stops at which anyone boards or alights
    by_slot: list[float]  # those who are ready for each slot's departure, on a mean day


class LineLoads(NamedTuple):
    """One line's loads. Today's timetable may differ from day to day, so each form of it has its own."""

    proposed: MeanLoads
    current: list[MeanLoads]  # the one that ran last comes first
    usual_departures: float  # the median of today's
    later: LaterCounts | None

    def current_with(self, wanted_s: Sequence[float] | None) -> MeanLoads | None:
        """The latest of today's timetables that has these departures or, if none are wanted, the most usual."""
        if wanted_s is not None:
            return next((each for each in self.current if set(wanted_s) <= set(each.departures_s)), None)
        return max(
            self.current,
            key=lambda each: (each.days, -abs(len(each.departures_s) - self.usual_departures)),
            default=None,
        )


def measure_loads(
    simulator: Simulator, proposed: Timetable, days: Sequence[Day], played: Sequence[PlayedDay]
) -> dict[str, LineLoads]:
    """The loads of each line, with the passengers and today's departures as they were recorded."""
    timelines = [
        simulator.timeline(day.arrivals, day.later) if each.timed else each.timeline
        for day, each in zip(days, played, strict=True)
    ]
    service = simulator.planned(proposed)
    under_proposal = [
        simulator.play(timeline, service) if each.timed else play_service(simulator, service, each)
        for each, timeline in zip(played, timelines, strict=True)
    ]
    as_recorded = [
        simulator.play_current(day, timeline) if each.partly_recorded or any(each.as_run) else each.current
        for day, each, timeline in zip(days, played, timelines, strict=True)
    ]
    loads = {}
    for no, line in enumerate(simulator.terminal.lines):
        riders, later = [day.later[no] for day in days if no in day.later], None
        if riders:
            later = LaterCounts(
                tuple(riders[0].stops),
                len(days),
                sum(bool(each.borrowed_from) for each in riders),
                sorted({day for each in riders for day in each.borrowed_from}),
                any(each.later[no].alighting_shares is not None for each in timelines if no in each.later),
                frozenset(each.stops[stop_no].stop_id for each in riders for stop_no in set(each.stop_no) - {0}),
                _later_by_slot(simulator, timelines, no),
            )
        stops = later.stops if later else ()
        today = [result for results in as_recorded if (result := results[no])]
        by_timetable: dict[bytes, list[LineResult]] = {each.departures_s.tobytes(): [] for each in reversed(today)}
        for result in today:
            by_timetable[result.departures_s.tobytes()].append(result)
        loads[line.id] = LineLoads(
            mean_loads([result for results in under_proposal if (result := results[no])], stops),
            [mean_loads(alike, stops) for alike in by_timetable.values()],
            float(np.median([len(each.departures_s) for each in today] or [0])),
            later,
        )
    return loads


def mean_loads(days: Sequence[LineResult], stops: tuple[PathStop, ...]) -> MeanLoads:
    """The mean of days with one timetable. Beyond the terminal, it is of the days that have riders there."""
    departures_s = days[0].departures_s.tolist()
    journeys = [day.journeys for day in days if day.journeys]
    if not journeys:
        at_terminal = np.mean([day.boardings for day in days], axis=0)[:, np.newaxis].tolist()
        return MeanLoads(len(days), departures_s, (), at_terminal, at_terminal)
    boardings = np.mean([each.boardings[: len(departures_s)] for each in journeys], axis=0)
    loads = np.where(np.arange(len(stops)) == 0, boardings, np.nan)
    if known := [each.loads[: len(departures_s)] for each in journeys if each.loads is not None]:
        loads = np.mean(known, axis=0)
    return MeanLoads(len(days), departures_s, stops, boardings.tolist(), loads.tolist())


def busiest_sections(result: LineResult | None, timeline: Timeline, line_no: int) -> list[BusiestSection]:
    """One for each departure inside the window, or none if it is not known where riders alight."""
    if result is None or result.journeys is None or result.journeys.loads is None:
        return []
    stops, loads = timeline.later[line_no].stops, result.journeys.loads[: len(result.departures_s)].round(9)
    next_ids = [*(after.stop_id if after.is_back == stop.is_back else None for stop, after in pairwise(stops)), None]
    fullest = zip(loads.max(axis=1).tolist(), loads.argmax(axis=1).tolist(), strict=True)
    return [BusiestSection(load, stops[no].stop_id, next_ids[no]) for load, no in fullest]


def _later_by_slot(simulator: Simulator, timelines: Sequence[Timeline], line_no: int) -> list[float]:
    times_s = slot_times_s(simulator.terminal)
    # Stream i is line i's own, and holds all its later riders.
    ready = [
        ready_by(each, times_s)[line_no] - pieces.ready_by(each.at_terminal, times_s)[line_no] for each in timelines
    ]
    by_slot: list[float] = np.diff(np.mean(ready, axis=0), prepend=0.0).round(6).clip(0).tolist()
    return by_slot
