"""The stages of one run. Each is a function, and its signature shows what it needs from those before it.

A rebuild runs ingest, survey, propose, solve, judge and publish; `propose` is in `proposals.py`, and `publish` in
`publishing.py`. Proposals come before the days' optima, since a terminal that another feeds gets its arrivals from a
proposal. A run that rebuilds nothing has the three stages of `connections.py` in place of propose, solve and judge.
A run that finds nothing changed goes from ingest straight to `republish`.
"""

from functools import partial

from sop_core.evaluation.queues.streams import is_coupled
from sop_core.execution.head_start import is_large_rebuild
from sop_core.execution.progress import Tally
from sop_core.pipeline.context import EVERY_DATE, RunContext
from sop_core.pipeline.daily import SolvedDays, update_days
from sop_core.pipeline.feed import FeedSurvey, plan_feed
from sop_core.pipeline.inputs import (
    by_terminal,
    refuse_cut_windows,
    refuse_unreadable_sources,
)
from sop_core.pipeline.network import files_set_aside
from sop_core.pipeline.outcomes import follow_adoptions
from sop_core.pipeline.proposals import Proposals, with_failures
from sop_core.pipeline.rebuilt_connections import rebuilt_connections
from sop_core.planning.region.judging import judge_plan
from sop_core.planning.region.plan import RegionPlan, choose_timetables
from sop_core.planning.whole_line.following import follow_lines
from sop_core.publish.line_rows import line_notes
from sop_core.publish.outcome_rows import outcome_notes
from sop_core.publish.outputs import RunOutputs
from sop_core.publish.previous import PreviousRun
from sop_core.warehouse.adoptions import read_adoptions
from sop_core.warehouse.day_store import DayStore, open_day_store
from sop_core.warehouse.day_summaries import forget_survey
from sop_core.warehouse.later_riders import Paths
from sop_core.warehouse.loading import load_sources

_COUPLED_DAYS_WORTH_WORKERS = 40  # each may need HiGHS


def ingest(run: RunContext) -> int:
    """Loads the source files that are new or changed, and returns how many they were."""
    progress = partial(run.on_progress, "Reading files")
    files_read = load_sources(
        run.connection, run.project, reread=run.redo, on_progress=progress, on_batch=lambda *_: _start_workers(run)
    )
    refuse_unreadable_sources(run.connection)
    return files_read


def survey(run: RunContext, paths: Paths | None = None) -> DayStore:
    """Finds the days that each terminal has records for, with the riders along the lines that have `paths`."""
    config = run.project.config
    refuse_cut_windows(run.connection, config)
    _start_workers(run)
    if run.redo == EVERY_DATE:
        forget_survey(run.connection)
    days = open_day_store(run.connection, config, paths)
    coupled_days = sum(len(days.summaries[terminal.id]) for terminal in config.terminals if is_coupled(terminal))
    if config.job == "rebuild" and coupled_days >= _COUPLED_DAYS_WORTH_WORKERS:
        run.workers.get_ready()
    return days


def _start_workers(run: RunContext) -> None:
    """At the first sign of work for a large region, so that they have loaded their code when it comes."""
    if is_large_rebuild(run.project.config):
        run.workers.get_ready()


def solve(run: RunContext, days: DayStore, plan: RegionPlan) -> SolvedDays:
    """Stores the demand, the optimum and the KPIs of each day that is new or changed."""
    tally = Tally("Solving days", run.on_progress)
    return update_days(run.connection, days, plan.demand, run.workers, tally, run.redo)


def judge(
    run: RunContext,
    run_id: str,
    days: DayStore,
    proposals: Proposals,
    solved: SolvedDays,
    previous: PreviousRun,
    feed: FeedSurvey,
) -> RunOutputs:
    """Decides all that is still open: the verdicts, which timetables are published, and which vehicle runs what."""
    failed = with_failures(proposals.failed_terminals, list(solved.failures.items()))
    timetables = choose_timetables(proposals.plan, failed, previous.timetables, previous.vehicles)
    feed_plan = plan_feed(feed, timetables)
    connections, notes = rebuilt_connections(run, proposals.plan, timetables, feed_plan)
    lines = follow_lines(proposals.plan, feed_plan, feed.found_paths)
    outcomes = follow_adoptions(run.project.config, read_adoptions(run.connection), days)
    return RunOutputs(
        run_id=run_id,
        project=run.project,
        summaries=days.summaries,
        plan=proposals.plan,
        scenarios=proposals.scenarios,
        timetables=timetables,
        verdicts=judge_plan(proposals.plan, run.project, feed_plan),
        failed_terminals=failed,
        set_aside=(*files_set_aside(run.connection), *by_terminal(failed)),
        previous=previous,
        feed=feed_plan,
        connections=connections,
        notes=[*outcome_notes(outcomes), *notes, *line_notes(lines)],
        lines=lines,
        outcomes=outcomes,
    )
