"""Finds the scheduled run and the calls that a trip update speaks of. Instants are seconds since 1970."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, NamedTuple

from sop_core.ingest.standards.static_feeds import DueCall, StaticFeed, in_force
from sop_core.transit.clock import DAY_S, parse_clock

if TYPE_CHECKING:
    from google.transit.gtfs_realtime_pb2 import TripUpdate

# Of two calls at one stop, a time points out the one that it is this many times nearer to. A judgement.
_CLEARLY_NEARER = 3


class UnusableUpdate(Exception):
    """The update concerns a terminal, but gives no lateness. The message says why."""


class Run(NamedTuple):
    """A trip of one feed on one service day. At a frequency, it starts `shift_s` after its template."""

    feed: StaticFeed
    trip_id: str
    day: date
    shift_s: int

    @property
    def calls(self) -> Sequence[DueCall]:
        """Empty if the run passes no terminal."""
        return self.feed.calls.get(self.trip_id, ())

    @property
    def origin_s(self) -> float:
        return self.feed.origin_s(self.day) + self.shift_s

    def gap_s(self, instant_s: float) -> float:
        """How long before the run's start, or after its end, an instant is."""
        time_s = instant_s - self.origin_s
        return max(self.calls[0].arrival_s - time_s, time_s - self.calls[-1].arrival_s, 0)


def trip_name(update: "TripUpdate") -> str:
    """How a message names the trip."""
    trip = update.trip
    return f'trip "{trip.trip_id}"' if trip.trip_id else f'the trip of route "{trip.route_id}" at "{trip.start_time}"'


def start_date(update: "TripUpdate") -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(update.trip.start_date)
    return None


def stop_id_of(stop: "TripUpdate.StopTimeUpdate") -> str:
    return str(stop.stop_id or stop.stop_time_properties.assigned_stop_id)


def named_trips(update: "TripUpdate", feeds: Sequence[StaticFeed]) -> dict[StaticFeed, set[str]]:
    """The trips that the update may mean in each feed: by its id, or else by its route, direction and start."""
    trip = update.trip
    if by_id := {feed: {trip.trip_id} for feed in feeds if trip.trip_id in feed.trips}:
        return by_id
    if not trip.route_id or (start_s := _start_s(update)) is None:
        return {}
    directions = (str(trip.direction_id), None) if trip.HasField("direction_id") else ("0", "1", None)
    by_start = {
        feed: {each for each in feed.trips_starting(trip.route_id, start_s) if feed.trips[each].direction in directions}
        for feed in feeds
    }
    return {feed: trip_ids for feed, trip_ids in by_start.items() if trip_ids}


def has_exact_times(update: "TripUpdate", feed: StaticFeed, trip_id: str) -> bool:
    """Whether the trip passes a terminal, and not on a run that promises only a headway."""
    return trip_id in feed.calls and _shift_s(update, feed, trip_id) is not None


def likely_days(update: "TripUpdate", measured_s: float, feed: StaticFeed) -> list[date]:
    """The service days that the update may be of. The first is the one that it states, or else that of its times."""
    today = datetime.fromtimestamp(_first_time_s(update) or measured_s, feed.zone).date()
    return list(dict.fromkeys([start_date(update) or today, *(today + timedelta(days) for days in (0, -1, -2, 1))]))


