"""Regional planning on synthetic demand: a shared budget, one pool of vehicles, and small terminals.

    python benchmarks/region.py [budget] [pool] [small] [--time-limit SECONDS]

Prints the Markdown tables of docs/methods/benchmarks/region.md.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from sop_core.solver import Problem, Status, solve, tradeoff
from sop_core.solver.compiling import Floats
from sop_core.solver.region import SharedDemand, TerminalPlan, TerminalProblem, share_budget, solve_terminal
from sop_core.solver.region.incumbent import Incumbent
from sop_core.solver.region.milp.solving import improve_by_milp, usual_longest_wait
from sop_core.solver.region.own_optima import quick_plans
from sop_core.solver.region.terminal_arrays import build_arrays
from sop_core.solver.region.warm_start import find_warm_start

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def synthetic_demand(random: np.random.Generator, mean: float, slots: int, days: int = 1) -> Floats:
    """Two peaks and bunched feeders, the same on each day, with noise by day and by slot."""
    clock = np.linspace(0, 1, slots)
    peaks = 0.4 + np.exp(-(((clock - 0.2) / 0.1) ** 2)) + np.exp(-(((clock - 0.7) / 0.12) ** 2))
    shape = peaks * random.gamma(2.0, size=slots)
    return np.array(random.poisson(mean * shape / shape.mean() * random.lognormal(0, 0.1, (days, 1))), float)


def synthetic_line(random: np.random.Generator, slots: int, days: int = 1, capacity: int = 80) -> Problem:
    demand = synthetic_demand(random, random.uniform(4, 10), slots, days)
    return Problem(demand, capacity, round(random.uniform(60, 140), 2), unserved_cost=60)


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def budget() -> None:
    random = np.random.default_rng(1)
    lines = [synthetic_line(random, 216) for _ in range(200)]
    share_budget({0: tradeoff(lines[0]), 1: tradeoff(lines[1])}, budget=3000)  # loads the compiled code
    curves, curves_s = timed(lambda: {index: tradeoff(line, max_departures=80) for index, line in enumerate(lines)})
    free = share_budget(curves)
    table("step", "seconds", "share of the curves' time")
    row(f"200 curves, {sum(map(len, curves.values())):,} points", f"{curves_s:.3f}", "100%")
    departures, money = int(0.8 * free.total_departures), round(0.8 * free.operating_cost)
    for name, work in (
        (f"share {departures:,} departures", partial(share_budget, curves, departures=departures)),
        (f"share a budget of {money:,}", partial(share_budget, curves, budget=money)),
    ):
        _, seconds = timed(work)
        row(name, f"{seconds:.3f}", f"{seconds / curves_s:.1%}")


def with_tight_pool(problem: TerminalProblem, share: float) -> TerminalProblem:
    """Gives the pool this share of the vehicles that the lines' own optima would need at once."""
    away = np.zeros(2 * problem.slots)
    for name, line in problem.lines.items():
        for slot in solve(line, max_labels=64).departures:
            away[slot : slot + problem.round_trips[name]] += 1
    return replace(problem, fleet=round(share * away.max()))


def warm_start_alone(problem: TerminalProblem) -> Incumbent:
    best = Incumbent(build_arrays(problem))
    find_warm_start(best, quick_plans(best.terminal.lines, np.inf, None), np.inf)
    return best


def without_warm_start(problem: TerminalProblem, time_limit: float, reach: int) -> TerminalPlan:
    best = Incumbent(build_arrays(problem))
    improve_by_milp(best, time.monotonic() + time_limit, reach=reach)
    return best.plan("joint")


def pool(time_limit: float) -> None:
    random = np.random.default_rng(2)
    lines = {name: synthetic_line(random, 216) for name in "abcdef"}
    unlimited = TerminalProblem(lines, round_trips={name: int(random.integers(8, 19)) for name in lines})
    solve_terminal(small_terminal(0, 1, 80, False))  # loads the compiled code and Pyomo
    table("pool", "method", "seconds", "status", "cost", "bound", "gap")
    for share in (0.8, 0.6):
        problem = with_tight_pool(unlimited, share)
        start, start_s = timed(partial(warm_start_alone, problem))
        runs = {
            "warm start alone": (start.plan("joint"), start_s),
            "`solve_terminal`": timed(partial(solve_terminal, problem, time_limit)),
            "no warm start": timed(partial(without_warm_start, problem, time_limit, usual_longest_wait(start))),
        }
        for method, (plan, seconds) in runs.items():
            figures = f"{plan.cost:,.0f}", f"{plan.bound:,.0f}", f"{plan.gap:.2%}"
            row(problem.fleet, method, f"{seconds:.1f}", plan.status, *figures)


def small_terminal(seed: int, days: int, capacity: int, overlap: bool) -> TerminalProblem:
    random = np.random.default_rng(seed)
    lines = {name: synthetic_line(random, 37, days, capacity) for name in "abc"}
    shared = [SharedDemand(("a", "b"), synthetic_demand(random, 3, 37, days))] if overlap else []
    return with_tight_pool(TerminalProblem(lines, shared, round_trips={"a": 10, "b": 8, "c": 12}, berths=2), 0.8)


def small(time_limit: float) -> None:
    solve_terminal(small_terminal(0, 1, 80, False))  # loads the compiled code and Pyomo
    table("days", "seats", "shared demand", "median seconds", "most seconds", "proved", "largest gap")
    for days, max_labels, seeds in ((1, 5000, 5), (40, 64, 3)):
        for capacity, overlap in ((120, False), (120, True), (60, False), (60, True)):
            problems = [small_terminal(seed, days, capacity, overlap) for seed in range(seeds)]
            runs = [timed(partial(solve_terminal, problem, time_limit, max_labels=max_labels)) for problem in problems]
            seconds = [seconds for _, seconds in runs]
            proved = sum(plan.status is Status.OPTIMAL for plan, _ in runs)
            figures = f"{statistics.median(seconds):.2f}", f"{max(seconds):.2f}", f"{proved} of {seeds}"
            row(days, capacity, "yes" if overlap else "no", *figures, f"{max(plan.gap for plan, _ in runs):.2%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help="budget, pool or small; all three by default")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each joint solve")
    options = parser.parse_args()
    limit = options.time_limit
    parts: dict[str, Callable[[], None]] = {
        "budget": budget,
        "pool": lambda: pool(limit),
        "small": lambda: small(limit),
    }
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}. Choose from {', '.join(parts)}.")
    for name in options.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
