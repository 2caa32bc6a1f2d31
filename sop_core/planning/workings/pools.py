"""Rebuilds one date of the routes that share vehicles: their lines' trips, and then their blocks."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise
from math import inf
from typing import NamedTuple

from sop_core.planning.workings.blocking import Piece, Recovery, VehicleUse, join_blocks, least_layovers_s, vehicle_use
from sop_core.planning.workings.lines import LineInFeed, LinesInFeed
from sop_core.planning.workings.results import LineWork, PoolWork, Shortage
from sop_core.planning.workings.round_trips import plan_round_trips, trips_of
from sop_core.planning.workings.way_back import RoundTrip
from sop_core.transit.blocks import vehicle_blocks
from sop_core.transit.feed_lines import FeedLine
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Block, Trip
from sop_core.transit.turns import layover_s


class RebuiltDay(NamedTuple):
    current: PoolWork
    proposed: PoolWork
    models: dict[str, Trip]
    shortages: list[Shortage]


def find_pools(schedule: Schedule, lines: Sequence[LineInFeed]) -> list[frozenset[str]]:
    """The routes of the lines, in groups that share vehicles: in a block, as one line, or in a shared fleet."""
    links: defaultdict[object, set[str]] = defaultdict(set)
    for trip in (*schedule.trips, *schedule.other_trips):
        if trip.block_id is not None:
            links[trip.block_id].add(trip.route_id)
    route_of = {trip.listed_id: trip.route_id for trip in (*schedule.trips, *schedule.other_trips)}
    for pair in schedule.links:
        links[("link", *pair)] = {route_of[trip_id] for trip_id in pair if trip_id in route_of}
    for found in lines:
        links[found.line.terminal_id, None if found.line.shared_fleet else found.line.line_id] |= found.route_ids
    pools: list[frozenset[str]] = []
    for routes in {frozenset(routes) for routes in links.values()}:
        joined = routes.union(*(pool for pool in pools if pool & routes))
        pools = [*(pool for pool in pools if not pool & routes), joined]
    return sorted((pool for pool in pools if any(pool & found.route_ids for found in lines)), key=min)


def rebuild_day(
    in_feed: LinesInFeed,
    route_ids: Collection[str],
    lines: Sequence[LineInFeed],
    day_type: str,
    day: date,
    block_of: Mapping[str, str | None],
) -> RebuiltDay:
    """The pool's trips with the lines' proposals in them. `block_of` holds the trips' blocks on other dates."""
    schedule = in_feed.schedule
    today = [trip for trip in schedule.all_trips_on(day) if trip.route_id in route_ids]
    trips, models = today, dict[str, Trip]()
    current, proposed, outside, pairs = {}, {}, {}, []
    for found in lines:
        line, own = found.line, found.on(schedule, day)
        example = own if own.round_trips else found.on(schedule, found.usual_date(schedule, schedule.dates) or day)
        current[line] = [each for each in own.round_trips if line.covers(each.out.time_s)]
        outside[line] = [each for each in own.round_trips if not line.covers(each.out.time_s)]
        name = f"{line.terminal_id}-{line.line_id}-{day_type}"
        new = plan_round_trips(name, _times_to_fill(found, day_type, today), current[line], example, trips)
        gone = {trip.id for each in current[line] for trip in trips_of(each)}
        added = [trip for each in new.round_trips for trip in trips_of(each)]
        trips = [*(trip for trip in trips if trip.id not in gone), *added]
        proposed[line], models = new.round_trips, models | new.models
        pairs += [*own.round_trips, *new.round_trips]

    old_blocks = vehicle_blocks(today, schedule)
    as_today = Recovery(in_feed.turns, least_layovers_s(old_blocks, in_feed.turns))
    recovery = replace(as_today, away_until_s=away_until_s(proposed, models.keys()))
    blocks = old_blocks
    if models or len(trips) < len(today):
        pieces = [
            tuple(trip.in_block(block_of.get(trip.id, trip.block_id)) for trip in piece)
            for piece in _pieces(trips, old_blocks, pairs, models.keys(), recovery)
        ]
        taken = {trip.block_id or "" for trip in (*schedule.trips, *schedule.other_trips)}
        blocks = join_blocks(
            pieces, recovery, old_blocks, f"{lines[0].line.terminal_id}-{lines[0].line.line_id}", taken
        )
    works = pool_work(old_blocks, current, as_today), pool_work(blocks, proposed, recovery)
    return RebuiltDay(*works, models, list(find_shortages(proposed, outside, recovery)))


