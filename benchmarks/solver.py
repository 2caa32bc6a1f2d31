"""`solve(Problem(...))` against equations 7-13 as printed, in Pyomo on HiGHS. All demand is synthetic.

Times are processor time, so that other work on the machine cannot flatter the short runs.

python benchmarks/solver.py [--limit SECONDS] [--seeds N] [speed] [race] [scaling] [compile]
"""

import argparse
import itertools
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.appsi.solvers import Highs

from sop_core.solver import Problem, Status, solve
from sop_core.studies.random_instances import CAPACITY, random_demand


def printed_model(fields):
    """Eq. 7-13, with a queue for each day, eq. 16 for the fleet and eq. 17 for a fixed number of departures."""
    days = np.atleast_2d(fields["demand"]).tolist()
    slots = range(1, len(days[0]) + 1)
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(days)), [0, *slots], domain=pyo.NonNegativeReals)
    model.q = pyo.Var(range(len(days)), slots, domain=pyo.NonNegativeReals)
    model.y = pyo.Var(slots, domain=pyo.Binary)
    model.cost = pyo.Objective(
        expr=pyo.quicksum(model.x[day, j] for day in range(len(days)) for j in slots) / len(days)
        + fields["departure_cost"] * pyo.quicksum(model.y.values())
    )
    model.rules = pyo.ConstraintList()
    for day, demand in enumerate(days):
        for j in slots:
            model.rules.add(model.x[day, j - 1] + demand[j - 1] == model.x[day, j] + model.q[day, j])
            model.rules.add(model.q[day, j] <= fields["capacity"] * model.y[j])
        model.rules.add(model.x[day, 0] == 0)
        model.rules.add(model.x[day, slots[-1]] == 0)
    if "fleet" in fields:
        for first in range(len(slots) - fields["round_trip"] + 1):
            model.rules.add(sum(model.y[j] for j in slots[first : first + fields["round_trip"]]) <= fields["fleet"])
    if "departures" in fields:
        model.rules.add(pyo.quicksum(model.y.values()) == fields["departures"])
    return model


def run_printed(fields, limit_s):
    """Seconds, cost and bound, with HiGHS's default gap. No run counts for more than the limit."""
    started = time.process_time()
    highs = Highs()
    highs.config.time_limit, highs.config.load_solution = limit_s, False
    result = highs.solve(printed_model(fields))
    cost = math.inf if result.best_feasible_objective is None else result.best_feasible_objective
    return min(time.process_time() - started, limit_s), cost, result.best_objective_bound


def run_ours(fields, repeats=7, limit_s=60):
    """The median time of the whole call, from plain lists."""
    fields = fields | {"demand": fields["demand"].tolist()}
    seconds = []
    while len(seconds) < repeats and sum(seconds) < 2:
        started = time.process_time()
        plan = solve(Problem(**fields), time_limit=limit_s)
        seconds.append(time.process_time() - started)
    return statistics.median(seconds), plan


def commuter_days(seed, days=20, slots=216):
    """Two peaks, feeders that come at the same times each day, and days up to a fifth busier or quieter."""
    random = np.random.default_rng(seed)
    clock = np.arange(slots) % 216 / 216
    peaks = 0.5 + 1.6 * np.exp(-(((clock - 0.15) / 0.07) ** 2)) + 1.2 * np.exp(-(((clock - 0.65) / 0.09) ** 2))
    rates = 6 * peaks * random.gamma(2, 0.5, slots)
    return random.poisson(rates * random.uniform(0.8, 1.2, (days, 1))).astype(float)


def instances(make_demand, count, binding=(), **fields):
    """The first feasible instances by seed. Lifting the `binding` fields must lower the cost."""

    def qualifies(candidate):
        plan = solve(Problem(**candidate), max_labels=64)
        lifted = solve(Problem(**candidate | dict.fromkeys(binding)), max_labels=64)
        return plan.has_timetable and (not binding or lifted.cost < plan.bound)

    candidates = ({"demand": make_demand(seed), "capacity": CAPACITY, **fields} for seed in range(100))
    return list(itertools.islice(filter(qualifies, candidates), count))


