"""The stages that find the connections with the feeders, retime our trips to them, and score them."""

from collections.abc import Iterator, Sequence

from sop_core.config import Project
from sop_core.config.schema import PRICE_KEYS
from sop_core.errors import Failure, SopError, listing, some_of
from sop_core.evaluation.connections.gain_range import gain_range
from sop_core.evaluation.connections.interchanges import Interchanges, find_interchanges, score_timetables
from sop_core.evaluation.connections.meetings import feed_lines
from sop_core.evaluation.connections.waits import Ints
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.shift_rules import broken_shift_rules
from sop_core.evaluation.verdict.shift_evidence import judge_retiming
from sop_core.execution.progress import Tally
from sop_core.pipeline.context import RunContext
from sop_core.pipeline.network import (
    feed_files,
    files_set_aside,
    misfits,
    read_feed,
    read_network,
    refuse,
    unknown_names,
    with_records,
)
from sop_core.planning.demand.linked_demand import LinkedDemand
from sop_core.planning.region.plan import RegionPlan
from sop_core.planning.workings.results import FeedPlan
from sop_core.publish.outputs import ConnectionOutputs, RetimingOutputs, RunOutputs
from sop_core.publish.previous import PreviousRun
from sop_core.retiming.problem import ShiftProblem
from sop_core.retiming.results import Retiming
from sop_core.warehouse.database import Connection, transaction
from sop_core.warehouse.day_results import drop_days, stored_fingerprints
from sop_core.warehouse.day_store import DayStore

_FAULTS_SHOWN = 5


def connect(run: RunContext) -> Interchanges:
    """Finds the connections with the feeders, and drops the days that an earlier rebuild solved in this workspace."""
    interchanges = find_feed_connections(run.connection, run.project)
    with transaction(run.connection):
        drop_days(run.connection, list(stored_fingerprints(run.connection)))
    return interchanges


def find_feed_connections(connection: Connection, project: Project) -> Interchanges:
    """The connections between our feed's lines and the feeders. The terminals' days must have been surveyed."""
    config = project.config
    own, feeders = (feed_files(connection, project, role) for role in ("departures", "arrivals"))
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
    network = read_network(config, read_feed(own[0]), feeders)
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


def retime(run: RunContext, interchanges: Interchanges) -> Retiming | None:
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


def judge(
    run: RunContext, run_id: str, interchanges: Interchanges, retiming: Retiming | None, previous: PreviousRun
) -> RunOutputs:
    """Scores today's connections and any retimed ones, and gives the verdicts. Refuses shifts that break a rule."""
    project, config = run.project, run.project.config
    connections, verdicts = ConnectionOutputs(score_timetables(interchanges, None)), {}
    if retiming:
        proposed = interchanges.connections.today.shifted(retiming.shifts_min)
        scored, points = score_timetables(interchanges, proposed), list(gain_range(interchanges, proposed))
        own_feed = feed_files(run.connection, project, "departures")[0].path
        shifts_s = _checked_shifts(interchanges.network, retiming)
        connections = ConnectionOutputs(scored, RetimingOutputs(retiming, shifts_s, own_feed, points))
        verdicts = judge_retiming(project, scored, retiming.shifts_min, retiming.backtest, points)
    no_days = DayStore(run.connection, config, {terminal.id: {} for terminal in config.terminals})
    return RunOutputs(
        run_id=run_id,
        project=project,
        summaries=no_days.summaries,
        plan=RegionPlan(LinkedDemand(no_days, config, {}, {})),
        scenarios={},
        timetables=[],
        verdicts=verdicts,
        failed_terminals={},
        set_aside=tuple(files_set_aside(run.connection)),
        previous=previous,
        feed=FeedPlan(),
        connections=connections,
    )


def _checked_shifts(network: Network, retiming: Retiming) -> dict[str, int]:
    shifts = zip(network.trips, retiming.shifts_min.tolist(), strict=True)
    shifts_s = {trip.id: 60 * minutes for trip, minutes in shifts if minutes}
    if broken := broken_shift_rules(network, network.config.limits, shifts_s):
        faults = [f"{rule}: trips {' and '.join(trip_ids)}" for rule, trip_ids in broken[:_FAULTS_SHOWN]]
        heading = "The shifts break their rules, so nothing was published"
        raise SopError(f"{listing(heading, faults)}\nThis is a fault of the planner. Please report it.")
    return shifts_s
