"""Finds the stops of some counts in a GTFS feed, which may know them by their id, their code or their name."""

from collections import defaultdict
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from sop_core.gtfs.source_feed import SourceFeed
from sop_core.ingest.vocabulary import words_of
from sop_core.tabular.members import damage_reported

# In the order in which they are trusted, each with what makes two of its values the same.
_KEYS: dict[str, Callable[[str], str]] = {"stop_id": str, "stop_code": str, "stop_name": words_of}


class FeedStops(NamedTuple):
    """The feed's stop ids for each counted stop that it has."""

    column: str  # of stops.txt, by which they were found
    ids: dict[str, list[str]]


def match_stops(feed: Path, counted: Collection[str]) -> FeedStops:
    """By the one column that knows most of the stops. A code may be another stop's id, so columns are never mixed."""
    with damage_reported():
        stops = SourceFeed(feed).tables().read("stops", list(_KEYS), required=["stop_id"])
    matches = []
    for column, key in _KEYS.items():
        ids = defaultdict(list)
        for value, stop_id in zip(stops[column], stops["stop_id"], strict=True):
            if value and stop_id:
                ids[key(value)].append(stop_id)
        matches.append(FeedStops(column, {stop: ids[key(stop)] for stop in counted if key(stop) in ids}))
    return max(matches, key=lambda match: len(match.ids))
