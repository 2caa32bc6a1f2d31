"""Makes the proposal for one terminal and day type, with its backtest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from sop_core.config.schema import Planning
from sop_core.config.terminal import Terminal
from sop_core.errors import Failure
from sop_core.evaluation.backtest.periods import counting_period_s
from sop_core.evaluation.backtest.replay import replay_days
from sop_core.evaluation.backtest.scoring import (
    BacktestDays,
    PlayedDay,
    PlayedHistory,
    latest_current,
    play_current,
    rules_broken_by_current,
    score_timetables,
)
from sop_core.evaluation.queues.simulation import Simulator
from sop_core.evaluation.queues.streams import is_coupled
from sop_core.evaluation.verdict.doubts import measure_doubts
from sop_core.evaluation.verdict.trial import Trial, evened_scores
from sop_core.planning.changes.best_changes import best_changes
from sop_core.planning.changes.margin import measure_margin
from sop_core.planning.changes.today import Today
from sop_core.planning.demand.turnover import turnover
from sop_core.planning.proposals.baselines import simple_timetables
from sop_core.planning.proposals.curves import (
    answer_questions,
    curve_length,
    tradeoff_curve,
    usual_departures,
    wait_for_slot,
)
from sop_core.planning.proposals.fitting import Fit, NoTimetable, clock_face_premium, fit_timetable
from sop_core.planning.proposals.last_trips import last_trips
from sop_core.planning.proposals.methods import with_best_methods
from sop_core.planning.proposals.model import SolverLimits, TerminalModel
from sop_core.planning.proposals.standing import Incumbent, held_plans, reason_to_drop, reason_to_replace
from sop_core.planning.results import Answer, BudgetShare, FitResult, Proposal, Stage, Standing, timetable_of
from sop_core.planning.whole_line.loads import measure_loads
from sop_core.solver.region.joint import Effort
from sop_core.transit.timetable import Timetable

# The work of a search grows with labels x days x slots, so a small fit can afford a wide one. Both are
# judgements, which trade a night's time against the gap that a hard fit is left with.
_LABEL_BUDGET = 500_000
_LABEL_RANGE = (64, 2048)


@dataclass(frozen=True)
class FitOptions:
    """Everything that decides a proposal, apart from the days."""

    terminal: Terminal
    day_type: str
    planning: Planning
    with_curves: bool = True
    with_tested_curves: bool = False  # a backtest's budget is shared by curves of its own
    has_budget: bool = False  # the fit then only draws the curves
    most_departures: int | None = None  # how far the curves must reach
    shares: Mapping[Stage, BudgetShare] | None = None  # None without a regional budget
    chosen_smoothing_minutes: Mapping[Stage, float] = field(default_factory=dict)  # that of the curves, to use again
    counted_share: float = 1.0
    changed_on: date | None = None  # when the pattern of arrivals last changed
    settings_hash: str = ""
    is_scenario: bool = False  # only its timetables and their scores are published


@dataclass(frozen=True)
class ProposalJob:
    """All that `propose` needs, so that it can run in any process."""

    options: FitOptions
    days: BacktestDays
    incumbent: Incumbent | None = None


def propose(job: ProposalJob) -> Proposal | Failure:
    """Fits the proposal to all the days. For the backtest, fits again to the earlier days and scores on the later."""
    as_configured = job.options.terminal
    history = play_current(Simulator(as_configured), job.days)
    options = replace(job.options, terminal=as_configured.keeping_spans(latest_current(as_configured, history.final)))
    job, simulator = replace(job, options=options), Simulator(options.terminal)
    every_day, fitted, scored = history.final, history.fitted, history.scored
    has_backtest = fitted and (options.shares is None or "backtest" in options.shares)
    try:
        fit, standing = _final_fit(job, simulator, every_day)
        final = _result(options, "final", fit, every_day)
        earlier_fit = _fit(options, "backtest", fitted) if has_backtest else None
        earlier_fit = earlier_fit and _with_unchanged_lines(options, earlier_fit, fit, history)
        tested = _result(options, "backtest", earlier_fit, fitted) if earlier_fit else None
    except NoTimetable as error:
        return Failure(str(error))

    scored_dates = {each.day.service_date for each in scored if tested}
    unscored = [each for each in every_day if each.day.service_date not in scored_dates]
    scores = [*score_timetables(simulator, final.timetables, unscored, "fitted")]
    doubts, changes = [], []
    if earlier_fit and tested and scored:
        trial = Trial(simulator, history, tested.proposed)
        scores += [*score_timetables(simulator, tested.timetables, scored, "scored"), *evened_scores(trial)]
        doubts = measure_doubts(trial, options.counted_share)
        today = Today(trial, options.day_type, tested.smoothing_minutes)
        if not (options.is_scenario or options.has_budget):
            changes = best_changes(today, may_grow=not options.shares)
        asked = earlier_fit
    else:
        asked, fitted, scored = fit, every_day, []
        untested = Trial(simulator, replace(history, fitted=every_day, scored=every_day), final.proposed)
        today = Today(untested, options.day_type, final.smoothing_minutes)
    has_answers = options.with_curves and not options.is_scenario
    broken = {} if options.is_scenario else rules_broken_by_current(as_configured, options.day_type, every_day)
    lines = options.terminal.lines
    return Proposal(
        final=final,
        backtest=tested,
        scores=scores,
        answers=_answers(options, asked, fitted, scored) if has_answers else [],
        margin=measure_margin(today, "scored" if scored else "fitted") if has_answers else [],
        doubts=doubts,
        changes=changes,
        current=latest_current(options.terminal, every_day),
        standing=standing,
        partly_recorded={
            line.id: sorted(
                {each.day.service_date for each in (*every_day, *fitted, *scored) if no in each.partly_recorded}
            )
            for no, line in enumerate(lines)
        },
        broken_by_current=broken,
        loads=measure_loads(simulator, final.proposed, job.days.final, every_day),
        replay=tuple(replay_days(simulator, history)) if tested and not options.is_scenario else (),
        current_since={lines[no].id: day for no, day in history.current_since.items()},
        period_s=counting_period_s([each.day for each in every_day]),
    )


def _with_unchanged_lines(options: FitOptions, earlier: Fit, final: Fit, history: PlayedHistory) -> Fit:
    """The fit to test. A line whose proposal is today's timetable is tested with that, and so shows no saving."""
    current = latest_current(options.terminal, history.final)
    same = {key: plan for key, plan in final.plans.items() if tuple(plan.departures_s) == current.get(key)}
    breaks_joint_rules = is_coupled(options.terminal) and len(same) < len(final.plans)
    breaks_budget = options.shares and not history.current_since
    return earlier if breaks_joint_rules or breaks_budget else replace(earlier, plans=earlier.plans | same)


