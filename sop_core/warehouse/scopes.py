"""The part of each source's files that a config has a use for."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

from sop_core.config.schema import Config
from sop_core.config.source import Source
from sop_core.config.terminal import Terminal
from sop_core.errors import UnreadableFile
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.ingest.reading import standard_of
from sop_core.ingest.records import Scope
from sop_core.ingest.standards import feed_span, files_read
from sop_core.transit.clock import DateRange
from sop_core.warehouse.doubtful_days import dates_to_plan, spans_by_source
from sop_core.warehouse.file_identity import content_hash

Inputs = Mapping[str, Sequence[Path]]  # by the source's name
Feeds = Mapping[str, SourceFeed]
_LONGEST_EXPANSION = timedelta(days=3 * 365)


def terminal_stops(terminal: Terminal, source: Source) -> tuple[str, ...]:
    """A source of lateness has the ids of its feed, unless the terminal lists its own."""
    return terminal.stops_in(source.name) or (terminal.stops_in(source.feed) if source.feed else ())


def stops_of(config: Config, source: Source) -> frozenset[str]:
    return frozenset(stop for terminal in config.terminals for stop in terminal_stops(terminal, source))


def scope_of(config: Config, source: Source, dates: DateRange | None, feeds: Feeds) -> Scope:
    """`feeds` is what `feed_inputs` gives."""
    return Scope(
        stops=None if source.role == "along_line" else stops_of(config, source),
        dates=dates,
        timezone=source.timezone or config.timezone,
        day_starts_s=config.day_starts,
        terminals=tuple(frozenset(terminal_stops(terminal, source)) for terminal in config.terminals),
        feeds=_feeds_referred_to(source, feeds) if source.role == "lateness" else (),
    )


def feed_inputs(config: Config, inputs: Inputs) -> Feeds:
    """The sources that are read as GTFS timetables."""
    return {
        source.name: SourceFeed.of(source, inputs[source.name], stops_of(config, source))
        for source in config.sources
        if _is_feed(source, inputs[source.name])
    }


def dates_to_expand(config: Config, recorded: DateRange | None, feeds: Feeds) -> DateRange | None:
    """How far feeds' calendars are listed. Recorded dates count as whole years, so that this seldom changes."""
    spans = [(date(recorded[0].year, 1, 1), date(recorded[1].year, 12, 31))] if recorded else []
    if any(source.role == "arrivals" and source.name in feeds for source in config.sources):
        versions = ((name, version) for name, feed in feeds.items() for version in feed.versions)
        own = spans_by_source((name, span) for name, version in versions if (span := feed_span(version)))
        first, last = dates_to_plan(config, own.values())
        if own and first <= last:
            spans.append((first, first + min(last - first, _LONGEST_EXPANSION)))
    return (min(first for first, _ in spans), max(last for _, last in spans)) if spans else None


def _is_feed(source: Source, paths: Sequence[Path]) -> bool:
    standards = {"arrivals": ("gtfs",), "departures": ("gtfs", "gtfs-ride")}.get(source.role, ())
    with suppress(UnreadableFile):  # reading it gives the reason
        return bool(standards) and any(standard_of(source, path) in standards for path in {*paths[:1], *paths[-1:]})
    return False


def _feeds_referred_to(source: Source, feeds: Feeds) -> tuple[tuple[SourceFeed, str], ...]:
    """Two agencies' trip ids may collide, so without the key `feed` there must be only one to choose."""
    choices = {(feed.path, feed.earlier_paths): feed for name, feed in feeds.items() if source.feed in (None, name)}
    found = []
    for version in choices.popitem()[1].versions if len(choices) == 1 else ():
        with suppress(UnreadableFile, OSError):  # its own source reports it
            found.append((version, content_hash(files_read(version.path))))
    return tuple(found)
