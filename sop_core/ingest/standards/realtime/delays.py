"""What a trip update says of each arrival of its run. Instants are seconds since 1970."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from sop_core.ingest.standards.realtime.matching import Run
from sop_core.ingest.standards.static_feeds import DueCall

if TYPE_CHECKING:
    from google.transit.gtfs_realtime_pb2 import TripUpdate

# After a stay no longer than this, a vehicle leaves about as late as it came. It is the step of most timetables.
_BRIEF_STAY_S = 60


class Word(NamedTuple):
    """What is said of one arrival."""

    late_s: float | None
    is_prediction: bool


TAKEN_BACK = Word(None, is_prediction=True)  # the call is cancelled, or nothing is known of it any more
NO_NEWS = Word(None, is_prediction=False)  # the call is listed with its departure alone, so an earlier word stands


def delay_s(event: "TripUpdate.StopTimeEvent", due_s: float) -> float | None:
    return event.time - due_s if event.time else event.delay if event.HasField("delay") else None


def own_word(arrival: "TripUpdate.StopTimeEvent", due_s: float, measured_s: float) -> Word | None:
    """An arrival is observed if its own time is given afterwards, and not as uncertain."""
    late_s = delay_s(arrival, due_s)
    return None if late_s is None else Word(late_s, bool(arrival.uncertainty) or due_s + late_s > measured_s)


def words_on_calls(
    update: "TripUpdate", run: Run, stops: Mapping[DueCall, "TripUpdate.StopTimeUpdate"], measured_s: float
) -> Iterator[tuple[DueCall, Word]]:
    """As the standard says, a delay holds for the later calls until another is given, and so does NO_DATA."""
    origin_s = run.origin_s
    carried: Word | None = None
    for call in run.calls:
        stop, due_s = stops.get(call), origin_s + call.arrival_s
        word = carried
        if word is None and update.HasField("delay") and due_s + update.delay >= measured_s:
            word = Word(update.delay, is_prediction=True)  # the whole trip's delay says nothing of calls behind it
        if stop is not None and stop.schedule_relationship == stop.SKIPPED:
            yield call, TAKEN_BACK
            continue
        if stop is not None:
            word, carried = _at_own_stop(stop, call, origin_s, word, measured_s)
        if word is not None and not (word == TAKEN_BACK and _is_passed(call, stops, origin_s, measured_s)):
            yield call, word


def _at_own_stop(
    stop: "TripUpdate.StopTimeUpdate", call: DueCall, origin_s: float, brought: Word | None, measured_s: float
) -> tuple[Word, Word]:
    """The word on the arrival at a call that has an update, and the word that holds after it."""
    arrival = own_word(stop.arrival, origin_s + call.arrival_s, measured_s)
    departure_s = delay_s(stop.departure, origin_s + call.departure_s)
    if stop.schedule_relationship != stop.SCHEDULED:
        return TAKEN_BACK, TAKEN_BACK
    if departure_s is None:
        return (arrival, Word(arrival.late_s, is_prediction=True)) if arrival else (TAKEN_BACK, TAKEN_BACK)
    onward, stay_s = Word(departure_s, is_prediction=True), call.departure_s - call.arrival_s
    if arrival:
        return arrival, onward
    estimates_s = [departure_s] if stay_s <= _BRIEF_STAY_S else []
    if brought and brought.late_s is not None:
        estimates_s.append(min(brought.late_s, departure_s + stay_s))  # it comes before it leaves
    return Word(max(estimates_s), is_prediction=True) if estimates_s else NO_NEWS, onward


def _is_passed(
    call: DueCall, stops: Mapping[DueCall, "TripUpdate.StopTimeUpdate"], origin_s: float, measured_s: float
) -> bool:
    """Whether the next delay puts the call in the past. Some producers mark the stops behind a vehicle NO_DATA."""
    delays_s = (
        delay_s(event, origin_s + due_s)
        for later, stop in stops.items()
        if later.sequence > call.sequence
        for event, due_s in ((stop.arrival, later.arrival_s), (stop.departure, later.departure_s))
    )
    late_s = next((each for each in delays_s if each is not None), None)
    return late_s is not None and origin_s + call.arrival_s + late_s <= measured_s
