"""The stops of each line after its terminal: those that the config lists, or else those of the feed."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from sop_core.config.terminal import Line, Terminal
from sop_core.planning.workings.lines import LinesInFeed
from sop_core.planning.workings.way_back import RoundTrip
from sop_core.transit.later_riders import LinePath, PathStop
from sop_core.transit.trips import Call

_NOTABLE_SPREAD_S = 300  # a judgement: less moves few riders to another trip. `_simplifications` gives it in words


class _Way(NamedTuple):
    """One departure's calls in one direction."""

    departure_s: float
    calls: Sequence[Call]


class FoundPath(NamedTuple):
    path: LinePath
    simplifications: list[str]  # where the feed's trips differ from the one path


def find_path(terminal: Terminal, line: Line, in_feed: LinesInFeed | None) -> FoundPath | None:
    """None if neither the config nor the feed gives the line a stop after the terminal."""
    round_trips: Sequence[RoundTrip] = ()
    routes = set(line.routes or ())
    found = in_feed.lines[terminal.id, line.id] if in_feed else None
    if in_feed and found and (day := found.usual_date(schedule := in_feed.schedule, schedule.dates)):
        every = found.on(schedule, day).round_trips
        round_trips = [each for each in every if found.line.covers(each.out.time_s)] or every
        routes |= found.route_ids | {schedule.route(route_id).name for route_id in found.route_ids}
    outs = [_Way(out.time_s, out.trip.calls[out.call_no + 1 :]) for out, _ in round_trips]
    backs = [_Way(out.time_s, back.calls) for out, back in round_trips if back]
    out_stops = _listed(line.later_stops, is_back=False) or _usual_stops(outs, is_back=False)
    back_stops = _listed(line.return_stops, is_back=True) or _usual_stops(backs, is_back=True)
    if not out_stops and not back_stops:
        return None

    directions = Counter(out.trip.direction_id for out, _ in round_trips)
    direction = line.direction or max(directions, key=directions.__getitem__, default=None)
    first = PathStop(
        round_trips[0].out.trip.calls[round_trips[0].out.call_no].stop_id if round_trips else terminal.id, 0
    )
    path = LinePath((first, *out_stops, *back_stops), tuple(sorted(routes)), direction)
    from_feed = [ways for ways, listed in ((outs, line.later_stops), (backs, line.return_stops)) if not listed]
    return FoundPath(path, list(dict.fromkeys(text for ways in from_feed for text in _simplifications(ways))))


def _listed(minutes: dict[str, float], *, is_back: bool) -> list[PathStop]:
    return sorted(
        (PathStop(stop, round(60 * each, 3), is_back) for stop, each in minutes.items()), key=lambda stop: stop.offset_s
    )


def _usual_stops(ways: Sequence[_Way], *, is_back: bool) -> list[PathStop]:
    """The stops of all the trips, each at its median time from the departure. A stop may be passed twice."""
    offsets_s, boarding, alighting, places = defaultdict(list), set(), set(), dict[tuple[str, int], tuple[int, ...]]()
    # The commonest of the longest trips sets the order, and a stop that it lacks goes after the one before it.
    patterns = Counter(tuple(call.stop_id for call in way.calls) for way in ways)
    for way in sorted(ways, key=lambda way: (-len(way.calls), -patterns[tuple(call.stop_id for call in way.calls)])):
        visits: Counter[str] = Counter()
        place: tuple[int, ...] = ()
        for no, call in enumerate(way.calls):
            visits[call.stop_id] += 1
            key = (call.stop_id, visits[call.stop_id])
            place = places.setdefault(key, (*place, -len(places)))
            offsets_s[key].append(call.departure_s - way.departure_s)
            boarding |= {key} if call.may_board else set()
            alighting |= {key} if call.may_alight and (no or not is_back) else set()
    return [
        PathStop(key[0], median(offsets_s[key]), is_back, key in boarding, key in alighting)
        for key in sorted(places, key=places.__getitem__)
    ]


def _simplifications(ways: Sequence[_Way]) -> Iterator[str]:
    if len({frozenset(call.stop_id for call in way.calls) for way in ways}) > 1:
        yield "every departure is taken to call at all its stops, though some trips of the feed do not"
    times_s = defaultdict(list)
    for way in ways:
        times_s[way.calls[-1].stop_id].append(way.calls[-1].arrival_s - way.departure_s)
    if any(max(running_s) - min(running_s) > _NOTABLE_SPREAD_S for running_s in times_s.values()):
        yield "each stop is reached after its median time, though the feed's running times vary by over five minutes"
