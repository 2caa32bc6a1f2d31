"""Says why a problem has no timetable: the rules that clash, with the slot and the numbers where a count shows it."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from sop_core.solver.labels.bounds import departures_left, most_served
from sop_core.solver.plan import Status
from sop_core.solver.problem import Problem
from sop_core.solver.tables import Tables, build_tables, queue_order_obstacle

# Beyond this many, windows are tried as one rule.
_MAX_NAMED_WINDOWS = 12


def explain(problem: Problem, status_of: Callable[[Problem], Status], deadline: float) -> str:
    """The reason for a problem that is known to be infeasible.

    Each rule is lifted in turn, and stays lifted if the problem is still infeasible. Those that remain clash.
    """
    if reason := _contradiction(problem):
        return reason
    core, clashing = replace(problem, wait_curve=None, wait_matrix=None), []
    for rule, lift in _rules(problem):
        easier = replace(core, **lift(core))
        if time.monotonic() < deadline and status_of(easier) is Status.INFEASIBLE:
            core = easier
        else:
            clashing.append(rule)
    tables = build_tables(core)
    numbers = _too_few_slots(core, tables) or _too_few_seats(core, tables)
    if len(clashing) == 1:
        rules = f"This rule cannot hold: {clashing[0]}. Relax it."
    else:
        rules = f"These rules cannot all hold: {'; '.join(clashing)}. Relax one of them."
    return f"{numbers} {rules}" if numbers else rules


def _contradiction(problem: Problem) -> str | None:
    if both := set(problem.required) & set(problem.forbidden):
        return f"Slot {min(both)} is both required and forbidden. Take it out of one of the lists."
    for first, last, fewest, most in problem.windows:
        if fewest is not None and most is not None and fewest > most:
            return (
                f"In windows, slots {first} to {last} have a min of {fewest} but a max of {most}. Change one of them."
            )
    return None


def _rules(problem: Problem) -> Iterator[tuple[str, Callable[[Problem], dict[str, Any]]]]:
    """Each rule in words, with the change of fields that lifts it."""

    def setting(**changes: Any) -> Callable[[Problem], dict[str, Any]]:
        return lambda _: changes

    def without(window: Any) -> Callable[[Problem], dict[str, Any]]:
        return lambda core: {"windows": [other for other in core.windows if other != window]}

    if problem.repeats:
        yield "repeats (the clock-face pattern)", setting(repeats=())
    if len(problem.windows) > _MAX_NAMED_WINDOWS:
        yield "windows", setting(windows=())
    else:
        for window in dict.fromkeys(problem.windows):
            limits = {"at least": window.min, "at most": window.max}
            words = " and ".join(f"{side} {count}" for side, count in limits.items() if count is not None)
            yield f"windows ({words} in slots {window.first} to {window.last})", without(window)
    if problem.fleet is not None:
        yield f"fleet {problem.fleet} with round_trip {problem.round_trip}", setting(fleet=None, round_trip=None)
    for name in ("min_headway", "max_headway", "departures", "max_wait", "capacity"):
        value = getattr(problem, name)
        if value is not None:
            yield name if isinstance(value, np.ndarray) else f"{name} {value:g}", setting(**{name: None})
    for name in ("required", "forbidden"):
        if slots := getattr(problem, name):
            yield f"{name} slots {', '.join(map(str, slots[:8]))}{', ...' * (len(slots) > 8)}", setting(**{name: ()})
    if problem.unserved_cost is None:
        yield "everyone must leave by the last slot (no unserved_cost)", setting(unserved_cost=0)


def _too_few_slots(problem: Problem, tables: Tables) -> str | None:
    fit = int(departures_left(tables)[0])
    if problem.departures is not None and problem.departures > fit:
        return f"Only {fit} departures fit in {problem.slots} slots at per_slot {problem.per_slot}."
    for first, last, fewest, _ in problem.windows:
        fit = int(tables.most[first : last + 1].sum())
        if fewest is not None and fewest > fit:
            return f"Only {fit} departures fit in slots {first} to {last} at per_slot {problem.per_slot}."
    return None


def _too_few_seats(problem: Problem, tables: Tables) -> str | None:
    if queue_order_obstacle(problem, tables):
        return None
    served = most_served(tables)[1:]
    short = np.argwhere(served < tables.due - tables.rounding)
    if len(short):
        slot, day = short[0]
        cleared = np.flatnonzero(served[:slot, day] >= tables.arrived[:slot, day])
        first = cleared[-1] + 1 if len(cleared) else 0
        earlier = tables.arrived[first - 1, day] if first else 0.0
        return (
            f"{_on_day(problem, day)}{tables.due[slot, day] - earlier:g} passengers who arrive from slot {first} on "
            f"must leave by slot {slot}, but the vehicles can take only {served[slot, day] - earlier:g} of them."
        )
    if problem.departures is not None:
        day, seats = tables.due[-1].argmax(), problem.departures * tables.capacity.max()
        if seats < tables.due[-1, day] - tables.rounding:
            return (
                f"{_on_day(problem, day)}{tables.due[-1, day]:g} passengers must leave, but {problem.departures} "
                f"departures can take only {seats:g}."
            )
    return None


def _on_day(problem: Problem, day: int | np.integer) -> str:
    return f"On day {day}, " if problem.demand.ndim == 2 else ""
