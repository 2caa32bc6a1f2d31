"""Writes a retiming as a feed, and reads it back to see that it holds exactly the shifted trips."""

from collections.abc import Mapping, Sequence

from sop_core.errors import UnreadableFile, some_of
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs_export.checked_feed import CheckedFeed, FeedCheck, scratch_feed
from sop_core.gtfs_export.shift_trips import write_shifted_feed
from sop_core.notes import Note
from sop_core.transit.trips import Trip


def shifted_feed(base: SourceFeed, trips: Sequence[Trip], shifts_s: Mapping[str, int]) -> CheckedFeed:
    """Our feed, which has these trips, with the shifts."""
    try:
        with scratch_feed() as path:
            left_out = write_shifted_feed(path, base, [trip for trip in trips if trip.id in shifts_s], shifts_s)
            content, written = path.read_bytes(), {trip.id: trip for trip in SourceFeed(path).schedule().trips}
    except UnreadableFile as error:
        return CheckedFeed(notes=[Note("warning", f"No GTFS feed was written: {error}.")], fault=f"{error}.")
    wrong = [trip.id for trip in trips if not _is_shifted(trip, written.pop(trip.id, None), shifts_s.get(trip.id, 0))]
    if wrong := [*wrong, *written]:
        fault = f"Trip {some_of(wrong)} is not as planned."
        note = Note(
            "warning", f"The GTFS feed is not published. {fault} The table trip_shifts still holds the proposal."
        )
        return CheckedFeed(None, [note], [FeedCheck.of("shifts", len(wrong), fault)], fault)
    return CheckedFeed(content, [Note("warning", text) for text in left_out], [FeedCheck.of("shifts", 0, None)])


def _is_shifted(today: Trip, written: Trip | None, shift_s: int) -> bool:
    if written is None or (written.block_id, written.service_id) != (today.block_id, today.service_id):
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
