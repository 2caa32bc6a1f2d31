"""A sheet for each vehicle's day: its trips in turn, with today's times beside those that change."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

from sop_core.paper.service_day import ServiceDay
from sop_core.paper.sheet import Cell, Sheet, Table, TripRow
from sop_core.transit.blocks import vehicle_blocks
from sop_core.transit.clock import format_clock
from sop_core.transit.trips import Block, Trip

_HEADINGS = ("Route", "From", "Leaves", "To", "Arrives", "Minutes to next trip")
_CHAINED = "The feed gives these trips no block, so they are chained first in, first out. Your own duties may differ."


def vehicle_sheets(day: ServiceDay, route_ids: Collection[str]) -> Iterator[Sheet]:
    """The vehicles that run one of the routes, each with all its trips."""
    today = vehicle_blocks(day.today_trips, day.today)
    today_gaps_s = {pair: gap_s for block in today for pair, gap_s in _gaps_s(block.trips).items()}
    given_today = {block.id: block.trips for block in today if block.trips[0].block_id}
    chained = 0
    for block in _blocks(day, today):
        is_given = block.trips[0].block_id is not None
        chained += not is_given
        if any(trip.route_id in route_ids for trip in block.trips):
            rows = tuple(_rows(day, block.trips, today_gaps_s))
            kept = {day.before[trip.id].id for trip in block.trips if trip.id in day.before}
            gone = tuple(_named(day, trip) for trip in given_today.pop(block.id, ()) if trip.id not in kept)
            title = f"Vehicle {block.id}" if is_given else f"Vehicle {chained} (chained)"
            yield Sheet(title, (Table(_HEADINGS, rows),), () if is_given else (_CHAINED,), gone)
    running = {trip.block_id for trip in day.trips}
    for block_id, trips in given_today.items():
        if block_id not in running and any(trip.route_id in route_ids for trip in trips):
            yield Sheet(f"Vehicle {block_id}", (), withdrawn=tuple(_named(day, trip) for trip in trips))


def _blocks(day: ServiceDay, today: Sequence[Block]) -> list[Block]:
    """Where trips only move, vehicles keep today's chains, which chaining anew might not find again."""
    now = {day.before[trip.id].id: trip for trip in day.trips if trip.id in day.before}
    if len(now) == len(day.trips) == len(day.today_trips) and all(
        now[trip.id].block_id == trip.block_id for trip in day.today_trips
    ):
        kept = [Block(block.id, tuple(now[trip.id] for trip in block.trips)) for block in today]
        chains = (block.trips for block in kept if block.trips[0].block_id is None)
        if all(gap_s >= 0 for trips in chains for gap_s in _gaps_s(trips).values()):
            return kept
    return vehicle_blocks(day.trips, day.schedule)


def _gaps_s(trips: Sequence[Trip]) -> dict[tuple[str, str], float]:
    """By the ids of each trip and the next."""
    return {(trip.id, following.id): following.start_s - trip.end_s for trip, following in pairwise(trips)}


def _rows(day: ServiceDay, trips: Sequence[Trip], today_gaps_s: Mapping[tuple[str, str], float]) -> Iterator[TripRow]:
    for trip, following in zip(trips, [*trips[1:], None], strict=True):
        old, changes, gap = day.before.get(trip.id), [day.change(trip)], Cell("")
        if old and old.block_id and old.block_id != trip.block_id:
            changes.append(f"from vehicle {old.block_id}")
        if following:
            old_following = day.before.get(following.id)
            old_gap_s = today_gaps_s.get((old.id, old_following.id)) if old and old_following else None
            gap = _beside_today(
                _minutes(following.start_s - trip.end_s), None if old_gap_s is None else _minutes(old_gap_s)
            )
        cells = (
            Cell(day.route_name(trip.route_id)),
            Cell(day.stop_name(trip.calls[0].stop_id)),
            _beside_today(format_clock(trip.start_s), format_clock(old.start_s) if old else None),
            Cell(day.stop_name(trip.calls[-1].stop_id)),
            _beside_today(format_clock(trip.end_s), format_clock(old.end_s) if old else None),
            gap,
        )
        yield TripRow(cells, ", ".join(filter(None, changes)))


def _beside_today(text: str, today: str | None) -> Cell:
    return Cell(text, "" if today in (None, text) else f"was {today}")


def _minutes(seconds: float) -> str:
    return f"{round(seconds / 60, 1):g}"


def _named(day: ServiceDay, trip: Trip) -> str:
    return f"{format_clock(trip.start_s)} ({day.route_name(trip.route_id)})"
