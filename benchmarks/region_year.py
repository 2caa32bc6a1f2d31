"""A region's year, end to end, against DuckDB's bare load of the same synthetic CSV files."""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

import duckdb
import numpy as np
import polars as pl
import psutil

FIRST_DAY = date(2025, 1, 1)
ROWS_PER_TERMINAL_DAY = 548
# An installed package has its bytecode. In a checkout, this variable would have every process compile the source anew.
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
HEAD = """timezone = "Europe/Rome"
slot_minutes = 5

[agency]
name = "Synthetic Transit"
url = "https://example.org"

[defaults]
window = ["05:00", "23:00"]
transfer_minutes = 2
capacity = 80
departure_cost = 60
wait_cost_per_hour = 12
round_trip_minutes = 50
running_minutes = 20
coordinates = [40.0, 12.0]
destination_coordinates = [40.1, 12.1]
destination_name = "Centre"
current = [{current}]

[[sources]]
name = "arrivals"
path = "days/*.csv"
columns = {{ stop = "stop_id", time = "stop_time", passengers = "alightings", route = "route" }}
silent_after_days = 36500
"""
FIVE_SCENARIOS = """
[[scenarios]]
name = "5% less"
region = { budget = "95%" }

[[scenarios]]
name = "a tenth less"
region = { budget = "90%" }

[[scenarios]]
name = "5% more departures"
region = { departures = "105%" }

[[scenarios]]
name = "a tenth more riders"
demand_growth = 0.1

[[scenarios]]
name = "three vehicles a line"
fleet = 3
"""


def write_day(folder: Path, offset: int, terminals: int) -> None:
    """Each terminal has its own feeder timetable with two peaks. Feeders run late and their loads vary."""
    plan, chance = np.random.default_rng(0), np.random.default_rng(offset + 1)
    day, shape = FIRST_DAY + timedelta(offset), (terminals, ROWS_PER_TERMINAL_DAY)
    hours = plan.uniform(5, 22.8, shape)
    peaks = 1 + 1.5 * np.exp(-((hours - 8) ** 2) / 2) + 1.2 * np.exp(-((hours - 17.5) ** 2) / 3)
    riders = plan.uniform(1, 5, (terminals, 1)) * peaks * (1, 1, 1, 1, 1, 0.7, 0.5)[day.weekday()]
    seconds = (hours * 3600 + chance.exponential(90, shape)).astype("timedelta64[s]")
    rows = {
        "stop_id": np.repeat([f"S{no:03}" for no in range(terminals)], ROWS_PER_TERMINAL_DAY),
        "stop_time": (np.datetime64(day, "ms") + seconds).ravel(),
        "route": plan.integers(100, 130, shape).ravel(),
        "vehicle": chance.integers(1000, 9999, shape).ravel(),
        "alightings": chance.poisson(riders * chance.lognormal(0, 0.08, (terminals, 1))).ravel(),
    }
    pl.DataFrame(rows).sort("stop_time").write_csv(folder / "days" / f"{day}.csv", datetime_format="%F %T")


def write_region(folder: Path, terminals: int, days: int) -> None:
    (folder / "days").mkdir(parents=True)
    for offset in range(days):
        write_day(folder, offset, terminals)
    current = ", ".join(f'"{minute // 60:02}:{minute % 60:02}"' for minute in range(315, 1381, 15))
    tables = "".join(f'\n[[terminals]]\nid = "T{no:03}"\nstops = ["S{no:03}"]\n' for no in range(terminals))
    (folder / "sop.toml").write_text(HEAD.format(current=current) + tables)


def join_files(folder: Path, days_per_file: int) -> None:
    paths = sorted((folder / "days").iterdir())
    for start in range(0, len(paths), days_per_file):
        first, *others = paths[start : start + days_per_file]
        with first.open("ab") as joined:
            for path in others:
                joined.write(path.read_bytes().partition(b"\n")[2])
                path.unlink()


