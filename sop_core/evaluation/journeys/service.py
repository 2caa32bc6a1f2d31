"""All the trips of one date as arrays, with the time that each change between them takes.

A *hop* is a vehicle's run from one stop to the next. Hops that leave one stop form a *queue*, and those that reach it a
*landing*. A stop has several of each only where `transfers.txt` names routes or trips, so that the time of a change
depends on the landing and the queue alone.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from typing import NamedTuple

import numpy as np

from sop_core.evaluation.connections.model import NO_TRIP, Bools, Ints
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.evaluation.journeys.places import Places
from sop_core.transit.changes import WALK_M_PER_MIN
from sop_core.transit.trips import Trip
from sop_core.transit.visits import Visit

NO_HOP = -1


class Run(NamedTuple):
    """A trip on the date's clock, and the feed that lists it."""

    feed: SourceSchedule
    trip: Trip

    @property
    def route_name(self) -> str:
        return self.feed.schedule.route(self.trip.route_id).name


class Links(NamedTuple):
    """The changes from landings to queues, in order of landing."""

    landing: Ints
    queue: Ints
    change_s: Ints
    quickest_s: Ints  # for a rider who needs no more than the walk, and none at one pole
    waits: Bools  # whether the departure waits, so that lateness does not matter


class Walks(NamedTuple):
    """The walks that end a journey, in order of their destination."""

    destination: Ints
    start: Ints
    walk_s: Ints


class Hops(NamedTuple):
    """One date's hops, run by run. It holds only arrays, since it is sent to the workers."""

    run: Ints
    start: Ints
    end: Ints
    departure_s: Ints
    arrival_s: Ints
    queue: Ints  # NO_HOP where nobody may board
    landing: Ints  # NO_HOP where nobody may alight
    earlier: Ints  # the hop of the line's departure before from the same stop, or NO_HOP
    trip_no: Ints  # by run: its number among our trips, or NO_TRIP
    source_no: Ints  # by run: the position of its source in the config
    keeps_time: Bools  # by run: False if it promises only a headway
    links: Links
    walks: Walks
    place_count: int

    def shifted(self, shifts_min: Ints) -> "Hops":
        """With our trips moved by the minutes at their numbers. It is this very object if none of them moves."""
        if not (moved_s := 60 * np.append(shifts_min, 0)[self.trip_no[self.run]]).any():
            return self
        return self._replace(departure_s=self.departure_s + moved_s, arrival_s=self.arrival_s + moved_s)

    def spare_s(self, arriving: Ints, leaving: Ints) -> Ints:
        """What each change from one hop to another has to spare on schedule. It is negative if it does not work."""
        change_s = self.links.change_s[self.link_between(arriving, leaving)]
        return self.departure_s[leaving] - self.arrival_s[arriving] - change_s

    def link_between(self, arriving: Ints, leaving: Ints) -> Ints:
        """The link of each change from one hop to another. There must be one."""
        size = len(self.run)
        keys, wanted = self.links.landing * size + self.links.queue, self.landing[arriving] * size + self.queue[leaving]
        return np.searchsorted(keys, wanted)


@dataclass(frozen=True)
class Service:
    """What runs on one date."""

    day: date
    runs: Sequence[Run]
    hops: Hops

    def run_of(self, hop: int) -> Run:
        return self.runs[int(self.hops.run[hop])]


def service_on(network: Network, places: Places, day: date) -> Service:
    listed = network.listed_trips_on(day)
    repeats = network.own.schedule.repeats(listed)
    runs = [Run(network.own, trip) for trip in listed if trip.id not in repeats]
    runs += [Run(feed, trip) for feed in network.other_feeds for trip in network.feeder_trips_on(feed, day)]
    run, place, arrival_s, departure_s, may_board, may_alight = _calls(runs, places)
    first = np.flatnonzero(run[:-1] == run[1:])  # the call that each hop leaves
    run, start, end = run[first], place[first], place[first + 1]
    queue, departures = _grouped(network, runs, run, start, may_board[first] > 0, "to")
    landing, arrivals = _grouped(network, runs, run, end, may_alight[first + 1] > 0, "from")
    links = np.array(sorted(_links(network, places, arrivals, departures)), dtype=int).reshape(-1, 5).T.copy()
    source_nos = {source.name: number for number, source in enumerate(network.config.sources)}
    own_numbers = network.trip_numbers
    hops = Hops(
        *(run, start, end, departure_s[first], arrival_s[first + 1], queue, landing),
        earlier=_earlier(runs, run, start, departure_s[first], queue),
        trip_no=np.array([own_numbers[trip.id] if feed is network.own else NO_TRIP for feed, trip in runs], dtype=int),
        source_no=np.array([source_nos.get(feed.source.name, 0) for feed, _ in runs], dtype=int),
        keeps_time=np.array([trip.headway_s is None for _, trip in runs], dtype=bool),
        links=Links(links[0], links[1], links[2], links[3], links[4] > 0),
        walks=_walks(places),
        place_count=len(places),
    )
    return Service(day, runs, hops)