def scheduled_runs(
    update: "TripUpdate", measured_s: float, named: dict[StaticFeed, set[str]], version: str
) -> list[Run]:
    """The runs that fit the update best, in the feed that holds on their date. Several fit if it is ambiguous.

    Their date is the stated one, unless the update's times contradict it. Else it is the nearest on which they run.
    """
    stated, timed_s = start_date(update), _first_time_s(update)
    fitting: dict[tuple[int, float], list[Run]] = {}
    for runs in _runs_by_day(update, measured_s, named, version):
        if timed := [run for run in runs if has_exact_times(update, run.feed, run.trip_id)]:
            run = timed[0]
            gap_s = run.gap_s(timed_s or measured_s)
            if gap_s <= DAY_S / 2:
                # Some producers date a night trip by the clock.
                starts_on = run.day + timedelta((run.calls[0].departure_s + run.shift_s) // DAY_S)
                fitting[0 if stated in (run.day, starts_on) else 2, gap_s] = runs
            elif run.day == stated and not timed_s:
                fitting[1, gap_s] = runs
    # Only a time can contradict a date. Without one, a cancellation of next week would hit today's run.
    ranks = [rank for rank in fitting if rank[0] < 2 or timed_s or not stated]
    return fitting[min(ranks)] if ranks else []


def _runs_by_day(
    update: "TripUpdate", measured_s: float, named: dict[StaticFeed, set[str]], version: str
) -> Iterator[list[Run]]:
    for day in likely_days(update, measured_s, next(iter(named))):
        if feed := in_force(named, day, version):
            running = sorted(trip_id for trip_id in named[feed] if feed.runs(trip_id, day))
            yield [Run(feed, trip_id, day, _shift_s(update, feed, trip_id) or 0) for trip_id in running]


def _shift_s(update: "TripUpdate", feed: StaticFeed, trip_id: str) -> int | None:
    """How much later than its template a run starts. None for a run that has no exact times."""
    if trip_id not in feed.run_starts_s:
        return 0
    stated_s = _start_s(update)
    starts_s = [each for each in feed.run_starts_s[trip_id] if stated_s in (each, each - DAY_S)]
    return min(starts_s) - feed.calls[trip_id][0].departure_s if starts_s else None


def _start_s(update: "TripUpdate") -> int | None:
    with suppress(ValueError):
        return parse_clock(update.trip.start_time)
    return None


def _first_time_s(update: "TripUpdate") -> int | None:
    times_s = (event.time for stop in update.stop_time_update for event in (stop.arrival, stop.departure))
    return next(filter(None, times_s), None)


def updates_by_call(update: "TripUpdate", run: Run, measured_s: float) -> dict[DueCall, "TripUpdate.StopTimeUpdate"]:
    """The call that each stop update is for. Between two calls at one stop, the order of the updates decides first."""
    choices = [(stop, calls) for stop in update.stop_time_update if (calls := _calls_named(stop, run))]
    before = float("inf")
    for _, calls in reversed(choices):
        calls[:] = [call for call in calls if call.sequence < before] or calls
        before = calls[-1].sequence
    found, after = {}, -1
    for stop, calls in choices:
        in_order = [call for call in calls if call.sequence > after] or calls
        call = in_order[0] if len(in_order) == 1 else _call_of_loop(stop, in_order, run, measured_s)
        if call is None:
            raise UnusableUpdate(
                f'{trip_name(update)} calls twice at "{stop_id_of(stop)}", and its update needs a stop_sequence there'
            )
        found[call], after = stop, call.sequence
    return found


def _calls_named(stop: "TripUpdate.StopTimeUpdate", run: Run) -> list[DueCall]:
    """Some producers number the stops in their own way, and a vehicle may use another platform."""
    stop_id = stop_id_of(stop)
    numbered = [call for call in run.calls if call.sequence == stop.stop_sequence and stop.HasField("stop_sequence")]
    if not stop_id or (numbered and run.feed.is_same_place(numbered[0].stop_id, stop_id)):
        return numbered
    return (
        [call for call in run.calls if call.stop_id == stop_id]
        or _first_of_each_visit([call for call in run.calls if run.feed.is_same_place(call.stop_id, stop_id)], run)
        or numbered
    )


def _first_of_each_visit(calls: list[DueCall], run: Run) -> list[DueCall]:
    previous = dict(zip(run.calls[1:], run.calls, strict=False))
    return [call for call in calls if previous.get(call) not in calls]


def _call_of_loop(
    stop: "TripUpdate.StopTimeUpdate", calls: list[DueCall], run: Run, measured_s: float
) -> DueCall | None:
    """The call that the update's time clearly points out. A lone arrival is at no start, nor a departure at an end."""
    arrives, leaves = stop.HasField("arrival"), stop.HasField("departure")
    if arrives != leaves:
        calls = [call for call in calls if call != run.calls[0 if arrives else -1]]
    event = stop.arrival if arrives else stop.departure
    due_s = (event.time or measured_s) - event.delay - run.origin_s
    (gap_s, nearest), *others = sorted(
        (abs(due_s - (call.arrival_s if arrives else call.departure_s)), call) for call in calls
    )
    return nearest if not others or _CLEARLY_NEARER * gap_s <= others[0][0] else None
