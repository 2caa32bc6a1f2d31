"""Finds a network's connections: the feeders' calls that one of our lines comes near to today.

The set is fixed before anything moves, so no gain can come from dropping a connection.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sop_core.config.terminal import Line, Terminal
from sop_core.evaluation.connections.waits import (
    NEAR_S,
    Bools,
    Connections,
    Direction,
    FeederCall,
    LineCalls,
    Meeting,
    clock_sign,
)
from sop_core.evaluation.feeds.network import Network, ServicePattern
from sop_core.transit.clock import DAY_S
from sop_core.transit.days import Floats
from sop_core.transit.schedule import Route
from sop_core.transit.timetable import PlanKey
from sop_core.transit.trips import RouteDirection
from sop_core.transit.visits import Visit


class LineAtTerminal(NamedTuple):
    """One of our lines at a terminal on one day: its arrivals or its departures, and its keys in the config."""

    line_id: str
    route_id: str
    calls: list[tuple[float, int]]  # the time and the trip's number, in order
    keys: Line | Terminal


LinesOf = Callable[[Terminal, ServicePattern, Direction], list[LineAtTerminal]]


def line_id(line: RouteDirection) -> str:
    """How the published tables name one direction of a route."""
    return line.route_id if line.direction_id is None else f"{line.route_id}/{line.direction_id}"


def line_keys(terminal: Terminal, route: Route) -> Line | Terminal:
    """The config's keys for a route at a terminal: those of a line that names it, or else the terminal's."""
    return next((line for line in terminal.lines if route.is_among(line.routes or (line.id,))), terminal)


def feed_lines(network: Network) -> LinesOf:
    """Each direction of each route in our feed is a line."""

    def lines_of(terminal: Terminal, pattern: ServicePattern, direction: Direction) -> list[LineAtTerminal]:
        calls = defaultdict(list)
        for visit in own_visits(network, terminal, pattern, direction):
            calls[visit.trip.line].append((visit.time_s, network.trip_numbers[visit.trip.id]))
        lines = []
        for line, own in calls.items():
            keys = line_keys(terminal, network.own.schedule.route(line.route_id))
            lines.append(LineAtTerminal(line_id(line), line.route_id, own, keys))
        return sorted(lines, key=lambda line: line.line_id)

    return lines_of


def line_names(network: Network) -> dict[tuple[str, str, bool], str]:
    """By terminal, line id and whether it arrives: the route's name, with where most of its trips go or come from."""
    schedule, places = network.own.schedule, defaultdict[tuple[str, str, bool], Counter[str]](Counter)
    for terminal_id, visits in network.own_visits.items():
        for arrives, own in ((True, visits.arrivals), (False, visits.departures)):
            for _, trip, _ in own:
                stop_id = trip.calls[0 if arrives else -1].stop_id
                stop = schedule.stops[stop_id].name if stop_id in schedule.stops else stop_id
                where = f"from {stop}" if arrives else f"to {trip.headsign or stop}"
                places[terminal_id, line_id(trip.line), arrives][f"{schedule.route(trip.route_id).name} {where}"] += 1
    return {key: names.most_common(1)[0][0] for key, names in places.items()}


def own_visits(network: Network, terminal: Terminal, pattern: ServicePattern, direction: Direction) -> list[Visit]:
    """Our arrivals for riders to the feeder, and our departures for the others."""
    visits = network.own_at(terminal, pattern)
    return visits.arrivals if direction == "to_feeder" else visits.departures


def find_connections(
    network: Network, lines_of: LinesOf, walk_ins_s: Mapping[PlanKey, Sequence[float]] | None = None
) -> Connections:
    """The connections on the planned dates. `walk_ins_s` has the times at which people come with no feeder."""
    meetings: list[Meeting] = []
    line_calls = []
    feeder_numbers: dict[FeederCall, int] = {}
    parts = [np.empty((3, 0))]
    for pattern_no, pattern in enumerate(network.patterns):
        for terminal in network.config.terminals if pattern.dates else ():
            people_s = (walk_ins_s or {}).get((terminal.id, pattern.day_type), ())
            for direction, calls in _feeder_calls(network, terminal, pattern, people_s):
                lines = lines_of(terminal, pattern, direction) if calls else []
                numbers = np.array([feeder_numbers.setdefault(call, len(feeder_numbers)) for call in calls])
                sign = clock_sign(direction)
                ready_s = np.array([call.time_s for call in calls]) + sign * network.change_s(terminal)
                # Where one feed is both sources, nobody changes to the route that they came by.
                own_routes = np.array(
                    [call.route_id if call.source in network.twin_sources else None for call in calls]
                )
                near = [_is_near(line, ready_s) & (own_routes != line.route_id) for line in lines]
                for line, is_near, shares in zip(lines, near, _rider_shares(terminal, lines, near), strict=True):
                    if is_near.any():
                        parts.append(np.array([np.full(len(calls), len(meetings)), numbers, shares])[:, is_near])
                        when = (pattern_no, len(pattern.dates), pattern.day_type)
                        meetings.append(
                            Meeting(*when, terminal.id, direction, line.line_id, line.route_id, line.keys.wait_weights)
                        )
                        line_calls.append(line.calls)
    meeting_no, feeder_no, shares = np.concatenate(parts, axis=1)
    today = LineCalls.of(meetings, line_calls)
    return Connections(meetings, list(feeder_numbers), today, meeting_no.astype(int), feeder_no.astype(int), shares)


def _feeder_calls(
    network: Network, terminal: Terminal, pattern: ServicePattern, walk_ins_s: Sequence[float]
) -> Iterator[tuple[Direction, list[FeederCall]]]:
    first_s, last_s = terminal.window
    is_all_day = last_s - first_s >= DAY_S
    directions: tuple[Direction, ...] = ("from_feeder", "to_feeder")
    made = network.feeders_at(terminal, pattern)
    for side, direction in enumerate(directions):
        place = (terminal.id, pattern.day_type, direction)
        calls = [
            FeederCall(*place, time_s, feeder.source.name, trip.id, trip.route_id, trip.direction_id)
            for feeder, visits in zip(network.feeders, made, strict=True)
            for time_s, trip, _ in visits[side]
            if is_all_day or first_s <= time_s <= last_s
        ]
        yield direction, calls
    in_window_s = (time_s for time_s in walk_ins_s if is_all_day or first_s <= time_s <= last_s)
    yield "walk_in", [FeederCall(terminal.id, pattern.day_type, "walk_in", time_s) for time_s in in_window_s]


def _is_near(line: LineAtTerminal, ready_s: Floats) -> Bools:
    times_s = [time_s for time_s, _ in line.calls]
    return np.searchsorted(times_s, ready_s + NEAR_S, "right") > np.searchsorted(times_s, ready_s - NEAR_S, "left")


def _rider_shares(terminal: Terminal, lines: Sequence[LineAtTerminal], near: Sequence[Bools]) -> list[Floats]:
    """A line of the config with a `share` takes that. The other riders spread evenly over the lines that are near."""
    given = {line.id: line.share for line in terminal.lines if line.share is not None}
    groups = [line.keys.id if isinstance(line.keys, Line) and line.keys.id in given else None for line in lines]
    rivals = {group: np.array(near)[[each == group for each in groups]].sum(axis=0) for group in set(groups)}
    rest = 1 - sum(given.values())
    return [(rest if group is None else given[group]) / np.maximum(rivals[group], 1) for group in groups]
