"""The stages of a retiming: survey, connect, retime and judge. Without `[retime]` they only score today's trips."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sop_core.config import Project
from sop_core.config.schema import PRICE_KEYS
from sop_core.errors import Failure, SopError, listing, some_of
from sop_core.evaluation.connections.gain_range import gain_range
from sop_core.evaluation.connections.interchanges import Interchanges, find_interchanges, score_timetables
from sop_core.evaluation.connections.meetings import feed_lines, line_names
from sop_core.evaluation.connections.waits import Ints
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.shift_rules import broken_shift_rules
from sop_core.evaluation.verdict.shift_evidence import judge_retiming
from sop_core.execution.progress import Tally
from sop_core.gtfs_export.shifted_feed import shifted_feed
from sop_core.pipeline.context import RunContext, Stages
from sop_core.pipeline.loading import survey
from sop_core.pipeline.network import misfits, read_network, read_source, refuse, unknown_names, with_records
from sop_core.publish.advice import Advice, Retiming
from sop_core.publish.connection_notes import connection_notes, retiming_notes
from sop_core.retiming.problem import ShiftProblem
from sop_core.retiming.results import ShiftPlan
from sop_core.warehouse.database import Connection, transaction
from sop_core.warehouse.day_results import drop_days, stored_fingerprints
from sop_core.warehouse.source_feeds import source_feeds

_FAULTS_SHOWN = 5


def advise(run: RunContext, stages: Stages) -> Advice:
    stages.call(survey, run)
    interchanges = stages.call(connect, run)
    plan = stages.call(retime, run, interchanges)
    stages.count(proposals_fitted=int(plan is not None))
    return stages.call(judge, run, interchanges, plan)


def connect(run: RunContext) -> Interchanges:
    """Finds the connections with the feeders, and drops the days that an earlier rebuild solved in this workspace."""
    interchanges = find_feed_connections(run.connection, run.project)
    with transaction(run.connection):
        drop_days(run.connection, list(stored_fingerprints(run.connection)))
    return interchanges


def find_feed_connections(connection: Connection, project: Project) -> Interchanges:
    """The connections between our feed's lines and the feeders. The terminals' days must have been surveyed."""
    config = project.config
    own, feeders = (source_feeds(connection, project, role) for role in ("departures", "arrivals"))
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
    network = read_network(config, read_source(config, *next(iter(own.items()))), feeders)
    refuse([*misfits(network), *unknown_names(config, network.own.schedule)])
    network, records = with_records(connection, network)
    interchanges = find_interchanges(network, records, feed_lines(network))
    if not len(interchanges.connections):
        refuse(list(_why_nobody_changes(network)))
    return interchanges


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


def retime(run: RunContext, interchanges: Interchanges) -> ShiftPlan | None:
    """Finds the best shifts, if the config asks for a retiming."""
    if (limits := run.project.config.retime) is None:
        return None
    # Imported here so that a rebuild does not wait for SciPy to load.
    from sop_core.retiming import planner
    from sop_core.retiming.cut import best_shifts

    tally = Tally("Retiming", run.on_progress)

    def solve_all(problems: Sequence[ShiftProblem]) -> list[Ints]:
        tally.expect(len(problems))
        solved = []
        for result in run.workers.map(best_shifts, problems, tally.add_one):
            if isinstance(result, Failure):
                raise SopError(f"The trips could not be retimed: {result.reason}")
            solved.append(result)
        return solved

    return planner.retime(interchanges, limits, solve_all)


def judge(run: RunContext, interchanges: Interchanges, plan: ShiftPlan | None) -> Advice:
    """Scores the connections, writes and checks the feed, and gives the verdicts. Refuses shifts that break a rule."""
    network, names = interchanges.network, line_names(interchanges.network)
    notes = list(connection_notes(interchanges))
    if plan is None:
        return Advice(None, None, replace(score_timetables(interchanges, None), line_names=names), notes)
    shifts_s, proposed = _checked_shifts(network, plan), interchanges.connections.today.shifted(plan.shifts_min)
    scored = replace(score_timetables(interchanges, proposed), line_names=names, moved_trip_ids=shifts_s.keys())
    feed = shifted_feed(source_feeds(run.connection, run.project)[network.own.source.name], network.trips, shifts_s)
    points = list(gain_range(interchanges, proposed))
    verdicts = judge_retiming(run.project, scored, plan.shifts_min, plan.backtest, points, feed.fault)
    retiming = Retiming(plan, shifts_s, scored, points, verdicts)
    return Advice(retiming, feed, scored, [*notes, *retiming_notes(retiming)])


def _checked_shifts(network: Network, plan: ShiftPlan) -> dict[str, int]:
    shifts = zip(network.trips, plan.shifts_min.tolist(), strict=True)
    shifts_s = {trip.id: 60 * minutes for trip, minutes in shifts if minutes}
    if broken := broken_shift_rules(network, network.config.limits, shifts_s):
        faults = [f"{rule}: trips {' and '.join(trip_ids)}" for rule, trip_ids in broken[:_FAULTS_SHOWN]]
        heading = "The shifts break their rules, so nothing was published"
        raise SopError(f"{listing(heading, faults)}\nThis is a fault of the planner. Please report it.")
    return shifts_s
