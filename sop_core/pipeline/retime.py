"""The stages of a retiming: survey, connect, retime and judge. Without `[retime]` they only score today's trips."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sop_core.config import Project
from sop_core.config.schema import PRICE_KEYS, Config
from sop_core.errors import SopError, listing, some_of
from sop_core.evaluation.connections.feeder_changes import FeederChange
from sop_core.evaluation.connections.gain_range import gain_range
from sop_core.evaluation.connections.interchanges import Interchanges, find_interchanges, score_timetables
from sop_core.evaluation.connections.lines import feed_lines, line_names
from sop_core.evaluation.feeds.kept_decisions import broken_decisions
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.shift_rules import BrokenShiftRule, ShiftsS, broken_shift_rules
from sop_core.evaluation.journeys.model import Journeys
from sop_core.evaluation.journeys.scoring import score_journeys
from sop_core.evaluation.verdict.shift_evidence import judge_retiming
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs_export.checked_feed import CheckedFeed
from sop_core.notes import Note
from sop_core.pipeline.context import RunContext, Stages
from sop_core.pipeline.decisions import decision_notes, project_decisions, with_decisions
from sop_core.pipeline.feeder_changes import watch_feeders
from sop_core.pipeline.journeys import job_runner, journeys_of, why_nobody_travels
from sop_core.pipeline.loading import survey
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
from sop_core.pipeline.shift_outcomes import follow_retimings
from sop_core.pipeline.standing_retiming import retime_unless_adopted_stands
from sop_core.publish.advice import Advice, Retiming
from sop_core.publish.connection_notes import connection_notes, retiming_notes
from sop_core.publish.feeder_change_rows import feeder_change_notes
from sop_core.publish.journey_notes import journey_notes
from sop_core.publish.shift_outcome_rows import shift_outcome_notes
from sop_core.retiming import planner
from sop_core.retiming.results import ShiftPlan
from sop_core.transit.decisions import Decision
from sop_core.warehouse.adopted_retimings import read_retimings
from sop_core.warehouse.database import Connection, transaction
from sop_core.warehouse.day_results import drop_days, stored_fingerprints
from sop_core.warehouse.source_feeds import source_feeds

_FAULTS_SHOWN = 5


class Connected(NamedTuple):
    """The connections of one of our feeds, and what had to be left out to find them."""

    interchanges: Interchanges
    own: OwnFeed
    feeder_changes: Sequence[FeederChange]
    lacking: Sequence[str]  # the feeders' files that are gone or unreadable
    notes: Sequence[Note]
    journeys: Journeys | None = None  # of a retiming

    @property
    def own_feed(self) -> SourceFeed:
        return self.own.files

    def feed_with(self, shifts_s: Mapping[str, int]) -> CheckedFeed:
        """Our feed with these shifts from the first date of the retiming on, read back and checked."""
        return self.own.with_shifts(self.interchanges.network.starts_on, shifts_s)


def advise(run: RunContext, stages: Stages) -> Advice:
    stages.call(survey, run)
    found = stages.call(connect, run)
    plan = stages.call(retime, run, found)
    stages.count(proposals_fitted=int(plan is not None))
    advice = stages.call(judge, run, found, plan)
    retiming = advice.details if isinstance(advice.details, Retiming) else None
    told = feeder_change_notes(found.interchanges.network, found.feeder_changes, retiming)
    return replace(advice, notes=[*told, *advice.notes], feeder_changes=found.feeder_changes)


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
    interchanges, lacking = (
        find_interchanges(network, records, feed_lines(network)),
        lacking_feeders(connection, network),
    )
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


def retime(run: RunContext, found: Connected) -> ShiftPlan | None:
    """Finds the best shifts, if the config asks for a retiming."""
    if (limits := run.project.config.retime) is None:
        return None
    run_jobs = job_runner(run, "Retiming")
    if limits.objective == "repair":
        return planner.mend(found.interchanges, limits, found.feeder_changes, found.journeys, run_jobs)
    return retime_unless_adopted_stands(run.project, found.own, found.interchanges, found.journeys, run_jobs)


def judge(run: RunContext, found: Connected, plan: ShiftPlan | None) -> Advice:
    """Scores the connections, writes and checks the feed, and gives the verdicts. Refuses shifts that break a rule."""
    interchanges, network = found.interchanges, found.interchanges.network
    proposed = interchanges.connections.today.shifted(plan.shifts_min) if plan else None
    scored = replace(score_timetables(interchanges, proposed), line_names=line_names(network))
    may_repeat = not network.is_planned_from_today
    if not (plan and proposed and found.journeys):
        return Advice(None, None, scored, found.notes, may_repeat=may_repeat)
    shifts_s = _checked_shifts(network, plan)
    scored = replace(scored, moved_trip_ids=shifts_s.keys())
    feed, points = found.feed_with(shifts_s), list(gain_range(interchanges, proposed))
    others = [*(each.shifts_min for each in plan.looser_limits), *plan.if_kept.values()]
    others = others if network.config.limits.objective == "journeys" else []
    journeys = score_journeys(found.journeys, plan.shifts_min, others, job_runner(run, "Routing journeys"))
    refuse(why_nobody_travels(journeys))
    verdicts = judge_retiming(
        run.project, scored, plan.shifts_min, plan.backtest, points, feed.fault, found.lacking, journeys
    )
    if plan.stays_because:
        still = (name for name in verdicts if not plan.shifts_min[network.days_by_day_type[name] > 0].any())
        verdicts |= {name: verdicts[name].because(plan.stays_because) for name in still}
    outcomes = [] if plan.is_draft else list(follow_retimings(run, found.own, interchanges))
    retiming = Retiming(plan, shifts_s, scored, points, verdicts, journeys, outcomes)
    notes = [*shift_outcome_notes(outcomes), *found.notes, *retiming_notes(retiming), *journey_notes(journeys)]
    return Advice(retiming, feed, scored, notes, may_repeat=may_repeat)


def broken_rules(network: Network, shifts_s: ShiftsS, decisions: Sequence[Decision]) -> list[BrokenShiftRule]:
    """The final check, which shares no code with the optimiser."""
    planned = network.all_planned_dates
    broken = broken_shift_rules(network.config, network.own, network.feeders, shifts_s, planned, network.adopted_s)
    if network.config.limits.objective == "journeys":  # its connections are judged by routing their riders again
        broken = [each for each in broken if each.rule != "connection"]
    return broken + broken_decisions(
        decisions, network.own.schedule, network.planned_trip_ids, shifts_s, network.adopted_s
    )


def _checked_shifts(network: Network, plan: ShiftPlan) -> dict[str, int]:
    shifts_s = network.as_seconds(plan.shifts_min)
    if not plan.is_draft and (broken := broken_rules(network, shifts_s, network.decisions)):
        faults = [f"{rule}: trips {' and '.join(trip_ids)}" for rule, trip_ids in broken[:_FAULTS_SHOWN]]
        heading = "The shifts break their rules, so nothing was published"
        raise SopError(f"{listing(heading, faults)}\nThis is a fault of the planner. Please report it.")
    return shifts_s
