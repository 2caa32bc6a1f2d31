"""Plays any timetable of one terminal against a day's passengers, and gives its KPIs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sop_core.config.terminal import Terminal
from sop_core.evaluation.queues.along_line import Journeys, ride_line
from sop_core.evaluation.queues.boarding import Integers, board, waiting
from sop_core.evaluation.queues.kpis import Kpis
from sop_core.evaluation.queues.prices import LineCosts, line_costs
from sop_core.evaluation.queues.streams import Streams, split_passengers
from sop_core.evaluation.queues.timeline import Timeline, build_timeline, whole_line_timeline
from sop_core.evaluation.queues.vehicles import vehicles_needed
from sop_core.transit.days import Arrivals, Day, Floats
from sop_core.transit.later_riders import LaterRiders
from sop_core.transit.timetable import Timetable

_SERVICES_KEPT = 64


class LineResult(NamedTuple):
    """What one line did on one day."""

    kpis: Kpis
    departures_s: Floats  # inside the window
    boardings: Floats  # at the terminal
    journeys: Journeys | None = None  # where riders after the terminal are known; it has the later departures too


@dataclass(frozen=True)
class _LineService:
    departures_s: Floats  # inside the window
    capacities: Floats
    positions: Integers  # of those departures among all the terminal's
    vehicles: float
    operating_cost: float

    @cached_property
    def has_limit(self) -> bool:
        return min(self.capacities.tolist(), default=np.inf) < np.inf


@dataclass(frozen=True, eq=False)
class Service:
    """A terminal's departures in time order, ready to be played on many days."""

    departures_s: Floats
    line_nos: Integers
    capacities: Floats
    lines: tuple[_LineService | None, ...]


