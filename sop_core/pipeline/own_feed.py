"""Our feed in a retiming: what it lists, and the same with shifts that start on a date."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

from sop_core.evaluation.feeds.network import Network
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs_export.checked_feed import CheckedFeed
from sop_core.gtfs_export.shifted_feed import shifted_feed
from sop_core.notes import Note
from sop_core.transit.dated_shifts import DatedShifts
from sop_core.transit.schedule import Schedule


@dataclass(frozen=True)
class OwnFeed:
    """The version of our feed that is retimed."""

    files: SourceFeed
    listed: Schedule  # on all its dates
    unlisted: tuple[DatedShifts, ...] = ()  # adopted, and not yet in the feed

    def with_shifts(self, starts_on: date, shifts_s: Mapping[str, int]) -> CheckedFeed:
        """The feed with all that was adopted, and with these shifts from a date on."""
        return shifted_feed(self.files, self.listed, [*self.unlisted, DatedShifts(starts_on, shifts_s)])


def start_notes(own: OwnFeed, network: Network) -> Iterator[Note]:
    """Says what the written feed holds for the dates before those that are planned."""
    first_listed, first_planned = own.listed.dates[0], network.config.calendar.first_date
    if first_listed < network.starts_on:
        yield Note("assumption", f"The shifts start on {network.starts_on}. Before that, gtfs.zip keeps today's trips.")
    elif network.starts_on == date.min and first_listed < first_planned:
        yield Note(
            "assumption",
            f"In gtfs.zip a trip moves on all its dates, also before first_date, {first_planned}. To keep today's "
            "times until a date, set `starts_on` in [retime].",
        )