def _model(options: FitOptions, days: Sequence[PlayedDay], *, needs_bound: bool = False) -> TerminalModel:
    labels = int(np.clip(_LABEL_BUDGET // (len(days) * options.terminal.slot_count), *_LABEL_RANGE))
    limits = SolverLimits(
        options.planning.time_limit_seconds, labels, Effort.BOUNDED if needs_bound else Effort.UNPROVED
    )
    return TerminalModel(options.terminal, limits, turnover(options.terminal, [day.timeline for day in days]))


def _share(options: FitOptions, stage: Stage) -> BudgetShare | None:
    return None if options.shares is None else options.shares[stage]


def _fit(options: FitOptions, stage: Stage, days: Sequence[PlayedDay]) -> Fit:
    """The best timetable for these days, by the method that does best on them."""

    def fit_to(count: int, smoothing_minutes: float | None) -> Fit:
        some, share = days[:count], _share(options, stage)
        timelines, recorded = [each.timeline for each in some], [each.day for each in some]
        # A scenario's fit has no curves and shows no bound, and a budget has each terminal fitted several times.
        needs_bound = stage == "final" and count == len(days) and options.with_curves and not options.has_budget
        model = _model(options, some, needs_bound=needs_bound)
        chosen_minutes = options.chosen_smoothing_minutes.get(stage)
        return fit_timetable(model, options.day_type, timelines, smoothing_minutes, share, recorded, chosen_minutes)

    smoothing_minutes = options.planning.smoothing_minutes
    fit = fit_to(len(days), smoothing_minutes)
    if smoothing_minutes == 0:  # the config asks for the optimum of the days as they were recorded
        return fit
    return with_best_methods(
        _model(options, days), options.day_type, fit, days, lambda count: fit_to(count, smoothing_minutes)
    )


def _final_fit(job: ProposalJob, simulator: Simulator, days: Sequence[PlayedDay]) -> tuple[Fit, Standing]:
    """The fit to all the days, with the published timetable in place of its own if that one stands."""
    options, incumbent = job.options, job.incumbent
    fit, share = _fit(options, "final", days), _share(options, "final")

    def fresh(reason: str) -> tuple[Fit, Standing]:
        return fit, Standing(days[-1].day.service_date, reason, options.settings_hash)

    if incumbent is None:
        return fresh("it was fitted from scratch")
    if incumbent.timetable == timetable_of(fit.plans) and incumbent.standing.since <= days[-1].day.service_date:
        return fit, incumbent.standing._replace(settings_hash=options.settings_hash)
    if reason := reason_to_drop(incumbent, options.settings_hash, days, options.changed_on):
        return fresh(reason)
    if share and share.departures != incumbent.timetable.departure_counts:
        return fresh("the regional budget was shared anew")
    if (plans := held_plans(_model(options, days), fit, incumbent.timetable)) is None:
        return fresh("the timetable before it no longer kept the rules")

    def fit_to(some: Sequence[PlayedDay]) -> Timetable:
        return timetable_of(_fit(options, "final", some).plans)

    if reason := reason_to_replace(simulator, incumbent, timetable_of(fit.plans), days, fit_to):
        return fresh(reason)
    return replace(fit, plans=plans, rules_used=incumbent.rules_used), incumbent.standing


def _curve_length(options: FitOptions, fit: Fit, days: Sequence[PlayedDay], line_no: int) -> int:
    count = len(fit.plans[options.terminal.lines[line_no].id].departures_s)
    return max(curve_length(count, usual_departures(days, line_no)), options.most_departures or 0)


def _answers(options: FitOptions, fit: Fit, fitted: Sequence[PlayedDay], scored: Sequence[PlayedDay]) -> list[Answer]:
    model = _model(options, fitted)
    return [
        answer
        for no in range(len(options.terminal.lines))
        for answer in answer_questions(model, fit, no, _curve_length(options, fit, fitted, no), fitted, scored)
    ]


def _result(options: FitOptions, stage: Stage, fit: Fit, days: Sequence[PlayedDay]) -> FitResult:
    """The fit as a result to keep, with the simple rules' timetables and each line's trade-off curve."""
    model, share, timelines = _model(options, days), _share(options, stage), [day.timeline for day in days]
    proposed = timetable_of(fit.plans)

    curves, slot_wait_costs = {}, {}
    for no, line in enumerate(options.terminal.lines):
        unsaved = wait_for_slot(model, fit, timelines, no)
        slot_wait_costs[line.id] = unsaved.cost
        if options.with_curves and (stage == "final" or options.with_tested_curves):
            curves[line.id] = tradeoff_curve(model, fit, no, unsaved, _curve_length(options, fit, days, no))
    simple = (
        {} if options.is_scenario else simple_timetables(model, fit.recorded, proposed, [each.day for each in days])
    )
    return FitResult(
        smoothing_minutes=fit.problem.smoothing_minutes,
        plans=fit.plans,
        timetables={"proposed": proposed, **simple},
        curves=curves,
        slot_wait_costs=slot_wait_costs,
        clock_face_premium={} if options.is_scenario else clock_face_premium(model, fit, share),
        notes=list(fit.notes),
        rules_used=dict(fit.rules_used),
        last_trips=last_trips(options.terminal, fit.forecast, [each.day for each in days], proposed),
        half_life_days=fit.forecast.half_life_days if fit.forecast else None,
    )
