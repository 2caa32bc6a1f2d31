"""Which of a source's feeds holds on a date."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from sop_core.transit.clock import DateRange

VERSION_MARK = " (fetched "  # in the name of a feed's version, between its address and its time


@dataclass(frozen=True)
class FeedVersion:
    """One feed of a source, as far as it serves the terminals."""

    source: str
    file: str
    service_span: DateRange
    vouched_span: DateRange
    routes: frozenset[str]  # each with the terminal that it serves

    def runs_on(self, day: date) -> bool:
        return self.service_span[0] <= day <= self.service_span[1]

    def vouches_for(self, day: date) -> bool:
        return self.vouched_span[0] <= day <= self.vouched_span[1]

    def is_version_of(self, other: "FeedVersion") -> bool:
        """A source may also hold the feeds of several agencies, which share few routes at a terminal."""
        shared = len(self.routes & other.routes)
        has_same_address = self.file.partition(VERSION_MARK)[0] == other.file.partition(VERSION_MARK)[0]
        shares_routes = 2 * shared >= max(min(len(self.routes), len(other.routes)), 1)
        return self.source == other.source and (has_same_address or shares_routes)

    def holds_on(self, day: date, feeds: Iterable["FeedVersion"]) -> bool:
        """Of the versions that cover a date, the last by name holds, and by preference one that vouches for it."""
        rank = (self.vouches_for(day), self.file)
        rivals = (other for other in feeds if other.runs_on(day) and (other.vouches_for(day), other.file) > rank)
        return self.runs_on(day) and not any(map(self.is_version_of, rivals))