def find_shortages(
    planned: Mapping[FeedLine, Sequence[RoundTrip]], outside: Mapping[FeedLine, Sequence[RoundTrip]], recovery: Recovery
) -> Iterator[Shortage]:
    """Where a fleet is too small for the planned trips. It is no fault of theirs if those outside need more alone."""
    fleets: list[tuple[tuple[FeedLine, ...], int]] = [((line,), line.fleet) for line in planned if line.fleet]
    for terminal_id, fleet in {line.terminal_id: line.shared_fleet for line in planned if line.shared_fleet}.items():
        fleets.append((tuple(line for line in planned if line.terminal_id == terminal_id), fleet))
    for lines, fleet in fleets:
        new, kept = ([each for line in lines for each in part.get(line, ())] for part in (planned, outside))
        if (inside := _alone(new, recovery).vehicles) > fleet:
            yield Shortage(lines, inside, fleet, is_at_edge=False)
        elif kept and (both := _alone(new + kept, recovery).vehicles) > max(fleet, _alone(kept, recovery).vehicles):
            yield Shortage(lines, both, fleet, is_at_edge=True)


def away_until_s(lines: Mapping[FeedLine, Sequence[RoundTrip]], new_ids: Collection[str]) -> dict[str, float]:
    """For the new trips of lines with a round trip of the planner's own: when their vehicle may leave again."""
    return {
        each.out.trip.id: each.out.trip.calls[0].arrival_s + line.round_trip_s
        for line, round_trips in lines.items()
        for each in round_trips
        if line.round_trip_s and each.out.trip.id in new_ids
    }


def pool_work(blocks: Sequence[Block], lines: Mapping[FeedLine, Sequence[RoundTrip]], recovery: Recovery) -> PoolWork:
    works = {line: LineWork(own, _alone(own, recovery)) for line, own in lines.items()}
    return PoolWork(blocks, vehicle_use(blocks, recovery), works)


def _alone(round_trips: Sequence[RoundTrip], recovery: Recovery) -> VehicleUse:
    return vehicle_use([Block("", tuple(trips_of(each))) for each in round_trips], recovery)


def _times_to_fill(found: LineInFeed, day_type: str, today: Iterable[Trip]) -> list[int]:
    """The proposed times, less those at which a trip that cannot be moved already leaves."""
    times_s = [departure.time_s for departure in found.line.departures[day_type]]
    running = {trip.id for trip in today}
    for departure in (*found.through, *found.unusable):
        if departure.trip.id in running and departure.time_s in times_s:
            times_s.remove(int(departure.time_s))
    return times_s


def _pieces(
    trips: Sequence[Trip],
    old_blocks: Sequence[Block],
    pairs: Iterable[RoundTrip],
    new_ids: Collection[str],
    recovery: Recovery,
) -> list[Piece]:
    """The runs of trips that stay together: each trip with its way back, and what is left of the feed's own blocks.

    One of those is also opened where its vehicle stands long enough to run a new round trip in between.
    """
    by_id = {trip.id: trip for trip in trips}
    round_trips = [trips_of(each) for each in pairs if each.out.trip.id in by_id]
    shortest_s = min((own[-1].end_s - own[0].start_s for own in round_trips if own[0].id in new_ids), default=inf)
    following = {
        own[0].id: own[1].id for own in round_trips if len(own) > 1 and not own[0].block_id and not own[1].block_id
    }
    ways_back = {own[1].id for own in round_trips if len(own) > 1}
    for before, after in (pair for block in old_blocks for pair in pairwise(block.trips)):
        stays = recovery.on_the_spot(before.calls[-1].stop_id, after.calls[0].stop_id) is not None
        has_room = stays and layover_s(before, after) >= shortest_s and after.id not in ways_back
        is_tied = (before.id, after.id) in recovery.turns.links or (before.block_id and not has_room)
        if is_tied and before.id in by_id and after.id in by_id:
            following[before.id] = after.id
    following = {
        before: after
        for before, after in following.items()
        if by_id[before].block_id or layover_s(by_id[before], by_id[after]) >= 0
    }

    pieces, followers = [], set(following.values())
    for trip in trips:
        if trip.id not in followers:
            piece = [trip]
            while piece[-1].id in following:
                piece.append(by_id[following[piece[-1].id]])
            pieces.append(tuple(piece))
    return pieces
