"""The stage that fits the proposals."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from sop_core.config.schema import Scenario
from sop_core.errors import Failure, SopError, UsageError, listing
from sop_core.execution.progress import Tally
from sop_core.pipeline.context import EVERY_DATE, RunContext
from sop_core.pipeline.inputs import (
    by_terminal,
    terminals_without_records,
)
from sop_core.planning.proposals import proposing
from sop_core.planning.region.plan import RegionPlan
from sop_core.planning.region.planner import RegionPlanner
from sop_core.planning.region.scenarios import ScenarioPlan
from sop_core.planning.results import Proposal
from sop_core.publish.previous import PreviousRun
from sop_core.warehouse.adoptions import read_adoptions
from sop_core.warehouse.day_store import DayStore
from sop_core.warehouse.proposal_cache import open_proposal_cache


@dataclass(frozen=True)
class Proposals:
    """The plan of the config and of each of its scenarios, and how many proposals had to be fitted for them."""

    plan: RegionPlan
    scenarios: dict[str, ScenarioPlan | Failure]
    failed_terminals: dict[str, str]  # with the reason
    fitted: int


def propose(run: RunContext, days: DayStore, previous: PreviousRun) -> Proposals:
    """Fits and backtests a timetable for each terminal and day type, and again for each scenario."""
    config, tally = run.project.config, Tally("Fitting proposals", run.on_progress)

    def run_jobs(jobs: Sequence[proposing.ProposalJob]) -> list[Proposal | Failure]:
        tally.expect(len(jobs))
        return run.workers.map(proposing.propose, jobs, tally.add_one)

    without_records = terminals_without_records(config, days.summaries)
    cache = open_proposal_cache(run.connection, trusted=run.redo is None)
    may_stand = config.planning.keep_proposal and run.redo != EVERY_DATE
    incumbents, adoptions = previous.incumbents if may_stand else {}, read_adoptions(run.connection)
    planner = RegionPlanner(config, days, cache, run_jobs, previous.timetables, incumbents, adoptions)
    plan = planner.plan()
    failed = with_failures(without_records, [(key[0], failure) for key, failure in plan.failures.items()])
    if plan.failures and not plan.proposals:
        raise SopError(listing("No terminal could be planned", by_terminal(failed)))
    scenarios = {scenario.name: _plan_scenario(planner, scenario) for scenario in config.scenarios}
    cache.drop_unused()
    return Proposals(plan, scenarios, failed, tally.total)


def _plan_scenario(planner: RegionPlanner, scenario: Scenario) -> ScenarioPlan | Failure:
    """A share of today's total is also planned at 100%, which parts its own effect from that of better times."""
    try:
        planned = ScenarioPlan(planner.plan(scenario))
    except UsageError as error:
        return Failure(str(error))
    region = planned.plan.demand.config.region
    with suppress(UsageError):  # today's total may be too small for the rules
        if region.as_today() != region:
            return planned._replace(
                with_todays_total=planner.plan(scenario.model_copy(update={"region": region.as_today()}))
            )
    return planned


def with_failures(reasons: Mapping[str, str], failures: Sequence[tuple[str, Failure]]) -> dict[str, str]:
    """The reason for each terminal that is set aside. A terminal keeps its first one."""
    merged = dict(reasons)
    for terminal_id, failure in failures:
        merged.setdefault(terminal_id, failure.reason)
    return merged