def walk_s(metres: float) -> int:
    """In whole minutes, as timetables are."""
    return 60 * math.ceil(metres / WALK_M_PER_MIN)


def _calls(runs: Sequence[Run], places: Places) -> Ints:
    """A column for each call. Times that run backwards within a trip are held still."""
    rows = (
        (number, places.numbers[feed.source.name, call.stop_id], *call[1:5])
        for number, (feed, trip) in enumerate(runs)
        for call in trip.calls
    )
    calls: Ints = np.fromiter(chain.from_iterable(rows), float).round().astype(int).reshape(-1, 6)
    apart_s = calls[:, :1] << 24
    calls[:, 2:4] = np.maximum.accumulate((calls[:, 2:4] + apart_s).ravel()).reshape(-1, 2) - apart_s
    return calls.T.copy()


def _grouped(
    network: Network, runs: Sequence[Run], run: Ints, place: Ints, is_open: Bools, side: str
) -> tuple[Ints, list[tuple[int, Run]]]:
    """The queue or the landing of each hop, and for each of those its place and one of its runs."""
    rows = network.own.schedule.transfers
    trips, routes = ({getattr(row, f"{side}_{name}_id") for row in rows} for name in ("trip", "route"))

    def kind(each: Run) -> tuple[object, ...]:
        trip, is_own = each.trip, each.feed is network.own
        named = (trip.listed_id in trips and trip.listed_id, trip.route_id in routes and trip.route_id)
        return (*named, trip.id in network.feeder_trip_ids) if is_own else ()

    kinds: dict[object, int] = {}
    kind_no = np.array([kinds.setdefault(kind(each), len(kinds)) for each in runs], dtype=int)
    hops = np.flatnonzero(is_open)
    _, samples, numbers = np.unique(place[hops] * len(kinds) + kind_no[run[hops]], True, True)
    group = np.full(len(run), NO_HOP)
    group[hops] = numbers
    return group, [(int(place[hop]), runs[run[hop]]) for hop in hops[samples]]


def _links(
    network: Network, places: Places, arrivals: Sequence[tuple[int, Run]], departures: Sequence[tuple[int, Run]]
) -> Iterator[tuple[int, int, int, int, bool]]:
    """The network's word on a change holds, where the feed or a terminal gives one. Else the distance decides."""
    terminals = {each.id: each for each in network.config.terminals if "transfer_minutes" in each.model_fields_set}
    least_s = round(60 * network.config.journeys.change_minutes)
    queues = defaultdict(list)
    for queue, (place, _) in enumerate(departures):
        queues[place].append(queue)

    def visit(place: int, run: Run) -> Visit:
        return Visit(0, run.trip, places[place].stop.id)

    def is_feeder(run: Run) -> bool:
        return run.feed is not network.own or run.trip.id in network.feeder_trip_ids

    for landing, (place, coming) in enumerate(arrivals):
        here, onward = places[place].terminal_id, defaultdict(list)
        for queue in (queue for other in places.near_m[place] for queue in queues[other]):
            other, going = departures[queue]
            is_here = here in terminals and places[other].terminal_id == here and is_feeder(coming) != is_feeder(going)
            onward[id(going.feed), is_here].append(queue)
        for (_, is_here), group in onward.items():
            feeds = (coming.feed, departures[group[0]][1].feed)
            terminal = terminals[here] if is_here and here else None
            changes = network.changes(None, [visit(place, coming)], [visit(*departures[each]) for each in group], feeds)
            for queue, given_s, is_stated, waits in zip(
                group, *(each[0].tolist() for each in changes[1:]), strict=True
            ):
                if math.isinf(given_s):
                    continue
                if is_stated or waits or terminal:
                    change_s = round(
                        60 * terminal.transfer_minutes if terminal and not (is_stated or waits) else given_s
                    )
                    yield landing, queue, change_s, change_s, waits
                else:
                    quickest_s = walk_s(places.near_m[place][departures[queue][0]])
                    yield landing, queue, max(quickest_s, least_s), quickest_s, False


def _earlier(runs: Sequence[Run], run: Ints, start: Ints, departure_s: Ints, queue: Ints) -> Ints:
    lines: dict[object, int] = {}
    line = np.array([lines.setdefault((feed.source.name, trip.line), len(lines)) for feed, trip in runs], dtype=int)[
        run
    ]
    hops = np.flatnonzero(queue != NO_HOP)
    hops = hops[np.lexsort((departure_s[hops], start[hops], line[hops]))]
    follows = (np.diff(line[hops]) == 0) & (np.diff(start[hops]) == 0)
    earlier = np.full(len(run), NO_HOP)
    earlier[hops[1:][follows]] = hops[:-1][follows]
    return earlier


def _walks(places: Places) -> Walks:
    rows = sorted((end, start, walk_s(m)) for start, near in enumerate(places.near_m) for end, m in near.items())
    return Walks(*np.array(rows, dtype=int).reshape(-1, 3).T.copy())
