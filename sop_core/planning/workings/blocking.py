"""Joins trips into blocks with the fewest vehicles, and counts the vehicles that blocks need."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, pairwise, product
from math import inf
from operator import attrgetter
from typing import NamedTuple

from sop_core.transit.trips import Block, Call, Trip
from sop_core.transit.turns import Turns, layover_s

Piece = tuple[Trip, ...]  # trips that one vehicle must run in turn
Place = frozenset[str]  # stops between which a vehicle needs no time
Travel = Callable[[str, str], float | None]  # seconds between two stops; None if a vehicle does not go
# Today's shortest layover at a place may be far more than a vehicle needs, if the timetable is slack.
_MOST_LAYOVER_NEEDED_S = 300
_LONGEST_PAID_PAUSE_S = 3600
_FREE_S = attrgetter("free_s")


class VehicleUse(NamedTuple):
    vehicles: int
    hours: float


@dataclass(frozen=True)
class Recovery:
    """How soon a vehicle can leave again."""

    turns: Turns
    layovers_s: Mapping[str, float] = field(default_factory=dict)  # the least, by the stop at which a trip ends
    away_until_s: Mapping[str, float] = field(default_factory=dict)  # by trip id, from the planner's own round trip

    def free_s(self, piece: Piece) -> float:
        last = piece[-1].calls[-1]
        free_s = last.departure_s + self.layovers_s.get(last.stop_id, 0)
        for trip in piece:
            if (away_s := self.away_until_s.get(trip.id, 0)) > free_s:
                free_s = away_s
        return free_s

    def on_the_spot(self, from_stop: str, to_stop: str) -> float | None:
        return 0 if to_stop == from_stop or to_stop in self.turns.place(from_stop) else None


def least_layovers_s(blocks: Sequence[Block], turns: Turns) -> dict[str, float]:
    """For each stop, the shortest time for which these blocks stand at its place, up to five minutes."""
    least_s: dict[str, float] = {}
    for before, after in (pair for block in blocks for pair in pairwise(block.trips)):
        for stop in turns.place(before.calls[-1].stop_id):
            least_s[stop] = min(max(layover_s(before, after), 0), least_s.get(stop, _MOST_LAYOVER_NEEDED_S))
    return least_s


def join_blocks(
    pieces: Sequence[Piece], recovery: Recovery, today: Sequence[Block], name: str, taken: Collection[str]
) -> list[Block]:
    """The pieces in blocks, with the fewest vehicles that can run them without an empty run.

    A trip stays in the block that it names if that costs no vehicle. Where the feed's own blocks use more vehicles
    than their trips need, as for drivers' breaks, that margin may stay too. New blocks are numbered after `name`, and
    avoid the ids in `taken`. A run of a frequency, and a new block of one trip, get no `block_id`.
    """
    stated = [block.trips for block in today if block.trips[0].block_id]
    openers = {trips[0].id for trips in stated}
    ordered = _in_order(pieces)
    fewest = _dispatch(ordered, recovery)
    margin = _starts(_fewest(stated, recovery), recovery) - _starts(
        _fewest(_split(stated, recovery), recovery), recovery
    )
    allowed = _starts(fewest, recovery) + margin
    whole = _dispatch(ordered, recovery, allowed.copy(), openers)
    parts = [part for chain in (whole if len(whole) <= allowed.total() else fewest) for part in _cut(chain, openers)]
    names: dict[int, str] = {}
    claims = Counter((no, trip.block_id) for no, part in enumerate(parts) for trip in part if trip.block_id)
    options = Counter(no for no, _ in claims)
    for no, block_id in sorted(claims, key=lambda claim: (-claims[claim], options[claim[0]])):
        if no not in names and block_id not in names.values():
            names[no] = block_id
    fresh = (each for number in count(1) if (each := f"{name}-{number}") not in taken and each not in names.values())
    blocks = []
    for no, part in enumerate(parts):
        written = names.get(no) or (next(fresh) if len(part) > 1 else None)
        blocks.append(Block(written or f"from {part[0].id}", tuple(trip.in_block(written) for trip in part)))
    return blocks


def vehicle_use(blocks: Sequence[Block], recovery: Recovery) -> VehicleUse:
    """The vehicles that the trips of these blocks need, and their hours in service and in pauses of up to an hour.

    A vehicle that stands idle in its block counts as free for other trips, so that well and badly packed blocks compare
    fairly. One with no trip left where it stands may run empty along the way of any trip, as fast as that trip.
    """
    turns = recovery.turns
    quickest_s = dict(turns.empty_runs_s)
    trips = (trip for block in blocks for trip in block.trips)
    for first, last, run_s in {
        (each.calls[0].stop_id, each.calls[-1].stop_id, each.end_s - each.start_s) for each in trips
    }:
        for start, end in product(turns.place(first), turns.place(last)):
            for run in ((start, end), (end, start)):
                quickest_s[run] = min(run_s, quickest_s.get(run, inf))

    def travel_s(from_stop: str, to_stop: str) -> float | None:
        return quickest_s.get((from_stop, to_stop)) if recovery.on_the_spot(from_stop, to_stop) is None else 0

    days = _in_any_block(_split((block.trips for block in blocks), recovery), recovery, recovery.on_the_spot)
    running_s = sum(trip.end_s - trip.start_s for day in days for trip in day)
    pauses_s = (after.start_s - before.end_s for day in days for before, after in pairwise(day))
    paused_s = sum(pause_s for pause_s in pauses_s if 0 < pause_s <= _LONGEST_PAID_PAUSE_S)
    return VehicleUse(len(_in_any_block(days, recovery, travel_s)), (running_s + paused_s) / 3600)


def _in_order(pieces: Iterable[Piece]) -> list[Piece]:
    return sorted(pieces, key=lambda piece: (piece[0].calls[0].arrival_s, piece[-1].end_s, piece[0].id))


def _fewest(pieces: Iterable[Piece], recovery: Recovery) -> list[Piece]:
    return _dispatch(_in_order(pieces), recovery)


def _starts(chains: Iterable[Piece], recovery: Recovery) -> Counter[Place]:
    """How many vehicles start their day at each place."""
    return Counter(recovery.turns.place(chain[0].calls[0].stop_id) for chain in chains)


def _split(pieces: Iterable[Piece], recovery: Recovery) -> Iterator[Piece]:
    """The pieces, cut wherever any vehicle that stands there could run the next trip."""
    for piece in pieces:
        start = 0
        for no, (before, after) in enumerate(pairwise(piece), start=1):
            is_there = recovery.on_the_spot(before.calls[-1].stop_id, after.calls[0].stop_id) is not None
            is_linked = (before.id, after.id) in recovery.turns.links
            if is_there and not is_linked and recovery.free_s(piece[start:no]) <= after.calls[0].arrival_s:
                yield piece[start:no]
                start = no
        yield piece[start:]


@dataclass
class _Vehicle:
    trips: list[Trip]
    free_s: float = 0
    block_id: str | None = None  # the last that its trips named


def _ready(vehicles: Sequence[_Vehicle], first: Call, travel_s: Travel) -> Iterator[_Vehicle]:
    """The vehicles that can be there for a call, starting with the one that has stood least."""
    for vehicle in sorted(vehicles, key=_FREE_S, reverse=True):
        if vehicle.free_s <= first.arrival_s:
            run_s = travel_s(vehicle.trips[-1].calls[-1].stop_id, first.stop_id)
            if run_s is not None and vehicle.free_s + run_s <= first.arrival_s:
                yield vehicle


def _in_any_block(pieces: Iterable[Piece], recovery: Recovery, travel_s: Travel) -> list[Piece]:
    """Each vehicle's trips, with no heed to the blocks that they name."""
    vehicles: list[_Vehicle] = []
    for piece in _in_order(pieces):
        if (vehicle := next(_ready(vehicles, piece[0].calls[0], travel_s), None)) is None:
            vehicles.append(vehicle := _Vehicle([]))
        vehicle.trips += piece
        vehicle.free_s = recovery.free_s(piece)
    return [tuple(vehicle.trips) for vehicle in vehicles]


