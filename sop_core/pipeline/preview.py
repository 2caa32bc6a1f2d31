"""What a run would read, found by loading the sources into a warehouse that is thrown away."""

from collections import Counter
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import sop_sql
from sop_core.config import Project
from sop_core.config.schema import Config
from sop_core.config.source import Source
from sop_core.config.terminal import Terminal
from sop_core.evaluation.feeds.network import Network
from sop_core.ingest import Batch
from sop_core.ingest.account import TableAccount
from sop_core.notes import Note
from sop_core.pipeline.connecting import find_feed_connections
from sop_core.pipeline.feed import survey_feed
from sop_core.pipeline.inputs import (
    by_terminal,
    refuse_cut_windows,
    refuse_unreadable_sources,
    terminals_without_records,
)
from sop_core.planning.demand.seasons import Season, find_seasons
from sop_core.publish.calendar_notes import calendar_notes, mistaken_ranges
from sop_core.publish.config_notes import config_notes
from sop_core.publish.source_notes import notes_on_lines_in_sources, source_notes
from sop_core.transit.days import DaySummary, Summaries
from sop_core.warehouse.database import WAREHOUSE_FILE, Connection, fetch_frame, open_warehouse
from sop_core.warehouse.day_store import open_day_store
from sop_core.warehouse.loading import load_sources


@dataclass(frozen=True)
class FileAccount:
    """How one table of a source's file was used."""

    source: str
    file: str
    table: TableAccount


@dataclass(frozen=True)
class TerminalPreview:
    """The arrivals that the sources hold for one terminal."""

    id: str
    days: Mapping[date, DaySummary]
    passengers_by_stop: dict[str, float]  # has every stop of the terminal, even one that no record names
    passengers_by_hour: dict[int, float]  # of the service day, over all days


@dataclass(frozen=True)
class FeedPreview:
    """The trips of one feed of a retiming, or of a run that scores connections."""

    source: str
    is_ours: bool
    routes: int
    dates: tuple[date, date]
    usual_trips: dict[str, int]  # on a usual date of each day type


@dataclass(frozen=True)
class NetworkPreview:
    """The feeds, and the dates that are planned."""

    feeds: list[FeedPreview]
    planned_dates: list[date]
    has_counts: bool  # a source counts people, so the terminals' arrivals are more than vehicles


@dataclass(frozen=True)
class Preview:
    """What `sop check` shows. The frames are those of the queries in `sop_sql/preview`."""

    files: pl.DataFrame
    accounts: list[FileAccount]
    samples: pl.DataFrame
    rejected: pl.DataFrame
    terminals: list[TerminalPreview]  # those that have arrivals
    notes: list[Note]
    set_aside: list[str]
    seasons: list[Season]  # dates that stand apart, and have no day type of their own
    network: NetworkPreview | None = None  # None for a rebuild


def preview(project: Project) -> Preview:
    """Reads the project's sources and leaves no file behind. Raises what a run would raise for these files."""
    config = project.config
    accounts: list[FileAccount] = []

    def keep_account(source: Source, file: str, batch: Batch) -> None:
        if batch.account:
            accounts.append(FileAccount(source.name, file, batch.account))

    with TemporaryDirectory() as scratch, closing(open_warehouse(Path(scratch) / WAREHOUSE_FILE)) as connection:
        load_sources(connection, project, on_batch=keep_account, copies=Path(scratch))
        refuse_unreadable_sources(connection, project.config)
        refuse_cut_windows(connection, config)
        summaries = open_day_store(connection, config).summaries
        files, samples, rejected, hours = (
            fetch_frame(connection, sop_sql.read(f"preview/{name}"))
            for name in ("files", "samples", "rejected", "hours")
        )
        notes, empty = list(source_notes(connection, config)), []
        network = None
        if config.job == "rebuild":
            empty = by_terminal(terminals_without_records(config, summaries))
            notes += notes_on_lines_in_sources(connection, config)
            notes += config_notes(project)
            notes += calendar_notes(config.calendar, {day for days in summaries.values() for day in days})
        else:
            found = find_feed_connections(connection, project)
            notes += [*found.notes, *mistaken_ranges(config.calendar)]
            network = _network(found.interchanges.network)
        seasons = find_seasons(config.calendar, _with_later_riders(connection, project) or summaries)
    notes += [Note("warning", reason[0].upper() + reason[1:]) for reason in empty]
    terminals = [_terminal(each, summaries[each.id], hours, config) for each in config.terminals if summaries[each.id]]
    unreadable = files.filter(pl.col("status") == "set aside")["file"].to_list()
    return Preview(files, accounts, samples, rejected, terminals, notes, unreadable + empty, seasons, network)


def _network(network: Network) -> NetworkPreview:
    feeds = [
        FeedPreview(
            source.name,
            source is network.own.source,
            len({trip.route_id for trip in schedule.trips}),
            (min(schedule.dates), max(schedule.dates)),
            {name: len(network.trips_on(day)) for name, day in network.usual_dates.items()},
        )
        for source, schedule in (network.own, *network.feeders)
        if schedule.dates and schedule.path
    ]
    named = {feed.source for feed in feeds} | set(network.config.mirror_sources)
    has_counts = any(source.counts_riders and source.name not in named for source in network.config.sources)
    return NetworkPreview(feeds, network.all_planned_dates, has_counts)


def _with_later_riders(connection: Connection, project: Project) -> Summaries | None:
    """The days with the riders along the lines, if a rebuild counts those. A first stop may tell little of them."""
    config = project.config
    if config.job != "rebuild" or all(source.role != "along_line" for source in config.sources):
        return None
    return open_day_store(connection, config, survey_feed(connection, project).paths).summaries


def _terminal(
    terminal: Terminal, days: Mapping[date, DaySummary], hours: pl.DataFrame, config: Config
) -> TerminalPreview:
    by_stop: dict[str, float] = {}
    by_hour: Counter[int] = Counter()
    for rank, source in enumerate(config.sources):
        for stop in terminal.stops_in(source.name) if source.role == "arrivals" else ():
            found = dict(hours.filter(source_rank=rank, stop=stop).select("hour", "passengers").iter_rows())
            by_stop[stop] = by_stop.get(stop, 0) + sum(found.values())
            by_hour.update(found)
    return TerminalPreview(terminal.id, days, by_stop, dict(by_hour))
