"""Makes a retiming's network ready for routing, and has the workers do it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from sop_core.config import Project
from sop_core.errors import Failure, SopError, UsageError, some_of
from sop_core.evaluation.connections.interchanges import Interchanges
from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.journeys.comparison import saved_min
from sop_core.evaluation.journeys.demand import Demand
from sop_core.evaluation.journeys.model import Journeys, find_journeys
from sop_core.evaluation.journeys.routing import Job, Result, RunJobs
from sop_core.evaluation.journeys.scoring import ScoredJourneys
from sop_core.execution.progress import Tally
from sop_core.ingest.stop_counts import StopCounts, read_stop_counts
from sop_core.pipeline.context import RunContext


def journeys_of(project: Project, interchanges: Interchanges) -> Journeys:
    """Raises `UsageError` if the config's file of riders fits none of the stops."""
    journeys, settings = find_journeys(interchanges.network, interchanges.records.lateness), project.config.journeys
    if settings.ridership is None:
        return journeys
    demand = Demand.counted(journeys.places, counts := project_counts(project), settings.station_weight)
    if not demand.arriving.any():
        theirs = some_of([f'"{stop}"' for stop, _ in counts], 3) or "no stop with riders"
        ours = some_of([f'"{place.stop.id}"' for place in journeys.places.places], 3)
        raise UsageError(
            f"journeys.ridership: {settings.ridership} has {theirs}, and fits none of the feeds' stops, such as "
            f"{ours}. Name each stop by its stop_id or its stop_name."
        )
    return replace(journeys, demand=demand)


def project_counts(project: Project) -> StopCounts:
    """The riders that weigh a retiming's journeys, as the file has them now."""
    settings = project.config.journeys
    if settings.ridership is None or project.config.retime is None:
        return {}
    return read_stop_counts(project.folder / Path(settings.ridership).expanduser(), settings.columns)


def journey_gains(
    journeys: Journeys, destinations: Ints, run_jobs: RunJobs
) -> Callable[[Mapping[str, int]], dict[str, float]]:
    """Gives what any shifts take off the mean journey, for each day type on which one can be made."""
    network, weights = journeys.network, journeys.plain_demand.to(destinations)
    today = {
        name: journeys.minutes(name, network.as_minutes({}), destinations, run_jobs) for name in journeys.day_types
    }

    def gains_min(shifts_s: Mapping[str, int]) -> dict[str, float]:
        return {
            name: saved_min(
                weights, before, journeys.minutes(name, network.as_minutes(shifts_s), destinations, run_jobs)
            )
            for name, before in today.items()
            if before.open_min.any()
        }

    return gains_min


def job_runner(run: RunContext, label: str) -> RunJobs:
    """Spreads jobs over the run's workers, and shows their progress under a label."""
    tally = Tally(label, run.on_progress)

    def run_jobs(work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        tally.expect(len(jobs))
        results = []
        for result in run.workers.map(work, jobs, tally.add_one):
            if isinstance(result, Failure):
                raise SopError(f"The trips could not be retimed: {result.reason}")
            results.append(result)
        return results

    return run_jobs


def why_nobody_travels(scored: ScoredJourneys) -> list[str]:
    """A fault, if whole journeys are the objective and there is none."""
    config = scored.journeys.network.config
    if scored.by_day_type or config.limits.objective != "journeys":
        return []
    return [
        f"no trip on the planned dates takes anybody further than a walk of {config.journeys.walk_metres:g} m. Check "
        "the stops' positions, the source's `where`, [calendar] and [journeys]."
    ]
