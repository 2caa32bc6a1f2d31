"""How often the verdict is right, in synthetic worlds where the true gain is known.

Run it from the repository's root. For each kind of flawed data, half the worlds already have the best timetable, and
half a poor one. Each published proposal is then costed in its world, on fresh days, apart from the planner.
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

sys.path.insert(0, str(Path(__file__).parents[1]))

import sop_core
from benchmarks.worlds.exports import (
    HISTORY_DAYS,
    KINDS,
    Kind,
    recorded_days,
    weekdays,
    world_and_history,
    world_of,
    write_project,
)
from benchmarks.worlds.truth import true_cost, true_gain
from sop_core.config import load_config
from sop_core.pipeline.adopting import Choice, adopt

NOTHING, A_TENTH = 0.002, 0.1  # true gains, as shares of today's cost; the first allows for the noise of the costing


def _table(result, name):
    return pl.read_parquet(result.published / f"{name}.parquet")


def _minutes(timetables, number):
    return timetables.filter(terminal_id=str(number))["departure_s"].to_numpy() / 60


def judged_worlds(kind, count, seed, workers=1):
    """A row for each world: its verdict, the gain that was printed, and the true gains."""
    chances = [np.random.default_rng([seed, number]) for number in range(count)]
    made = [world_and_history(kind, chance, number % 2 == 0) for number, chance in enumerate(chances)]
    worlds, histories = zip(*made, strict=True)
    with tempfile.TemporaryDirectory() as folder:
        if kind.adopted:
            replaced = [world.today for world in worlds]
            worlds, histories = _after_adopting(Path(folder), kind, made, chances, workers)
        result = sop_core.run(write_project(Path(folder), kind, worlds, histories, workers))
        verdicts, proposed = _table(result, "verdicts"), _table(result, "timetables")
        tested = _table(result, "backtest_timetables").filter(timetable="proposed")
        outcomes = _table(result, "outcomes").select("terminal_id", "outcome")
    truths = [
        {
            "terminal_id": str(no),
            "true_gain": true_gain(world, _minutes(proposed, no), seed),
            "tested_gain": _tested_gain(world, _minutes(tested, no), seed) if kind == KINDS["spells"] else None,
            "adopted_gain": true_gain(replace(world, today=replaced[no]), world.today, seed) if kind.adopted else None,
        }
        for no, world in enumerate(worlds)
    ]
    return verdicts.join(pl.DataFrame(truths), "terminal_id").join(outcomes, "terminal_id", "left")


def _after_adopting(folder, kind, made, chances, workers):
    """Adopts a run's proposals, and returns the worlds and their records up to four weeks later.

    In every other world the feeders move on the day of the adoption, so that there is a new gain to find.
    """
    config = write_project(folder, kind, *zip(*made, strict=True), workers)
    proposed = _table(sop_core.run(config), "timetables")
    adopt(load_config(config), weekdays(HISTORY_DAYS + 1)[-1], Choice())
    worlds, histories = [], []
    for no, ((world, history), chance) in enumerate(zip(made, chances, strict=True)):
        is_right = no % 2 == 0
        moved_by = 0 if is_right else chance.choice([5, 10])
        worlds.append(replace(world, today=_minutes(proposed, no), feeders=world.feeders + moved_by))
        day_count = chance.integers(1 if is_right else 10, 21)  # a gain can be shown only from enough days
        histories.append([*history, *recorded_days(kind, worlds[-1], chance, is_right, day_count)])
    return worlds, histories


def _tested_gain(world, tested, seed):
    """What the backtest's own timetable truly saves a day, which is what its interval is about."""
    seeds = [seed + 1000 * extra for extra in range(5)]
    return float(np.mean([true_cost(world, world.today, each) - true_cost(world, tested, each) for each in seeds]))


def rates(rows):
    """(adopted, all) among the proposals that gain nothing, and among those that save a tenth."""
    parts = (rows.filter(pl.col("true_gain") <= NOTHING), rows.filter(pl.col("true_gain") >= A_TENTH))
    return [((part["verdict"] == "adopt").sum(), part.height) for part in parts]


def coverage(rows):
    """(covered, all) for the intervals of the proposals that differ from today's timetable."""
    rows = rows.filter(pl.col("cost_gain_high") > pl.col("cost_gain_low"))
    return rows["tested_gain"].is_between(rows["cost_gain_low"], rows["cost_gain_high"]).sum(), rows.height


