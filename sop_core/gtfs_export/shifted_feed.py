"""Writes a retiming as a feed, and reads it back to see that it holds exactly the shifted trips on each date."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from sop_core.errors import UnreadableFile, some_of
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs_export.checked_feed import CheckedFeed, FeedCheck, scratch_feed
from sop_core.gtfs_export.shift_trips import write_shifted_feed
from sop_core.notes import Note
from sop_core.transit.dated_shifts import DatedShifts
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip


def shifted_feed(base: SourceFeed, listed: Schedule, steps: Sequence[DatedShifts]) -> CheckedFeed:
    """Our feed, which lists this schedule, with each of the shifts from its date on."""
    try:
        with scratch_feed() as path:
            models, left_out = write_shifted_feed(path, base, listed, steps)
            content, written = path.read_bytes(), SourceFeed(path).schedule()
    except UnreadableFile as error:
        return CheckedFeed(notes=[Note("warning", f"No GTFS feed was written: {error}.")], fault=f"{error}.")
    if wrong := list(dict.fromkeys(trips_not_as_planned(listed, steps, written, models))):
        fault = f"Trip {some_of(wrong)} is not as planned."
        note = Note(
            "warning", f"The GTFS feed is not published. {fault} The table trip_shifts still holds the proposal."
        )
        return CheckedFeed(None, [note], [FeedCheck.of("shifts", len(wrong), fault)], fault)
    return CheckedFeed(content, [Note("warning", text) for text in left_out], [FeedCheck.of("shifts", 0, None)])


def trips_not_as_planned(
    listed: Schedule, steps: Sequence[DatedShifts], written: Schedule, models: Mapping[str, str]
) -> Iterator[str]:
    """The trips that on some date do not run exactly once with that date's shift, or run when they did not before.

    `models` names the trip that each new one is a copy of.
    """
    trips = {trip.id: trip for trip in (*listed.trips, *listed.other_trips)}
    listings = defaultdict(list)
    for trip in written.trips:
        listings[models.get(trip.id, trip.id)].append(trip)
    yield from sorted(listings.keys() ^ trips.keys())
    none = frozenset[str]()
    kinds_of_date = {
        (listed.services.get(day, none), written.services.get(day, none), tuple(s.starts_on <= day for s in steps))
        for day in listed.services.keys() | written.services.keys()
    }
    due: defaultdict[str, set[tuple[str, int]]] = defaultdict(set)  # by trip: a listing that runs, and its shift then
    for before, after, have_begun in kinds_of_date:
        begun = [step.shifts_s for step, has_begun in zip(steps, have_begun, strict=True) if has_begun]
        for trip in trips.values():
            running = [each.id for each in listings[trip.id] if each.service_id in after]
            if len(running) != (trip.service_id in before):
                yield trip.id
            elif running:
                due[trip.id].add((running[0], sum(shifts_s.get(trip.id, 0) for shifts_s in begun)))
    by_id = {trip.id: trip for trip in written.trips}
    for trip_id, own in due.items():
        if not all(_is_shifted(trips[trip_id], by_id[own_id], shift_s) for own_id, shift_s in own):
            yield trip_id


def _is_shifted(today: Trip, written: Trip, shift_s: int) -> bool:
    if (written.block_id, written.route_id) != (today.block_id, today.route_id):
        return False
    if not shift_s:
        return written.calls == today.calls
    # An estimated time may be rounded the other way.
    return len(written.calls) == len(today.calls) and all(
        new.stop_id == old.stop_id
        and abs(new.arrival_s - old.arrival_s - shift_s) + abs(new.departure_s - old.departure_s - shift_s)
        <= 2 * (not old.is_timed)
        for old, new in zip(today.calls, written.calls, strict=True)
    )
