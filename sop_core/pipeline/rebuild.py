"""The stages of a rebuild: survey, propose, solve and judge.

Proposals come before the days' optima, since a terminal that another feeds gets its arrivals from a proposal.
"""

from collections.abc import Sequence
from dataclasses import replace

from sop_core.evaluation.queues.streams import is_coupled
from sop_core.execution.progress import Tally
from sop_core.fingerprints import digest
from sop_core.gtfs_export.checked_feed import FEED_FILE, CheckedFeed
from sop_core.gtfs_export.rebuilt_feed import feed_again, rebuilt_feed
from sop_core.pipeline.context import RunContext, Stages
from sop_core.pipeline.daily import SolvedDays, update_days
from sop_core.pipeline.feed import FeedSurvey, dates_of_a_new_feed, plan_feed, survey_feed
from sop_core.pipeline.loading import survey
from sop_core.pipeline.outcomes import follow_adoptions
from sop_core.pipeline.proposals import Proposals, propose, with_failures
from sop_core.pipeline.publishing import settings_digest
from sop_core.pipeline.rebuilt_connections import rebuilt_connections
from sop_core.planning.region.judging import judge_plan
from sop_core.planning.region.plan import PlannedTimetable, RegionPlan, choose_timetables
from sop_core.planning.region.scenarios import ScenarioPlan, compare_scenarios
from sop_core.planning.whole_line.following import follow_lines
from sop_core.planning.workings.results import FeedPlan
from sop_core.publish.advice import Advice, FailedTerminal, Rebuild
from sop_core.publish.connection_notes import connection_notes
from sop_core.publish.previous import PreviousRun
from sop_core.publish.rebuild_notes import rebuild_notes
from sop_core.warehouse.adoptions import read_adoptions
from sop_core.warehouse.day_store import DayStore

# A worker takes over a second to start. Either of these brings more work than that.
_TERMINALS_WORTH_WORKERS = 20
_COUPLED_DAYS_WORTH_WORKERS = 40  # each may need HiGHS


def advise(run: RunContext, stages: Stages, previous: PreviousRun) -> Advice:
    run, feed, days, proposals = fit_proposals(run, stages, previous)
    solved = stages.call(solve, run, days, proposals.plan)
    stages.count(days_solved=solved.line_days)
    return stages.call(judge, run, feed, proposals, solved, previous)


def fit_proposals(
    run: RunContext, stages: Stages, previous: PreviousRun
) -> tuple[RunContext, FeedSurvey, DayStore, Proposals]:
    """The stages up to the proposals. The context that comes back has the keys that the feed supplies."""
    terminals = run.project.config.terminals
    if len(terminals) >= _TERMINALS_WORTH_WORKERS:
        run.workers.get_ready()
    feed = survey_feed(run.connection, run.project)
    run = replace(run, project=feed.project)
    days = stages.call(survey, run, feed.paths)
    if sum(len(days.summaries[each.id]) for each in terminals if is_coupled(each)) >= _COUPLED_DAYS_WORTH_WORKERS:
        run.workers.get_ready()
    proposals = stages.call(propose, run, days, previous)
    stages.count(proposals_fitted=proposals.fitted)
    return run, feed, days, proposals


def solve(run: RunContext, days: DayStore, plan: RegionPlan) -> SolvedDays:
    """Stores the demand, the optimum and the KPIs of each day that is new or changed."""
    tally = Tally("Solving days", run.on_progress)
    return update_days(run.connection, days, plan.demand, run.workers, tally, run.redo)


def judge(
    run: RunContext, in_feed: FeedSurvey, proposals: Proposals, solved: SolvedDays, previous: PreviousRun
) -> Advice:
    """Decides all that is still open: which timetables are published, which vehicle runs what, and the verdicts."""
    plan, reasons = proposals.plan, with_failures(proposals.failed_terminals, list(solved.failures.items()))
    timetables = choose_timetables(plan, reasons, previous.timetables, previous.vehicles)
    stale = {each.terminal.id for each in timetables if each.is_stale}
    failed = {key: FailedTerminal(reason, key in stale) for key, reason in reasons.items()}
    feed_plan = plan_feed(in_feed, timetables)
    feed = _checked_feed(run, feed_plan, timetables)
    connections, feeder_changes, notes = rebuilt_connections(run, plan, timetables, feed_plan)
    verdicts = judge_plan(plan, run.project, feed_plan, feed.fault)
    rebuild = Rebuild(
        plan=plan,
        scenarios=proposals.scenarios,
        scenario_days=compare_scenarios(plan, proposals.scenarios, run.project, verdicts),
        timetables=timetables,
        verdicts=verdicts,
        workings=feed_plan.workings,
        lines=follow_lines(plan, feed_plan, in_feed.found_paths),
        outcomes=follow_adoptions(plan.config, read_adoptions(run.connection), plan.demand.source),
        previous=previous,
        line_names=in_feed.line_names,
    )
    notes += rebuild_notes(run.connection, run.project, rebuild, failed)
    notes += connection_notes(connections.interchanges) if connections else ()
    # A failure may not happen again, and the account of a new feed's fault names a date.
    has_scenarios = all(
        isinstance(each, ScenarioPlan) and not each.plan.failures for each in proposals.scenarios.values()
    )
    may_repeat = has_scenarios and not failed and not (feed.fault and feed_plan.workings.days and not feed_plan.base)
    may_repeat &= not (connections and connections.interchanges.network.is_planned_from_today)
    return Advice(rebuild, feed, connections, notes, failed, may_repeat, feeder_changes=feeder_changes)


def _checked_feed(run: RunContext, plan: FeedPlan, timetables: Sequence[PlannedTimetable]) -> CheckedFeed:
    """The published run's feed if it was made from the same inputs, and else a new one."""
    config, last = run.project.config, run.reusable_run()
    departures = [(each.terminal.id, each.day_type, each.departures_s, each.vehicles) for each in timetables]
    inputs_digest = digest(settings_digest(run), departures)
    if last and (kept := last.manifest.feed) and kept.inputs_digest == inputs_digest:
        content = feed_again(last.folder / FEED_FILE, kept.new_day_types, config, dates_of_a_new_feed(config))
        return CheckedFeed(content, kept.notes, kept.checks, None, kept.new_day_types, inputs_digest)
    return replace(rebuilt_feed(plan, config), inputs_digest=inputs_digest)