@dataclass(frozen=True)
class Simulator:
    """The reference simulation of one terminal's queues, from which every published KPI comes.

    Passengers board first come first served, with capacity, from the second at which each is ready. A departure after
    the window takes those who are still waiting, so that a timetable is not blamed for where the window happens to end.
    It is not counted or charged. Whoever is still left has waited until the window's end.

    Where a line's later stops have riders, its KPIs are of them and the terminal's passengers together.
    """

    terminal: Terminal

    @cached_property
    def streams(self) -> Streams:
        return split_passengers(self.terminal)

    @cached_property
    def _costs(self) -> list[LineCosts]:
        return [line_costs(self.terminal, line) for line in self.terminal.lines]

    @cached_property
    def _services(self) -> dict[tuple[bytes | None, ...], Service]:
        return {}

    def timeline(self, arrivals: Arrivals, later: Mapping[int, LaterRiders] | None = None) -> Timeline:
        """The terminal's passengers and, by line number, those of later stops."""
        if later:
            return whole_line_timeline(arrivals, later, self.streams, self.terminal.window)
        return build_timeline(arrivals, self.streams.shares, self.terminal.window)

    def planned(self, timetable: Timetable) -> Service:
        """The service of a timetable that names its lines."""
        times = (timetable.get(line.id) for line in self.terminal.lines)
        return self.service([None if each is None else np.array(each, dtype=float) for each in times])

    def service(self, departures_s: Sequence[Floats | None]) -> Service:
        """The service of each line's rising departure times. A line with None runs nothing and gets no KPIs."""
        key = tuple(None if each is None else each.tobytes() for each in departures_s)
        if key not in self._services:  # most days have the same current timetable
            if len(self._services) >= _SERVICES_KEPT:
                self._services.clear()
            self._services[key] = self._new_service(departures_s)
        return self._services[key]

    def _new_service(self, departures_s: Sequence[Floats | None]) -> Service:
        start_s, end_s = self.terminal.window
        times = [np.empty(0) if each is None else each[each.searchsorted(start_s) :] for each in departures_s]
        steps = [costs.edges_s.searchsorted(each, "right") - 1 for costs, each in zip(self._costs, times, strict=True)]
        capacities = [costs.capacity[step] for costs, step in zip(self._costs, steps, strict=True)]
        merged_s = np.concatenate(times)
        order = merged_s.argsort(kind="stable")
        line_nos = np.arange(len(times)).repeat([len(each) for each in times])[order]
        lines: list[_LineService | None] = []
        for no, line in enumerate(self.terminal.lines):
            inside = slice(times[no].searchsorted(end_s, "right"))
            service = _LineService(
                times[no][inside],
                capacities[no][inside],
                (line_nos == no).nonzero()[0][inside],
                vehicles_needed(times[no][inside], line.round_trip_minutes),
                float(self._costs[no].departure_cost[steps[no][inside]].sum()),
            )
            lines.append(None if departures_s[no] is None else service)
        return Service(merged_s[order], line_nos, np.concatenate(capacities)[order], tuple(lines))

    def play(self, timeline: Timeline, service: Service) -> list[LineResult | None]:
        """The result of each line."""
        close_s = float(self.terminal.window[1])
        groups, boardings, totals = board(
            *timeline.at_terminal,
            self.streams.line_parts,
            service.departures_s,
            service.line_nos,
            service.capacities,
            close_s,
        )
        results: list[LineResult | None] = []
        for no, (left_behind, unserved, fullest) in enumerate(totals.tolist()):
            line, costs = service.lines[no], self._costs[no]
            if line is None:
                results.append(None)
                continue
            people, mean_s, p95_s, longest_s, waiting_cost = _waiting(groups, no, costs)
            loads = boardings[line.positions]
            unserved_cost = unserved * costs.unserved_price
            kpis = Kpis(
                passengers=people,
                departures=len(loads),
                vehicles=line.vehicles,
                mean_wait_min=mean_s / 60,
                p95_wait_min=p95_s / 60,
                max_wait_min=longest_s / 60,
                left_behind=left_behind,
                unserved=unserved,
                max_load_pct=100 * fullest if line.has_limit else np.nan,
                operating_cost=line.operating_cost,
                waiting_cost=waiting_cost,
                unserved_cost=unserved_cost,
                total_cost=line.operating_cost + waiting_cost + unserved_cost,
                terminal_wait_min=mean_s / 60,
            )
            result = LineResult(kpis, line.departures_s, loads)
            if no in timeline.later:
                own = service.line_nos == no
                served = (boardings[own], service.departures_s[own], service.capacities[own])
                journeys = ride_line(timeline.later[no], no, groups, *served, close_s)
                result = result._replace(kpis=_whole_line(kpis, no, groups, journeys, line, costs), journeys=journeys)
            results.append(result)
        return results

    def play_current(self, day: Day, timeline: Timeline) -> list[LineResult | None]:
        """The result of each line's current timetable, given the timeline of `day.arrivals`.

        Lines that share passengers cannot be judged while one of them is unknown.
        """
        known = list(day.current_s)
        for _ in range(len(known) if self.streams.overlap else 0):  # an unknown line can spoil a chain of overlaps
            for stream in self.streams.lines:
                if any(known[no] is None for no in stream):
                    known = [None if no in stream else each for no, each in enumerate(known)]
        if all(each is None for each in known):
            return [None] * len(known)
        if day.with_recorded_feeders:
            timeline = self.timeline(day.with_recorded_feeders, day.later)
        return self.play(timeline, self.service(known))


def _waiting(groups: Floats, line_no: int, costs: LineCosts) -> tuple[float, float, float, float, float]:
    figures: tuple[float, float, float, float, float] = waiting(
        groups, line_no, costs.edges_s, costs.wait_rate_steps, costs.weight_edges_s, costs.weight_steps
    )
    return figures


def _whole_line(
    at_terminal: Kpis, line_no: int, groups: Floats, journeys: Journeys, line: _LineService, costs: LineCosts
) -> Kpis:
    """The terminal's KPIs, with the riders of the later stops added."""
    later_people, later_mean_s, *_ = _waiting(journeys.groups, line_no, costs)
    people, mean_s, p95_s, longest_s, waiting_cost = _waiting(np.concatenate([groups, journeys.groups]), line_no, costs)
    unserved = at_terminal.unserved + journeys.unserved
    max_load_pct = at_terminal.max_load_pct
    if journeys.loads is not None and not np.isnan(max_load_pct):
        max_load_pct = 100 * float((journeys.loads[: len(line.capacities)].max(axis=1) / line.capacities).max())
    return at_terminal._replace(
        passengers=people,
        mean_wait_min=mean_s / 60,
        p95_wait_min=p95_s / 60,
        max_wait_min=longest_s / 60,
        left_behind=at_terminal.left_behind + journeys.left_behind,
        unserved=unserved,
        max_load_pct=max_load_pct,
        waiting_cost=waiting_cost,
        unserved_cost=unserved * costs.unserved_price,
        total_cost=line.operating_cost + waiting_cost + unserved * costs.unserved_price,
        later_passengers=later_people,
        later_wait_min=later_mean_s / 60,
    )
