"""The record that a retiming was put into service, and where its trips are in a later feed."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from sop_core.transit.dated_shifts import model_of_copy
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip

WAIT, JOURNEY = "wait", "journey"  # what a promise is about: the mean wait at the terminals, or the mean journey
_SAME_TRIP_S = 3600  # twice the widest shift: under the same id, a trip that starts further off is another


class AdoptedTrip(NamedTuple):
    """A trip that an adoption moved, or that the proposal would have moved, with enough to know it under another id."""

    trip_id: str
    route_id: str
    first_stop: str  # its name
    day_types: str  # with ", " between them
    replaced_start_s: int
    adopted_start_s: int
    proposed_start_s: int  # in the run's proposal, from which a draft may differ

    @property
    def shift_s(self) -> int:
        return self.adopted_start_s - self.replaced_start_s

    def runs_on(self, day_type: str | None) -> bool:
        """The list is not split, since a day type's name may have a comma of its own."""
        return day_type is not None and f", {day_type}, " in f", {self.day_types}, "


class Promise(NamedTuple):
    """The verdict on one day type when a retiming was adopted, and the minutes that it was to save."""

    day_type: str
    verdict: str
    gain_min: float | None
    measure: str  # WAIT or JOURNEY


class AdoptedRetiming(NamedTuple):
    """Shifts that run from a date on. All its day types are adopted together, since they share trips."""

    adopted_on: date
    run_id: str
    fitted_until: date | None  # the last recorded day that its fit saw
    promises: Sequence[Promise]
    trips: Sequence[AdoptedTrip]

    @property
    def moved_trips(self) -> list[AdoptedTrip]:
        return [trip for trip in self.trips if trip.shift_s]


class Traced(NamedTuple):
    """An adoption in one feed. Both mappings are by the feed's own trip ids."""

    adoption: AdoptedRetiming
    trips: Mapping[str, AdoptedTrip]
    unlisted_s: Mapping[str, int]  # the shifts that the feed does not hold yet


def trace_adoptions(
    schedule: Schedule, adoptions: Sequence[AdoptedRetiming], day_type_of: Callable[[date], str | None], latest_on: date
) -> list[Traced]:
    """Finds the trips of some adoptions, earliest first, in a feed that may hold any number of them already.

    Only trips that still run on an adoption's date, or on `latest_on` if that is earlier, can be its trips.
    """
    finders = [_Finder(schedule, each, day_type_of, min(each.adopted_on, latest_on)) for each in adoptions]
    starts_s = {trip.id: round(trip.start_s) for trip in schedule.trips}
    listed_in = {trip_id: no for no, finder in enumerate(finders) for trip_id in finder.at_adopted_times(starts_s)}
    unlisted = []
    for no, finder in enumerate(finders):
        behind = finder.at_replaced_times(starts_s).items()
        unlisted.append({key: each.shift_s for key, each in behind if each.shift_s and listed_in.get(key, -1) < no})
        starts_s |= {trip_id: starts_s[trip_id] + shift_s for trip_id, shift_s in unlisted[-1].items()}
    traced = []
    for adoption, finder, unlisted_s in reversed([*zip(adoptions, finders, unlisted, strict=True)]):
        traced.append(Traced(adoption, finder.at_adopted_times(starts_s), unlisted_s))
        starts_s |= {trip_id: each.replaced_start_s for trip_id, each in traced[-1].trips.items()}
    return traced[::-1]


def total_shifts_s(traced: Iterable[Traced]) -> dict[str, int]:
    """By trip id: how far these adoptions have moved each trip in all."""
    totals: defaultdict[str, int] = defaultdict(int)
    for trip_id, trip in (each for one in traced for each in one.trips.items()):
        totals[trip_id] += trip.shift_s
    return {trip_id: shift_s for trip_id, shift_s in totals.items() if shift_s}


class _Finder:
    """Knows an adoption's trips by their ids. Where a scheduling tool gave new ones, their new times must do."""

    def __init__(
        self, schedule: Schedule, adoption: AdoptedRetiming, day_type_of: Callable[[date], str | None], since: date
    ) -> None:
        self._adopted = adoption.trips
        self._day_types: defaultdict[str, set[str | None]] = defaultdict(set)
        for day_type, running in {(day_type_of(day), each) for day, each in schedule.services.items() if day >= since}:
            for service_id in running:
                self._day_types[service_id].add(day_type)
        self._by_id: defaultdict[tuple[str, str], list[Trip]] = defaultdict(list)
        self._by_place: defaultdict[tuple[str, str], list[Trip]] = defaultdict(list)
        for trip in (each for each in schedule.trips if each.service_id in self._day_types and not each.template_id):
            self._by_place[trip.route_id, schedule.stop_name(trip.calls[0].stop_id)].append(trip)
            for trip_id in {trip.id, model_of_copy(trip.id)}:
                self._by_id[trip.route_id, trip_id].append(trip)

    def at_replaced_times(self, starts_s: Mapping[str, int]) -> dict[str, AdoptedTrip]:
        named = ((trip, each) for each in self._adopted for trip in self._by_id[each.route_id, each.trip_id])
        return {trip.id: each for trip, each in named if starts_s[trip.id] == each.replaced_start_s}

    def at_adopted_times(self, starts_s: Mapping[str, int]) -> dict[str, AdoptedTrip]:
        alike = ((trip, each) for each in self._adopted for trip in self._may_be(each, starts_s))
        return {trip.id: each for trip, each in alike if starts_s[trip.id] == each.adopted_start_s}

    def _may_be(self, adopted: AdoptedTrip, starts_s: Mapping[str, int]) -> Iterator[Trip]:
        named = self._by_id[adopted.route_id, adopted.trip_id]
        yield from named
        # A renumbered feed may give the id to another trip of the route.
        if all(abs(starts_s[trip.id] - adopted.adopted_start_s) > _SAME_TRIP_S for trip in named):
            here = self._by_place[adopted.route_id, adopted.first_stop]
            yield from (trip for trip in here if any(map(adopted.runs_on, self._day_types[trip.service_id])))
