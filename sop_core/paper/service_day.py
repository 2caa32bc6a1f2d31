"""One date of a changed feed, with each trip beside the one that runs today."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip

_LONGEST_MOVE_S = 30 * 60  # a judgement: further off, riders take a trip for a new one and not for theirs moved


@dataclass(frozen=True)
class ServiceDay:
    """The trips of a date, by start time, and how they differ from today's."""

    schedule: Schedule
    trips: Sequence[Trip]
    today: Schedule
    today_trips: Sequence[Trip]
    before: Mapping[str, Trip]  # by a trip's id: the same trip as it runs today. A new trip has none

    @classmethod
    def of(cls, schedule: Schedule, day: date, today: Schedule, today_day: date) -> "ServiceDay":
        trips, today_trips = (
            sorted(each, key=lambda trip: (trip.start_s, trip.block_id or "", trip.id))
            for each in (schedule.all_trips_on(day), today.all_trips_on(today_day))
        )
        alike, today_alike = _by_way(trips), _by_way(today_trips)
        before = {new.id: old for way, own in alike.items() for new, old in _pairs(own, today_alike[way])}
        return cls(schedule, trips, today, today_trips, before)

    def withdrawn(self, route_ids: Collection[str]) -> list[Trip]:
        """Today's trips of some routes that no longer run."""
        kept = {trip.id for trip in self.before.values()}
        return [trip for trip in self.today_trips if trip.id not in kept and trip.route_id in route_ids]

    def change(self, trip: Trip) -> str:
        """How a trip's times differ from today's, in a few words. Empty if they do not."""
        if (old := self.before.get(trip.id)) is None:
            return "new"
        if old.calls == trip.calls or _times(old) == _times(trip):
            return ""
        shift_s = trip.start_s - old.start_s
        if _times(old.shifted(shift_s)) != _times(trip):
            return "other running times"
        return f"{round(abs(shift_s) / 60, 1):g} min {'later' if shift_s > 0 else 'earlier'}"

    def stop_name(self, stop_id: str) -> str:
        return (self.schedule if stop_id in self.schedule.stops else self.today).stop_name(stop_id)

    def place_name(self, stop_id: str) -> str:
        """The name of the stop's station, or else its own."""
        stop = self.schedule.stops.get(stop_id) or self.today.stops.get(stop_id)
        station = self.schedule.stops.get(stop.station_id or "") if stop else None
        return station.name if station else self.stop_name(stop_id)

    def route_name(self, route_id: str) -> str:
        return (self.schedule if route_id in self.schedule.routes else self.today).route(route_id).name


def _by_way(trips: Sequence[Trip]) -> defaultdict[Hashable, list[Trip]]:
    """The trips of each route that call at the same stops."""
    alike: defaultdict[Hashable, list[Trip]] = defaultdict(list)
    for trip in trips:
        alike[trip.route_id, tuple(call.stop_id for call in trip.calls)].append(trip)
    return alike


def _pairs(trips: Sequence[Trip], today: Sequence[Trip]) -> Iterator[tuple[Trip, Trip]]:
    """Pairs by id. A written feed gives copies new ids, so the rest pair in order, or failing that by equal times."""
    unpaired = {trip.id: trip for trip in today}
    rest = [trip for trip in trips if trip.id not in unpaired]
    yield from [(trip, unpaired.pop(trip.id)) for trip in trips if trip.id in unpaired]
    in_order = list(zip(rest, unpaired.values(), strict=False))
    if len(rest) == len(unpaired) and all(abs(new.start_s - old.start_s) <= _LONGEST_MOVE_S for new, old in in_order):
        yield from in_order
        return
    by_start = defaultdict(list)
    for old in unpaired.values():
        by_start[old.start_s].append(old)
    yield from ((trip, by_start[trip.start_s].pop(0)) for trip in rest if by_start[trip.start_s])


def _times(trip: Trip) -> list[tuple[float, float]]:
    return [(call.arrival_s, call.departure_s) for call in trip.calls if call.is_timed]
