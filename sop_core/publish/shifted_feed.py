"""Publishes a retiming as `gtfs.zip`, if the file holds exactly the shifted trips when it is read back."""

from pathlib import Path

from sop_core.errors import UnreadableFile, some_of
from sop_core.evaluation.feeds.network import Network
from sop_core.publish.feed import FEED_FILE, PublishedFeed
from sop_core.publish.outputs import Note, RetimingOutputs
from sop_core.transit.trips import Trip


def publish_shifted_feed(network: Network, retiming: RetimingOutputs, folder: Path) -> PublishedFeed:
    """Writes our feed with the shifts into the folder."""
    # Imported here so that a run without a feed does not wait for the file readers to load.
    from sop_core.gtfs.trips import read_trips
    from sop_core.gtfs_export.shift_trips import write_shifted_feed

    path, shifts_s = folder / FEED_FILE, retiming.shifts_s
    try:
        notes = write_shifted_feed(
            path, retiming.base_feed, [each for each in network.trips if each.id in shifts_s], shifts_s
        )
        written = {trip.id: trip for trip in read_trips(path).trips}
    except UnreadableFile as error:
        path.unlink(missing_ok=True)
        return PublishedFeed([Note("warning", f"No GTFS feed was written: {error}.")], [])
    wrong = [
        trip.id for trip in network.trips if not _is_shifted(trip, written.pop(trip.id, None), shifts_s.get(trip.id, 0))
    ]
    detail = f"Trip {some_of(wrong)} is not as planned." if (wrong := [*wrong, *written]) else None
    if detail:
        path.unlink()
        notes = [f"The GTFS feed is not published. {detail} The table trip_shifts still holds the proposal."]
    check = {"check_name": "shifts", "outcome": "failed" if wrong else "passed", "faults": len(wrong), "detail": detail}
    return PublishedFeed([Note("warning", text) for text in notes], [check])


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
