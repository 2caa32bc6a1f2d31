"""Retimes a network: the best shifts, the same from the earlier days alone, and what looser limits would give."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from sop_core.config.retime import MOST_SHIFT_MINUTES, Retime
from sop_core.errors import UsageError
from sop_core.evaluation.connections.feeder_changes import FeederChange
from sop_core.evaluation.connections.interchanges import Interchanges
from sop_core.evaluation.connections.model import Ints
from sop_core.evaluation.journeys.model import Journeys
from sop_core.evaluation.journeys.routing import RunJobs, run_here
from sop_core.retiming.changes import best_few, making_room, obstacles, only_these, rank_changes
from sop_core.retiming.gaps import given_up
from sop_core.retiming.objectives import Objective, Rules, TerminalWaits, WholeJourneys
from sop_core.retiming.problem import ShiftProblem, Waiting
from sop_core.retiming.repair import repair
from sop_core.retiming.results import LooserLimit, ShiftPlan, first_few

_LAYOVER_STEP_MIN = 2
_KEYS_OF_HABITS = {"even_headway": "keep_clock_faces", "span": "keep_span"}


def retime(
    interchanges: Interchanges, limits: Retime, journeys: Journeys | None = None, run_jobs: RunJobs = run_here
) -> ShiftPlan:
    """Finds the best shifts that keep every rule. `run_jobs` may spread the work over workers."""
    rules = Rules.of(interchanges, limits, journeys, run_jobs)
    objective = _objective(rules, limits, journeys, run_jobs)
    held_back = interchanges.hold_out() if isinstance(objective, TerminalWaits) else None
    problem, changes = objective.problem, rank_changes(objective.problem, objective.shifts_min)
    shifts_min = only_these(objective.shifts_min, first_few(changes, limits.max_changes))

    looser = _looser_values(limits) | ({"protected_share": 0} if rules.protected(limits) else {})
    problems = [objective.problem_under(limits.model_copy(update={key: value})) for key, value in looser.items()]
    if held_back:
        expected = interchanges.conditions_from(held_back.fitted)
        problems.append(rules.problem(limits, replace(interchanges, conditions=expected)))
    others = _as_proposed(problems, objective.solve(problems), limits)
    broken = given_up(rules.gaps, shifts_min.tolist())
    stricter = {}
    for key in (key for rule, key in _KEYS_OF_HABITS.items() if any(gap.rule == rule for gap in broken)):
        with suppress(UsageError):  # a planner's decision breaks the rule, so keeping it has no price
            stricter[key] = objective.problem_under(limits.model_copy(update={key: True}))
    kept = _as_proposed([*stricter.values()], objective.solve([*stricter.values()]), limits)
    return ShiftPlan(
        shifts_min=shifts_min,
        changes=changes,
        obstacles=obstacles(problem, shifts_min),
        makes_room_for=making_room(problem, shifts_min),
        held=rules.held,
        looser_limits=[LooserLimit(*setting, shifts) for setting, shifts in zip(looser.items(), others, strict=False)],
        backtest=(held_back, others[-1]) if held_back else None,
        ties=problem.ties,
        given_up=broken,
        if_kept=dict(zip(stricter, kept, strict=True)),
    )


def proposed_shifts(interchanges: Interchanges, limits: Retime, journeys: Journeys, run_jobs: RunJobs) -> Ints:
    """The shifts of `retime`, without the work of explaining them."""
    objective = _objective(Rules.of(interchanges, limits, journeys, run_jobs), limits, journeys, run_jobs)
    return best_few(objective.problem, objective.shifts_min, limits.max_changes)


def stay(
    interchanges: Interchanges, limits: Retime, journeys: Journeys | None, run_jobs: RunJobs, because: str
) -> ShiftPlan:
    """A plan that moves nothing, with the rules that a draft would have to keep."""
    rules = Rules.of(interchanges, limits, journeys, run_jobs)
    ties = rules.problem(limits, interchanges).ties
    return ShiftPlan.unmoved(len(interchanges.network.trips), rules.held, ties, because)


def mend(
    interchanges: Interchanges,
    limits: Retime,
    changes: Sequence[FeederChange],
    journeys: Journeys | None = None,
    run_jobs: RunJobs = run_here,
) -> ShiftPlan:
    """Finds the fewest shifts that mend what a feeder's new times break, and that keep every rule."""
    rules = Rules.of(interchanges, limits, journeys, run_jobs)
    plan = repair(interchanges, rules.problem(limits, interchanges), rules.held, changes)
    return replace(plan, given_up=given_up(rules.gaps, plan.shifts_min.tolist()))


def _objective(rules: Rules, limits: Retime, journeys: Journeys | None, run_jobs: RunJobs) -> Objective:
    if journeys and limits.objective == "journeys":
        return WholeJourneys(rules, limits, journeys, run_jobs)
    return TerminalWaits(rules, limits, run_jobs)


def _as_proposed(problems: Sequence[ShiftProblem[Waiting]], solved: Sequence[Ints], limits: Retime) -> list[Ints]:
    """On equal terms with the proposal: with no more changes than it may have."""
    return [best_few(*each, limits.max_changes) for each in zip(problems, solved, strict=True)]


def _looser_values(limits: Retime) -> dict[str, float]:
    values = {
        "max_shift_minutes": min(max(2 * limits.max_shift_minutes, 1), MOST_SHIFT_MINUTES),
        "min_layover_minutes": max(limits.min_layover_minutes - _LAYOVER_STEP_MIN, 0),
        "max_headway_change": min(2 * limits.max_headway_change or 0.25, 1),
        "min_layover_share": limits.min_layover_share / 2,
        **dict.fromkeys(_KEYS_OF_HABITS.values(), False),
    }
    return {key: value for key, value in values.items() if value != getattr(limits, key)}
