"""Gathers each line's evidence from a plan, and hands it to the evaluation for the verdicts."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache

from sop_core.config import Project
from sop_core.config.terminal import Terminal
from sop_core.evaluation.backtest.comparison import day_pairs
from sop_core.evaluation.queues.kpis import CURRENT
from sop_core.evaluation.queues.streams import is_coupled
from sop_core.evaluation.verdict.checks import Check
from sop_core.evaluation.verdict.judge import DayTypeVerdicts
from sop_core.evaluation.verdict.line_checks import LineFacts, check_line
from sop_core.evaluation.verdict.line_evidence import LineEvidence, judge_lines
from sop_core.planning.region.plan import RegionPlan, each_proposal
from sop_core.planning.results import Proposal
from sop_core.planning.workings.results import FeedPlan
from sop_core.transit.days import DaySummary
from sop_core.transit.timetable import LineDayType

_FEW_RIDERS = 0.05  # of all the line's; a judgement of what is a scrap of a count


def judge_plan(
    plan: RegionPlan, project: Project, feed: FeedPlan, feed_fault: str | None
) -> dict[str, DayTypeVerdicts]:
    """The verdicts of each day type that has a proposal. `feed_fault` says why the planned feed is not written."""
    evidence = _gather(plan, project, feed, feed_fault)
    return {name: judge_lines(lines, share_a_budget=name in plan.allotments) for name, lines in evidence.items()}


def check_lines(plan: RegionPlan, project: Project) -> dict[LineDayType, tuple[Check, ...]]:
    """The checks of each line of a plan that gets no feed and no verdict."""
    evidence = _gather(plan, project, FeedPlan(), None)
    return {(*line.id, day_type): line.checks for day_type, lines in evidence.items() for line in lines}


def _gather(
    plan: RegionPlan, project: Project, feed: FeedPlan, feed_fault: str | None
) -> dict[str, list[LineEvidence]]:
    """By day type."""
    refusals, shortages = feed.base.in_feed.refusals if feed.base else {}, feed.workings.short_of_vehicles
    calendar = plan.config.calendar
    day_type_of = cache(calendar.day_type)
    evidence: dict[str, list[LineEvidence]] = {}
    for terminal, day_type, proposal in each_proposal(plan):
        summaries = plan.demand.source.summaries[terminal.id]
        same_type = {
            day: each
            for day, each in summaries.items()
            if day_type_of(day) == day_type and calendar.first_date <= day <= calendar.last_date
        }
        cannot_run = {
            line.id: refusals.get((terminal.id, line.id)) or shortages.get((terminal.id, line.id, day_type))
            for line in terminal.lines
        }
        lines = _evidence(plan, project, terminal, day_type, proposal, same_type, cannot_run, feed_fault)
        evidence.setdefault(day_type, []).extend(lines)
    return evidence


def _evidence(
    plan: RegionPlan,
    project: Project,
    terminal: Terminal,
    day_type: str,
    proposal: Proposal,
    same_type: Mapping[date, DaySummary],
    cannot_run: Mapping[str, str | None],
    feed_fault: str | None,
) -> Iterator[LineEvidence]:
    history = plan.histories[terminal.id, day_type]
    scored, fitted = day_pairs(proposal.scores, "scored"), day_pairs(proposal.scores, "fitted")
    with_current = {score.line_id for score in proposal.scores if score.timetable == CURRENT}
    sources = (each for each in plan.config.sources if each.role == "arrivals" and terminal.stops_in(each.name))
    has_boardings = bool(proposal.period_s) and any(each.recorded_at == "boarding" for each in sources)
    for line in terminal.lines:
        facts = LineFacts(
            line,
            days={day: same_type[day] for day in history.final},
            same_type=same_type,
            changed_on=history.changed_on,
            pairs=scored[line.id],
            current_s=proposal.current.get(line.id),
            proposals_s=[fit.proposed[line.id] for fit in (proposal.final, proposal.backtest) if fit],
            guessed_prices=project.guessed.prices(terminal, line),
            knows_rest_of_line=_knows_rest_of_line(proposal, line.id),
            rescheduled_on=history.rescheduled_on,
            fall=history.fall,
            cannot_run=cannot_run[line.id],
            period_s=proposal.period_s,
            has_boardings=has_boardings,
            feed_fault=feed_fault,
        )
        yield LineEvidence(
            terminal.id,
            line.id,
            is_coupled(terminal),
            feeds_terminal_id=line.feeds.terminal if line.feeds else None,
            fit_days=len(history.fitted if history.scored else history.final) if proposal.backtest else 0,
            scored_days=len(history.scored) if proposal.backtest else 0,
            has_current=line.id in with_current,
            pairs=scored[line.id],
            earlier_pairs=fitted[line.id],
            checks=tuple(check_line(facts)),
            doubts=tuple(doubt for doubt in proposal.doubts if doubt.line_id == line.id),
            assumed=line.assume,
            is_unchanged=proposal.is_unchanged(line.id),
        )


def _knows_rest_of_line(proposal: Proposal, line_id: str) -> bool:
    """A handful of riders at a few of the stops is a scrap of a count, and does not show that the line is empty."""
    kpis, counts = [each.kpis for each in proposal.scores if each.line_id == line_id], proposal.loads[line_id].later
    later, everyone = sum(each.later_passengers for each in kpis), sum(each.passengers for each in kpis)
    if not (later and counts):
        return False
    stops = {stop.stop_id for stop in counts.stops[1:] if stop.may_board}
    return later >= _FEW_RIDERS * everyone or 2 * len(counts.counted_stop_ids) >= len(stops)