def bare_load_s(folder: Path) -> float:
    """One load into a new database file, without the start of Python."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        started = time.perf_counter()
        with duckdb.connect(Path(scratch) / "bare.duckdb") as connection:
            connection.execute("set enable_progress_bar = false")
            connection.execute("create table rows as from read_csv(?)", [str(folder / "days" / "*.csv")])
        return time.perf_counter() - started


def timed_run(name: str, folder: Path, *options: str) -> tuple[float, float]:
    """Seconds, and the peak of the resident memory of all its processes in GB."""
    command = [sys.executable, "-m", "sop_flows", "run", str(folder / "sop.toml"), *options]
    started, peak = time.perf_counter(), 0
    process = psutil.Popen(command, env=ENVIRONMENT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
        time.sleep(0.1)
    seconds = time.perf_counter() - started
    if process.returncode:
        sys.exit(f"{' '.join(command)} ended with code {process.returncode}")
    with duckdb.connect(folder / "out" / "warehouse.duckdb", read_only=True) as connection:
        sql = "select stage_seconds, files_read, days_solved, proposals_fitted from runs order by run_id desc"
        stages, *work = connection.execute(sql).fetchall()[0]
    by_stage = ", ".join(f"{stage} {stage_s:.1f}" for stage, stage_s in json.loads(stages).items())
    print(f"{name}: {seconds:.1f} s, {peak / 1e9:.2f} GB ({by_stage}); files, days, proposals: {work}", flush=True)
    return seconds, peak / 1e9


def three_nights(name: str, folder: Path, terminals: int, days: int) -> float:
    """Runs from cold, with one more day, and with nothing changed. Returns the seconds of the first."""
    print(f"\n{name}, {terminals * days * ROWS_PER_TERMINAL_DAY:,} rows")
    # A machine's speed drifts, so the loads are spread among the runs.
    loads_s, runs = [bare_load_s(folder), bare_load_s(folder)], {}
    for night in ("from cold", "one more day", "nothing changed"):
        if night == "one more day":
            write_day(folder, days, terminals)
        runs[night] = timed_run(night, folder, "--direct")
        loads_s.append(bare_load_s(folder))
    load_s = float(np.median(loads_s))
    print(f"bare load: {load_s:.1f} s, the median of {', '.join(f'{each:.1f}' for each in loads_s)}")
    ratios = ", ".join(f"{night} {seconds / load_s:.1f}" for night, (seconds, _) in runs.items())
    print(f"{name}, times the bare load: {ratios}; peak memory {max(gb for _, gb in runs.values()):.2f} GB", flush=True)
    return runs["from cold"][0]


def what_time_depends_on(root: Path, terminals: int, days: int, cold_s: float) -> None:
    """The costs of starting up, of the region's size, of the number of files and of Prefect."""
    tiny, tenth = root / "tiny", root / "tenth"
    write_region(tenth, max(terminals // 10, 1), days)
    start_up_s, _ = timed_run("\nstart-up (one terminal, one week)", tiny, "--direct", "--rebuild")
    all_files_s, _ = timed_run("a tenth of the terminals, in as many files, cold", tenth, "--direct")
    shutil.rmtree(tenth / "out")
    join_files(tenth, 10)
    tenth_s, _ = timed_run("a tenth of the terminals and of the files, cold", tenth, "--direct")
    first_s, later_s = (timed_run(f"Prefect, {which}", tiny, "--rebuild")[0] for which in ("first", "second"))
    shares = [(seconds - start_up_s) / (cold_s - start_up_s) for seconds in (tenth_s, all_files_s)]
    print("a tenth of the work: {:.2f} of the time after start-up, or {:.2f} in as many files".format(*shares))
    print(f"Prefect's temporary server adds {first_s - start_up_s:.0f} s at first, then {later_s - start_up_s:.0f} s")


def what_scenarios_add(root: Path, terminals: int, days: int, nights: int = 3) -> None:
    """Nights that bring one more weekday, in turn without and with five scenarios that each change every terminal."""
    tiny, plain, varied = root / "tiny", root / "plain", root / "varied"
    write_region(tiny, 1, 7)
    timed_run("compiling", tiny, "--direct")
    write_region(plain, terminals, days)
    shutil.copytree(plain, varied)
    with (varied / "sop.toml").open("a") as config:
        config.write(FIVE_SCENARIOS)
    cold_s = [timed_run(f"{folder.name}, from cold", folder, "--direct")[0] for folder in (plain, varied)]
    nights_s: dict[Path, list[float]] = {plain: [], varied: []}
    weekdays = [offset for offset in range(days, days + 7) if (FIRST_DAY + timedelta(offset)).weekday() < 5]
    for offset in weekdays[:nights]:
        for folder, seconds in nights_s.items():
            write_day(folder, offset, terminals)
            seconds.append(timed_run(f"{folder.name}, one more day", folder, "--direct")[0])
    night = np.median(nights_s[varied]) / np.median(nights_s[plain])
    print(
        f"with five scenarios, times the run without: one more day {night:.2f}, from cold {cold_s[1] / cold_s[0]:.2f}"
    )


def benchmark(root: Path, terminals: int, days: int, with_details: bool) -> None:
    tiny, daily, joined = root / "tiny", root / "daily", root / "joined"
    write_region(tiny, 1, 7)
    timed_run("compiling", tiny, "--direct")
    write_region(daily, terminals, days)
    shutil.copytree(daily, joined)
    join_files(joined, math.ceil(days / 5))
    cold_s = three_nights(f"{days} files", daily, terminals, days)
    three_nights("five files", joined, terminals, days)
    if with_details:
        what_time_depends_on(root, terminals, days, cold_s)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--terminals", type=int, default=50)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--details", action="store_true", help="also measure what the time depends on")
    parser.add_argument("--scenarios", action="store_true", help="measure only what five scenarios add")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        if arguments.scenarios:
            what_scenarios_add(Path(temporary), arguments.terminals, arguments.days)
        else:
            benchmark(Path(temporary), arguments.terminals, arguments.days, arguments.details)
