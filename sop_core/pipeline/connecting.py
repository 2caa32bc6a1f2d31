"""Reads our feed and the feeders' as they run today, and finds the connections between them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sop_core.config import Project
from sop_core.config.schema import PRICE_KEYS, Config
from sop_core.errors import some_of
from sop_core.evaluation.connections.feeder_changes import FeederChange
from sop_core.evaluation.connections.interchanges import Interchanges, find_interchanges
from sop_core.evaluation.connections.lines import feed_lines
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.journeys.model import Journeys
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs_export.checked_feed import CheckedFeed
from sop_core.notes import Note
from sop_core.pipeline.context import RunContext
from sop_core.pipeline.decisions import decision_notes, project_decisions, with_decisions
from sop_core.pipeline.feeder_changes import watch_feeders
from sop_core.pipeline.journeys import journeys_of
from sop_core.pipeline.network import (
    lacking_feeders,
    misfits,
    read_network,
    read_source,
    refuse,
    starts_too_late,
    unknown_names,
    unread_feeds,
    with_records,
)
from sop_core.pipeline.own_feed import OwnFeed, adoption_notes, start_notes
from sop_core.publish.connection_notes import connection_notes
from sop_core.warehouse.adopted_retimings import read_retimings
from sop_core.warehouse.database import Connection, transaction
from sop_core.warehouse.day_results import drop_days, stored_fingerprints
from sop_core.warehouse.source_feeds import source_feeds


class Connected(NamedTuple):
    """The connections of one of our feeds, and what had to be left out to find them."""

    interchanges: Interchanges
    own: OwnFeed
    feeder_changes: Sequence[FeederChange]
    lacking: Sequence[str]  # the feeders' files that are gone or unreadable
    notes: Sequence[Note]
    journeys: Journeys | None = None  # of a retiming

    def feed_with(self, shifts_s: Mapping[str, int]) -> CheckedFeed:
        """Our feed with these shifts from the first date of the retiming on, read back and checked."""
        return self.own.with_shifts(self.interchanges.network.starts_on, shifts_s)


def connect(run: RunContext) -> Connected:
    """Finds the connections with the feeders, and drops the days that an earlier rebuild solved in this workspace."""
    found = find_feed_connections(run.connection, run.project)
    with transaction(run.connection):
        drop_days(run.connection, list(stored_fingerprints(run.connection)))
    return found._replace(journeys=journeys_of(run.project, found.interchanges)) if run.project.config.retime else found


def find_feed_connections(connection: Connection, project: Project) -> Connected:
    """The connections between our feed's lines and the feeders. The terminals' days must have been surveyed."""
    config = project.config
    own, feeders = (source_feeds(connection, project, role) for role in ("departures", "arrivals"))
    is_for_journeys = config.limits.objective == "journeys"
    feeders = {name: feed for name, feed in feeders.items() if not (is_for_journeys and name in config.mirror_sources)}
    refuse([] if own else unread_feeds(connection, "departures"))
    if config.retime is None and not (own and feeders):
        refuse(
            [
                f"{key} is missing. Set it in [defaults]. A run needs no prices only if the arrivals and the "
                "departures are both GTFS feeds, or if it has a [retime] table."
                for key in PRICE_KEYS
            ]
        )
    if not own:
        refuse(['[retime] moves the trips of a GTFS feed, and no source with role = "departures" is a readable one.'])
    network, own_feed = _latest_that_fits(config, *next(iter(own.items())), feeders)
    refuse(unread_feeds(connection, "departures", after=(network.own.source.name, own_feed.name)))
    refuse([*misfits(network), *unknown_names(config, network.own.schedule)])
    refuse(starts_too_late(network, config.starts_on))
    ours = OwnFeed.of(own_feed, network, read_retimings(connection) if config.retime else ())
    starts_on, feeder_changes = watch_feeders(connection, network, ours)
    network, records = with_records(connection, ours.as_today(network, starts_on))
    network = with_decisions(network, config.limits.decisions, project_decisions(project))
    interchanges = find_interchanges(network, records, feed_lines(network))
    lacking = lacking_feeders(connection, network)
    gone = [f"{file} is gone or unreadable, so no connection with it is scored or kept." for file in lacking]
    if not (len(interchanges.connections) or is_for_journeys):
        refuse([*gone, *_why_nobody_changes(network)])
    notes = [*(Note("warning", message) for message in gone), *connection_notes(interchanges)]
    notes += decision_notes(network)
    notes += (*start_notes(ours, network), *adoption_notes(ours, network)) if config.retime else ()
    if others := [each.name for feed in own.values() for each in feed.versions if each != own_feed]:
        message = (
            f"Of our own feeds only {own_feed.name} is scored, and not {some_of(others)}. To plan one of those, "
            "give it a config of its own."
        )
        notes.append(Note("warning", message))
    return Connected(interchanges, ours, feeder_changes, lacking, notes)


def _latest_that_fits(
    config: Config, name: str, own: SourceFeed, feeders: Mapping[str, SourceFeed]
) -> tuple[Network, SourceFeed]:
    """Only one version of our feed can be written again: the last by name that has a date to plan."""
    latest = read_network(config, read_source(config, name, own), feeders)
    for version in reversed(own.versions):
        network = latest if version.path == own.path else replace(latest, own=read_source(config, name, version))
        if network.starting(config.starts_on).planned_dates:
            return network, version
    return latest, own.versions[-1]


def _why_nobody_changes(network: Network) -> Iterator[str]:
    for terminal in network.config.terminals:
        sides = zip((network.own, *network.feeders), (network.own_visits, *network.feeder_visits), strict=True)
        calls = ", and ".join(
            f'"{source.name}" has {sum(map(len, visits[terminal.id])):,} arrivals and departures at '
            f"{some_of(terminal.stops_in(source.name)) or 'no stop'}"
            for (source, _), visits in sides
        )
        yield (
            f'terminal "{terminal.id}": no line calls within 30 minutes of a feeder on the planned dates. In all, '
            f"{calls}. Check `stops`, the sources' `where` and [calendar]."
        )