def speed(options):
    seeds, fleet = options.seeds, {"fleet": 3, "round_trip": 16}
    cases = {
        "1,000 slots, f = 100": instances(lambda seed: random_demand(1000, seed), seeds, departure_cost=100),
        "1,000 slots, f = 1,000": instances(lambda seed: random_demand(1000, seed), seeds, departure_cost=1000),
        "288 slots, binding fleet": instances(
            lambda seed: random_demand(288, seed, feeders=72), seeds, fleet, departure_cost=1000, **fleet
        ),
        "20 days, binding capacity": instances(commuter_days, seeds, ["capacity"], departure_cost=200),
        "20 days, nearly full vehicles": instances(commuter_days, seeds, ["capacity"], departure_cost=1000),
    }
    print("| case | ours (ms) | gap | cost | printed model (s) | its cost | its gap | ratio |\n" + "| --- " * 8 + "|")
    ratios = {name: [] for name in cases}
    for name, case in cases.items():
        for fields in case:
            seconds, plan = run_ours(fields, limit_s=options.limit)
            their_seconds, cost, bound = run_printed(fields, options.limit)
            if not (plan.bound <= cost * (1 + 1e-6) and bound <= plan.cost * (1 + 1e-6)):
                sys.exit(f"{name}: our {plan.bound} to {plan.cost} contradicts HiGHS's {bound} to {cost}")
            proof = "proved" if plan.status is Status.OPTIMAL else f"{plan.gap:.2%}"
            ratios[name].append(their_seconds / seconds)
            print(
                f"| {name} | {1000 * seconds:.2f} | {proof} | {plan.cost:,.1f} | {their_seconds:.2f} "
                f"| {cost:,.1f} | {max(1 - bound / cost, 0):.1%} | {ratios[name][-1]:,.0f} |"
            )
    ratios["1,000 slots, both"] = ratios["1,000 slots, f = 100"] + ratios["1,000 slots, f = 1,000"]
    print("\n| case | geometric mean of the ratios |\n| --- | --- |")
    for name, values in ratios.items():
        print(f"| {name} | {statistics.geometric_mean(values):,.0f} |")


def race(options):
    """We get half of the limit and HiGHS three times it: 10 s against 60 s by default."""
    fleet = {"fleet": 3, "round_trip": 15}
    print("| 20 days, fleet of 3 | solver | time (s) | cost | bound | gap |\n" + "| --- " * 6 + "|")
    for departures in (32, 27):
        (fields,) = instances(commuter_days, 1, fleet, departure_cost=100, departures=departures, **fleet)
        started = time.process_time()
        plan = solve(Problem(**fields), time_limit=options.limit / 2)
        results = {
            "ours": (time.process_time() - started, plan.cost, plan.bound),
            "printed model": run_printed(fields, 3 * options.limit),
        }
        for solver, (seconds, cost, bound) in results.items():
            figures = f"{seconds:.2f} | {cost:,.1f} | {bound:,.1f} | {1 - bound / cost:.2%}"
            print(f"| {departures} departures | {solver} | {figures} |")


def peak_bytes(fields):
    """Python's tracer also sees the arrays that NumPy and Numba allocate."""
    tracemalloc.start()
    solve(Problem(**fields))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling(options):
    def one_day(slots, cost, **rules):
        return instances(
            lambda seed: random_demand(slots, seed, slots // 4), options.seeds, departure_cost=cost, **rules
        )

    def many_days(slots):
        return instances(lambda seed: commuter_days(seed, slots=slots), options.seeds, departure_cost=100)

    cases = {
        "f = 100": (1000, lambda slots: one_day(slots, 100)),
        "f = 1,000": (1000, lambda slots: one_day(slots, 1000)),
        "f = 1,000, long": (10_000, lambda slots: one_day(slots, 1000)),
        "fleet of 3": (288, lambda slots: one_day(slots, 1000, fleet=3, round_trip=12)),
        "20 days": (216, many_days),
        "20 days, long": (2160, many_days),
    }
    print(
        "| case | slots | time (ms) | ratio | worst pair | peak memory (kB) | ratio | proved |\n" + "| --- " * 8 + "|"
    )
    for name, (slots, make) in cases.items():
        pairs = np.array([measure_pair(*pair) for pair in zip(make(slots), make(10 * slots), strict=True)])
        short, long, little, much, proved = pairs.mean(axis=0)
        print(
            f"| {name} | {slots:,} to {10 * slots:,} | {1000 * short:.2f} to {1000 * long:.2f} | {long / short:.1f} "
            f"| {max(pairs[:, 1] / pairs[:, 0]):.1f} | {little / 1000:,.0f} to {much / 1000:,.0f} "
            f"| {much / little:.1f} | {'yes' if proved == 1 else 'no'} |"
        )


def measure_pair(small, large):
    """The seconds of each, the peak bytes of each, and whether both were proved."""
    # Taking turns keeps a change in the machine's load from favouring one size.
    runs = [(run_ours(small, 3), run_ours(large, 1)) for _ in range(7)]
    short, long = (min(run[size][0] for run in runs) for size in (0, 1))
    return short, long, peak_bytes(small), peak_bytes(large), all(plan.status is Status.OPTIMAL for _, plan in runs[0])


def compile_time(_options):
    script = "from sop_core.solver import Problem, solve; solve(Problem([30, 0, 10], 60, 15))"
    with tempfile.TemporaryDirectory() as cache:
        for name in ("First process, which compiles", "Later process, from the cache"):
            started = os.times().children_user + os.times().children_system
            subprocess.run([sys.executable, "-c", script], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
            print(f"- {name}: {os.times().children_user + os.times().children_system - started:.1f} s")


def main():
    parts = {"speed": speed, "race": race, "scaling": scaling, "compile": compile_time}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--limit", type=float, default=20, help="seconds for each run of the printed model")
    parser.add_argument("--seeds", type=int, default=3, help="instances of each case")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part {min(unknown)!r}; the parts are {', '.join(parts)}")
    solve(Problem([30, 0, 10], 60, 15))
    for name in options.parts or parts:
        parts[name](options)
        print()


if __name__ == "__main__":
    main()
