"""The stages of a retiming: survey, connect, retime and judge. Without `[retime]` they only score today's trips."""

from collections.abc import Sequence
from dataclasses import replace

from sop_core.errors import SopError, listing
from sop_core.evaluation.connections.gain_range import gain_range
from sop_core.evaluation.connections.interchanges import score_timetables
from sop_core.evaluation.connections.lines import line_names
from sop_core.evaluation.feeds.kept_decisions import broken_decisions
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.shift_rules import BrokenShiftRule, ShiftsS, broken_shift_rules
from sop_core.evaluation.journeys.scoring import score_journeys
from sop_core.evaluation.verdict.shift_evidence import judge_retiming
from sop_core.pipeline.connecting import Connected, connect
from sop_core.pipeline.context import RunContext, Stages
from sop_core.pipeline.journeys import job_runner, why_nobody_travels
from sop_core.pipeline.loading import survey
from sop_core.pipeline.network import (
    refuse,
)
from sop_core.pipeline.shift_outcomes import follow_retimings
from sop_core.pipeline.standing_retiming import retime_unless_adopted_stands
from sop_core.publish.advice import Advice, Retiming
from sop_core.publish.connection_notes import retiming_notes
from sop_core.publish.feeder_change_rows import feeder_change_notes
from sop_core.publish.journey_notes import journey_notes
from sop_core.publish.shift_outcome_rows import shift_outcome_notes
from sop_core.retiming import planner
from sop_core.retiming.results import ShiftPlan
from sop_core.transit.decisions import Decision

_FAULTS_SHOWN = 5


def advise(run: RunContext, stages: Stages) -> Advice:
    stages.call(survey, run)
    found = stages.call(connect, run)
    plan = stages.call(retime, run, found)
    stages.count(proposals_fitted=int(plan is not None))
    advice = stages.call(judge, run, found, plan)
    retiming = advice.details if isinstance(advice.details, Retiming) else None
    told = feeder_change_notes(found.interchanges.network, found.feeder_changes, retiming)
    return replace(advice, notes=[*told, *advice.notes], feeder_changes=found.feeder_changes)


def retime(run: RunContext, found: Connected) -> ShiftPlan | None:
    """Finds the best shifts, if the config asks for a retiming."""
    if (limits := run.project.config.retime) is None:
        return None
    run_jobs = job_runner(run, "Retiming")
    if found.journeys and found.journeys.is_large:
        run.workers.get_ready()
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
