"""GTFS Schedule: what a feed means, and the feed that carries the proposal."""

from sop_core.gtfs.proposal import Agency, FeedLine, FeedOutcome
from sop_core.gtfs.write import write_feed

__all__ = ["Agency", "FeedLine", "FeedOutcome", "write_feed"]