def outcome_rates(rows):
    """(said to hold, all) among the adoptions that now gain nothing, and among those that still save a tenth."""
    rows = rows.filter(pl.col("outcome") != "too early")
    parts = (rows.filter(pl.col("adopted_gain") <= NOTHING), rows.filter(pl.col("adopted_gain") >= A_TENTH))
    return [((part["outcome"] == "holds").sum(), part.height) for part in parts]


def nights(count, seed, night_count, change=None, workers=1):
    """Runs night after night. Returns the share of the departures that moved on each, and each world's last proposal.

    `change` turns a world into the one that holds from the first night on.
    """
    chances = [np.random.default_rng([seed, number]) for number in range(count)]
    worlds = [world_of(Kind(), chance, is_right=True) for chance in chances]
    later = [change(world) for world in worlds] if change else worlds
    histories = [
        [*recorded_days(Kind(), before, chance, True), *recorded_days(Kind(), after, chance, True, night_count)]
        for before, after, chance in zip(worlds, later, chances, strict=True)
    ]
    moved, proposals = [], []
    with tempfile.TemporaryDirectory() as folder:
        for night in range(night_count + 1):
            so_far = [days[: HISTORY_DAYS + night] for days in histories]
            result = sop_core.run(write_project(Path(folder), Kind(), worlds, so_far, workers))
            timetables, changes = _table(result, "timetables"), _table(result, "timetable_changes")
            moved.append(max(changes.filter(change=each).height for each in ("added", "removed")) / timetables.height)
            proposals.append([_minutes(timetables, no) for no in range(count)])
    gains = [
        true_gain(replace(world, today=proposals[0][no]), proposals[-1][no], seed) for no, world in enumerate(later)
    ]
    return moved[1:], np.array(gains)


CHANGES = {
    "feeders 10 minutes later, a third more walk-ins": lambda world: replace(
        world, feeders=world.feeders + 10, walk_ins=world.walk_ins * 4 / 3
    ),
    "three times the passengers": lambda world: replace(world, load=3 * world.load, walk_ins=3 * world.walk_ins),
}


def _share(part, whole):
    """A count with its share, and Wilson's 95% interval for that."""
    if not whole:
        return "0 of 0"
    z_squared = 1.96**2
    middle, reach = part + z_squared / 2, np.sqrt(z_squared * (part * (whole - part) / whole + z_squared / 4))
    low, high = (abs(middle + sign * reach) / (whole + z_squared) for sign in (-1, 1))
    return f"{part} of {whole}, {part / whole:.0%} ({100 * low:.0f} to {100 * high:.0f})"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worlds", type=int, default=200, help="of each kind")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--nights", type=int, default=12, help="0 leaves out the runs night after night")
    parser.add_argument("--kinds", nargs="*", choices=list(KINDS), default=list(KINDS))
    parser.add_argument("--rows", type=Path, help="a folder that gets each kind's worlds as a CSV file")
    options = parser.parse_args()
    print("| data | adopted, of those that gain nothing | adopted, of those that save a tenth |\n| --- | --- | --- |")
    notes = []
    for name in options.kinds:
        rows = judged_worlds(KINDS[name], options.worlds, options.seed + list(KINDS).index(name), options.workers)
        print(f"| {name} | {' | '.join(_share(*each) for each in rates(rows))} |", flush=True)
        if options.rows:
            options.rows.mkdir(parents=True, exist_ok=True)
            rows.write_csv(options.rows / f"{name}.csv")
        if KINDS[name].adopted:
            lost, kept = (_share(*each) for each in outcome_rates(rows))
            notes.append(f"An adoption is said to hold in {lost} that gain nothing, and {kept} that save a tenth.")
        if name == "spells":
            notes.append(f"In spells, the interval holds the true gain in {_share(*coverage(rows))}.")
    print(*notes, sep="\n")
    if options.nights:
        moved, _ = nights(options.worlds // 2, options.seed, options.nights, workers=options.workers)
        print(f"In steady demand, {np.mean(moved):.2%} of departures move in a night, and {max(moved):.2%} at most.")
        for name, change in CHANGES.items():
            _, gains = nights(options.worlds // 10, options.seed, options.nights, change, options.workers)
            print(f"After {name}, the last proposal beats the first by:", *(f"{each:.0%}" for each in sorted(gains)))
