"""Guesses the keys for counts that are taken on vehicles, and that lack the stop or the time at the stop."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from sop_core.ingest.vocabulary import ALIGHTINGS, BOARDINGS, EXITS, direction_of
from sop_core.starter import words
from sop_core.starter.columns import Column
from sop_core.starter.count_column import is_named_as_count, take_as_boardings
from sop_core.starter.draft import Draft, TripColumns
from sop_core.starter.questions import Keys, Question
from sop_core.starter.row_filters import keep_one
from sop_core.starter.stop_column import labels_of, named_route, named_stop
from sop_core.tabular.headers import shown

_TRIP_START = r"\b(trip|journey)\b.*(start|time|dep)|start.*\btrip|^trip$"
_FIRST_STOP = r"start|origin|first|\bfrom\b|board|entry"
_PERIOD = r"hour|period|interval"
_PERIOD_START = r"^start( time)?$"  # may be that of a period too
_OF_A_TRIP = r"block|\brun\b|driver|operator|agency|\bfare|product|payment|pattern|headsign|mode|service"
_NEARLY_ALL = 0.9
_FEWEST_TRIPS = 5  # a judgement: fewer may share their times by chance


@dataclass(frozen=True)
class TripRows:
    """A table's columns, seen as what was counted on trips."""

    columns: Sequence[Column]  # all but the time and the date
    time: Column
    dates: Sequence[Column]

    def _named(self, meaning: str) -> Column | None:
        return next((each for each in self.columns if each.means(meaning) and not is_named_as_count(each)), None)

    @cached_property
    def has_only_start_times(self) -> bool:
        """Whether a row's time is that at which its trip set out, wherever its people were counted."""
        stop, trip = named_stop(self.columns), self._named(words.TRIP)
        if not any(map(is_named_as_count, self.columns)) or self.time.means(rf"\bend|arriv|{_PERIOD}"):
            return False
        if not stop:
            is_a_start = self.time.means(rf"{_TRIP_START}|\bstart|{words.DEPARTURE}")
            return is_a_start and bool(named_route(self.columns) or trip)
        if stop.means(_FIRST_STOP):
            return False
        times = self._times_of_each_trip(stop, trip) if trip else []
        if len(times) < _FEWEST_TRIPS:
            return self.time.means(_TRIP_START) and len(stop.distinct) > 1
        return times.count(1) >= _NEARLY_ALL * len(times)

    def _times_of_each_trip(self, stop: Column, trip: Column) -> list[int]:
        """How many times the rows of each dated trip have, if it is seen at several stops."""
        calls = defaultdict(set)
        for at, time, *key in zip(*(each.cells for each in (stop, self.time, trip, *self.dates)), strict=True):
            calls[tuple(key)].add((at, time))
        return [len({time for _, time in each}) for each in calls.values() if len({at for at, _ in each}) > 1]

    def guess_place(self, draft: Draft) -> None:
        """Deals with a time that is not the stop's, and with no stop at all. The count must have been guessed."""
        stop, route, are_starts = named_stop(self.columns), named_route(self.columns), self.has_only_start_times
        if draft.get("role") or draft.get("riders_per_trip"):
            return
        is_aboard = are_starts or draft.get("recorded_at") or self._are_taps_on_vehicles(draft)
        if stop and are_starts:
            self._keep_first_stop(stop, draft)
        elif route and not stop and is_aboard and not self._may_name_stops(route):
            self._plan_by_route(route, draft)
        draft.are_rows_vehicles = draft.has_count and (are_starts or self._has_a_row_for_each_call(stop))
        are_sailings = draft.are_rows_vehicles and self._are_departures
        if (are_starts or are_sailings) and draft.has_count and not self.time.means(_PERIOD_START):
            draft.guess("interval_minutes", 0, "a count is of one trip, and not of a period")

    def trip_columns(self) -> TripColumns | None:
        """None unless the rows are the calls of whole trips, with the people who boarded."""
        stop, trip, direction = named_stop(self.columns), self._named(words.TRIP), self._named(words.DIRECTION)
        counts = {direction_of(each.name): each.name for each in reversed(self.columns) if is_named_as_count(each)}
        if not (trip and BOARDINGS in counts and named_route(self.columns)) or self.has_only_start_times:
            return None
        names = TripColumns(trip.name, counts[BOARDINGS], counts.get(ALIGHTINGS), direction.name if direction else None)
        return names if self._has_a_row_for_each_call(stop) else None

    def guess_boarding(self, draft: Draft) -> None:
        """People who are counted on a vehicle boarded it, unless the count or the kind of row says otherwise."""
        kept = [draft.get("columns.passengers"), *(draft.get(f"where.{each.name}") for each in self.columns)]
        if draft.get("recorded_at") or any(direction_of(str(each)) in (ALIGHTINGS, EXITS) for each in kept if each):
            return
        are_of_trips = draft.has_count and (self.has_only_start_times or self._are_departures)
        if are_of_trips or self._are_taps_on_vehicles(draft):
            take_as_boardings("The people were counted on the vehicles, as they boarded.", draft)

    @property
    def _are_departures(self) -> bool:
        return self.time.means(words.DEPARTURE) and not self.time.means(_PERIOD)

    def _are_taps_on_vehicles(self, draft: Draft) -> bool:
        is_a_row_a_person = not (draft.has_count or draft.get("role") or draft.get("riders_per_trip"))
        return is_a_row_a_person and bool(self._named(words.VEHICLE))

    def _may_name_stops(self, route: Column) -> bool:
        """Text that repeats, under a name that says nothing to us, may be the stop."""
        known = "|".join([words.DIRECTION, words.DAY, words.SEASON, words.ROUTE, words.TRIP, words.CARD, _OF_A_TRIP])
        return any(
            each is not route and each.kind == "text" and len(each.distinct) > 1 and not each.means(known)
            for each in labels_of(self.columns)
        )

    def _has_a_row_for_each_call(self, stop: Column | None) -> bool:
        """Not so where a vehicle's people are split over several rows, as by their fares."""
        if not (stop and (vehicle := self._named(words.TRIP) or self._named(words.VEHICLE))):
            return False
        calls = set(zip(*(each.cells for each in (stop, vehicle, self.time, *self.dates)), strict=True))
        return len(calls) >= _NEARLY_ALL * stop.cells.len()

    def _keep_first_stop(self, stop: Column, draft: Draft) -> None:
        why = f'"{self.time.name}" is the start of a trip, and so is the right time only at its first stop'
        if (position := self._named(words.POSITION)) and position.kind == "number":
            first = f"{position.numbers.sort()[0]:g}"
            draft.guess(f"where.{position.name}", first, "a trip's first stop")
            draft.warnings.append(f"{why}. Only those rows are read. To use the others, export each stop's own time.")
        else:
            keep_one(stop, stop.distinct, f"{why}. At which stop do the trips start?", why, draft)

    def _plan_by_route(self, route: Column, draft: Draft) -> None:
        draft.guess("columns.stop", route.name, "no column names a stop, so each route is planned as one terminal")
        draft.warnings.append(
            f'No column names a stop, so each "{route.name}" is planned as if all its riders boarded at its first '
            "stop. Not all of them are aboard at once, so set `capacity` to the most that one trip can carry in all."
        )
        if (direction := self._named(words.DIRECTION)) and len(ways := sorted(direction.distinct)) > 1:
            key = f"where.{direction.name}"
            draft.guess(key, ways[0], "each direction has a timetable of its own")
            options: dict[str, Keys] = {way: {key: way} for way in ways}
            warning = f'Only the direction "{ways[0]}" is planned. For {shown(ways[1:], 3)}, change {key}.'
            draft.doubt(Question(key, "Which direction do you want to plan?", options, warning))