def _dispatch(
    pieces: Sequence[Piece], recovery: Recovery, allowed: Counter[Place] | None = None, openers: Collection[str] = ()
) -> list[Piece]:
    """Each vehicle's trips, given the pieces in order of time.

    Vehicles that stand at one place are interchangeable, so taking any of them before a new one gives the fewest. Those
    `allowed` to start at a place will be needed in any case, so they come out early where that keeps a block whole.
    """
    allowed = allowed or Counter()
    due_s = defaultdict(list)  # by block id: when its pieces start, the last first
    for piece in reversed(pieces):
        if piece[0].block_id:
            due_s[piece[0].block_id].append(piece[0].calls[0].arrival_s)
    vehicles: list[_Vehicle] = []
    for piece in pieces:
        first, block_id, free_s = piece[0].calls[0], piece[0].block_id, recovery.free_s(piece)
        if block_id:
            due_s[block_id].pop()
        ready = list(_ready(vehicles, first, recovery.on_the_spot))
        if not (choices := [vehicle for vehicle in ready if block_id and vehicle.block_id == block_id]):
            # A vehicle is spare if its own block does not want it back before this piece or its block ends.
            needed_until_s = inf if block_id else free_s
            spare = [each for each in ready if min(due_s.get(each.block_id or "") or [inf]) >= needed_until_s]
            place = recovery.turns.place(first.stop_id)
            harmless = [each for each in spare if not block_id or not each.block_id or piece[0].id in openers]
            if not (choices := harmless or ([] if allowed[place] > 0 else spare or ready)):
                allowed[place] -= 1
                vehicles.append(_Vehicle([]))
        vehicle = choices[0] if choices else vehicles[-1]
        vehicle.trips += piece
        vehicle.free_s, vehicle.block_id = free_s, piece[-1].block_id or vehicle.block_id
    return [tuple(vehicle.trips) for vehicle in vehicles]


def _cut(chain: Piece, openers: Collection[str]) -> Iterator[Piece]:
    """One vehicle's trips as blocks."""
    part: list[Trip] = []
    for trip in chain:
        opens_block = trip.id in openers and any(each.block_id for each in part)
        if part and (opens_block or trip.template_id or part[-1].template_id):
            yield tuple(part)
            part = []
        part.append(trip)
    yield tuple(part)
