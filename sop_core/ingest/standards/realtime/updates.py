"""The trip updates of one message, as reports on arrivals at the terminals. Instants are seconds since 1970."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

from sop_core.ingest.records import Scope
from sop_core.ingest.standards.realtime import matching
from sop_core.ingest.standards.realtime.delays import NO_NEWS, TAKEN_BACK, Word, own_word, words_on_calls
from sop_core.ingest.standards.realtime.matching import Run, UnusableUpdate, start_date, stop_id_of, trip_name
from sop_core.ingest.standards.static_feeds import DueCall, in_force, static_feeds

if TYPE_CHECKING:
    from google.transit.gtfs_realtime_pb2 import TripUpdate

LATEST_INSTANT_S = 2**33  # a time beyond this is in milliseconds
NO_STOP = ""  # of a report on a whole trip or a whole message
_LONGEST_DELAY_S = 6 * 3600
_ROUNDING_S = 60  # producers round delays to the minute

_KEEP_VERSIONS = "Keep each version of the feed in its source, under a name of its own."
_UNCOVERED = f"Some updates are of dates that no version of the static feed covers, and were left out. {_KEEP_VERSIONS}"
_OTHER_TIMETABLE = (
    "Some updates give a time and a delay that do not fit the static feed's time. Their time counts, so the lateness "
    f"is wrong if another timetable was in force then. {_KEEP_VERSIONS}"
)
_OWN_DUE_TIME = (
    "Some updates are of trips or dates that the static feed lacks. Their own time and delay say when they were due."
)
_DEPARTURE_ONLY = (
    "Some updates give only the departure from a terminal at which the vehicle stands. It is not taken for the "
    "arrival, which counts only if another update speaks of it."
)


class NeedsTimetable(UnusableUpdate):
    """The update can be understood only with a static feed that has its trip. The message says what it lacks."""


class Report(NamedTuple):
    """The word of one update on one arrival. One at NO_STOP takes back all whose record_id starts with its own."""

    record_id: str
    stop: str
    trip_id: str | None
    route: str | None
    route_name: str | None
    direction: str | None
    service_date: date | None
    due_s: float
    late_s: float | None
    is_prediction: bool


class UpdateReader:
    """Reads the updates of a message that was issued at `issued_s`, and gathers what the user should know of them."""

    def __init__(self, scope: Scope, issued_s: float, feed_version: str) -> None:
        self.feeds = static_feeds(scope)
        self.notes: set[str] = set()
        self.warnings: set[str] = set()
        self._scope, self._issued_s, self._version = scope, issued_s, feed_version
        self._platforms = {stop: stop for stop in scope.stops or ()}
        for feed in self.feeds:
            self._platforms |= feed.platforms
        self._places = scope.places(self._platforms)

    def reports_of(self, update: "TripUpdate", *, is_deleted: bool = False) -> list[Report]:
        """Raises `UnusableUpdate`."""
        trip = update.trip
        is_off = is_deleted or trip.schedule_relationship in (trip.CANCELED, trip.DELETED, trip.REPLACEMENT)
        if not (is_off or trip.schedule_relationship == trip.SCHEDULED) or trip.HasField("modified_trip"):
            return []  # an added or diverted trip has no time to be late for
        _require_well_formed(update)
        reports = self._reports(update, min(update.timestamp or self._issued_s, self._issued_s), is_off=is_off)
        if any(abs(report.late_s or 0) > _LONGEST_DELAY_S for report in reports):
            raise UnusableUpdate(f"{trip_name(update)} is over six hours from its timetable")
        return reports

    def _reports(self, update: "TripUpdate", measured_s: float, *, is_off: bool) -> list[Report]:
        named = matching.named_trips(update, self.feeds)
        day = matching.likely_days(update, measured_s, self.feeds[0])[0] if self.feeds else None
        holder = in_force(named, day, self._version) if day else None
        meant = [(feed, trip_id) for feed in named if holder in (None, feed) for trip_id in named[feed]]
        if meant and not any(matching.has_exact_times(update, *each) for each in meant):
            return []
        runs = matching.scheduled_runs(update, measured_s, named, self._version) if named else []
        if len(runs) > 1:
            raise UnusableUpdate(f'{trip_name(update)} may be "{runs[0].trip_id}" or "{runs[1].trip_id}"')
        if runs:
            return list(self._by_timetable(update, runs[0], measured_s, is_off=is_off))
        try:
            return list(self._without_timetable(update, measured_s, is_off=is_off))
        except NeedsTimetable as lack:
            if day and not any(feed.covers(day) for feed in self.feeds):
                self.warnings.add(_UNCOVERED)
            elif named:
                raise UnusableUpdate(
                    f"{trip_name(update)} does not run at about that time in the static feed"
                ) from None
            elif not self._is_route_elsewhere(update.trip.route_id):
                raise NeedsTimetable(f"{trip_name(update)} is in no static feed, and its update has {lack}") from None
            return []

    def _is_route_elsewhere(self, route_id: str) -> bool:
        is_known = any(route_id in feed.route_ids for feed in self.feeds)
        return is_known and not any(route_id in feed.terminal_route_ids for feed in self.feeds)

    def _by_timetable(self, update: "TripUpdate", run: Run, measured_s: float, *, is_off: bool) -> Iterator[Report]:
        if is_off:
            words = [(call, TAKEN_BACK) for call in run.calls]
        else:
            stops = matching.updates_by_call(update, run, measured_s)
            words = list(words_on_calls(update, run, stops, measured_s))
            self._check_version(run, stops)
        labels = run.feed.trips[run.trip_id][:3]
        for call, word in words:
            if call.arrives_at:
                self.notes |= {_DEPARTURE_ONLY} if word == NO_NEWS else set()
                record_id = f"{run.day} | {run.trip_id} | {run.shift_s} | {call.sequence}"
                yield Report(
                    record_id, call.arrives_at, run.trip_id, *labels, run.day, run.origin_s + call.arrival_s, *word
                )

    def _check_version(self, run: Run, stops: Mapping[DueCall, "TripUpdate.StopTimeUpdate"]) -> None:
        """Looks for signs that the producer had another timetable."""
        if self._version and run.feed.version not in (None, self._version):
            self.notes.add(
                "Some updates name a feed_version that the static feed's source lacks for their date. They are "
                "measured against the version that holds on that date."
            )
        for call, stop in stops.items():
            due_s = _own_due_s(stop.arrival)
            if call.arrives_at and due_s and abs(due_s - run.origin_s - call.arrival_s) >= _ROUNDING_S:
                self.warnings.add(_OTHER_TIMETABLE)

    def _without_timetable(self, update: "TripUpdate", measured_s: float, *, is_off: bool) -> Iterator[Report]:
        """An arrival that has both its time and its delay also says when it was due."""
        trip, stated = update.trip, start_date(update)
        direction = str(trip.direction_id) if trip.HasField("direction_id") else None
        labels = trip.trip_id or None, trip.route_id or None, None, direction, stated

        def run_id(instant_s: float) -> str:
            # A cancellation may leave out the start, so that comes last.
            name = trip.trip_id or f"{trip.route_id} {direction}"
            return f"{stated or self._day_at(instant_s)} | {name} | {trip.start_time and f'{trip.start_time} | '}"

        if is_off:
            yield Report(run_id(measured_s), NO_STOP, *labels, measured_s, *TAKEN_BACK)
            return
        for stop in update.stop_time_update:
            if not (stop_id := stop_id_of(stop)):
                raise NeedsTimetable("no stop_id")
            if self._scope.stops is not None and stop_id not in self._platforms:
                continue
            due_s = _own_due_s(stop.arrival)
            word: Word | None = TAKEN_BACK
            if stop.schedule_relationship == stop.SCHEDULED:
                word = own_word(stop.arrival, due_s, measured_s)
            if word is None:
                continue
            if word.late_s is not None and not due_s:
                raise NeedsTimetable(f"only a {'time' if stop.arrival.time else 'delay'}")
            self.notes |= {_OWN_DUE_TIME} if self.feeds else set()
            due_s = due_s or measured_s
            record_id = f"{run_id(due_s)}{self._places.get(stop_id, stop_id)} | {stop.stop_sequence}"
            yield Report(record_id, self._platforms.get(stop_id, stop_id), *labels, due_s, *word)

    def _day_at(self, instant_s: float) -> date:
        return datetime.fromtimestamp(instant_s - self._scope.day_starts_s, ZoneInfo(self._scope.timezone)).date()


def _own_due_s(arrival: "TripUpdate.StopTimeEvent") -> float:
    """When the update itself says that the arrival was due, or 0."""
    has_both = arrival.time and arrival.HasField("delay")
    return float(arrival.scheduled_time or (arrival.time - arrival.delay if has_both else 0))


def _require_well_formed(update: "TripUpdate") -> None:
    trip, stops = update.trip, update.stop_time_update
    # The bindings give bytes for a text that is not UTF-8.
    texts = [trip.trip_id, trip.route_id, trip.start_date, trip.start_time, *(stop.stop_id for stop in stops)]
    if not all(isinstance(text, str) for text in texts):
        raise UnusableUpdate("an id is not UTF-8 text")
    events = [event for stop in stops for event in (stop.arrival, stop.departure)]
    if not all(0 <= each < LATEST_INSTANT_S for event in events for each in (event.time, event.scheduled_time)):
        raise UnusableUpdate("a time is not in seconds since 1970")
