"""Makes a retiming's network ready for routing, and has the workers do it."""

from collections.abc import Callable, Mapping, Sequence

from sop_core.config import Project
from sop_core.errors import Failure, SopError
from sop_core.evaluation.connections.interchanges import Interchanges
from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.journeys.comparison import saved_min
from sop_core.evaluation.journeys.model import Journeys, find_journeys
from sop_core.evaluation.journeys.routing import Job, Result, RunJobs
from sop_core.evaluation.journeys.scoring import ScoredJourneys
from sop_core.execution.progress import Tally
from sop_core.pipeline.context import RunContext


def journeys_of(project: Project, interchanges: Interchanges) -> Journeys:
    return find_journeys(interchanges.network, interchanges.records.lateness)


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
