"""Retimes a network: the best shifts, the same from the earlier days alone, and what looser limits would give."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from sop_core.config.retime import MOST_SHIFT_MINUTES, Retime
from sop_core.errors import UsageError
from sop_core.evaluation.connections.feeder_changes import FeederChange
from sop_core.evaluation.connections.interchanges import Interchanges
from sop_core.evaluation.connections.model import Conditions, Ints
from sop_core.evaluation.feeds.holds import held_trips
from sop_core.retiming.changes import best_few, needed_by, obstacles, only_these, rank_changes
from sop_core.retiming.cut import best_shifts
from sop_core.retiming.gaps import find_gaps, given_up
from sop_core.retiming.problem import ShiftProblem, Waiting, shift_problem
from sop_core.retiming.repair import repair
from sop_core.retiming.results import LooserLimit, ShiftPlan, first_few

SolveAll = Callable[[Sequence[ShiftProblem]], list[Ints]]
_LAYOVER_STEP_MIN = 2
_KEYS_OF_HABITS = {"even_headway": "keep_clock_faces", "span": "keep_span"}


def solve_here(problems: Sequence[ShiftProblem]) -> list[Ints]:
    return [best_shifts(problem) for problem in problems]


def retime(interchanges: Interchanges, limits: Retime, solve_all: SolveAll = solve_here) -> ShiftPlan:
    """Finds the shifts with the least waiting that keep every rule. `solve_all` may spread the cuts over workers."""
    network, conditions = interchanges.network, interchanges.conditions
    gaps, held = find_gaps(network, limits), held_trips(network, limits)

    def problem_under(these: Retime, expected: Conditions) -> ShiftProblem:
        return shift_problem(network, these, gaps, held, interchanges.connections, expected)

    looser = _looser_values(limits)
    held_back = interchanges.hold_out()
    problems = [
        problem_under(limits, conditions),
        *(problem_under(limits.model_copy(update={key: value}), conditions) for key, value in looser.items()),
        *([problem_under(limits, interchanges.conditions_from(held_back.fitted))] if held_back else []),
    ]
    solved = solve_all(problems)
    changes = rank_changes(problems[0], solved[0])
    shifts_min = only_these(solved[0], first_few(changes, limits.max_changes))
    others = _as_proposed(problems[1:], solved[1:], limits)
    broken = given_up(gaps, shifts_min.tolist())
    stricter = {}
    for key in (key for rule, key in _KEYS_OF_HABITS.items() if any(gap.rule == rule for gap in broken)):
        with suppress(UsageError):  # a planner's decision breaks the rule, so keeping it has no price
            stricter[key] = problem_under(limits.model_copy(update={key: True}), conditions)
    kept = _as_proposed([*stricter.values()], solve_all([*stricter.values()]), limits)
    return ShiftPlan(
        shifts_min=shifts_min,
        changes=changes,
        obstacles=obstacles(problems[0], shifts_min),
        makes_room_for={needed: (trip_no, tie) for trip_no, needed, tie in needed_by(problems[0], shifts_min)},
        held=held,
        looser_limits=[LooserLimit(*setting, shifts) for setting, shifts in zip(looser.items(), others, strict=False)],
        backtest=(held_back, others[-1]) if held_back else None,
        ties=problems[0].ties,
        given_up=broken,
        if_kept=dict(zip(stricter, kept, strict=True)),
    )


def mend(interchanges: Interchanges, limits: Retime, changes: Sequence[FeederChange]) -> ShiftPlan:
    """Finds the fewest shifts that mend what a feeder's new times break, and that keep every rule."""
    network = interchanges.network
    gaps, held = find_gaps(network, limits), held_trips(network, limits)
    rules = shift_problem(network, limits, gaps, held, interchanges.connections, interchanges.conditions)
    plan = repair(interchanges, rules, held, changes)
    return replace(plan, given_up=given_up(gaps, plan.shifts_min.tolist()))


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
