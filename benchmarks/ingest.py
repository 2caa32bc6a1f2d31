"""The table readers against a bare Polars read of the same file, which checks nothing. All rows are synthetic.

python benchmarks/ingest.py [--rows N]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import polars as pl

from sop_core.config.source import Source
from sop_core.ingest import Scope, read_file

STOPS = [str(stop) for stop in range(100, 120)]
SOURCE = Source(name="benchmark", path="*", columns={"stop": "stop_id", "time": "time", "passengers": "alightings"})
ISO = "%Y-%m-%d %H:%M:%S"
TWELVE_HOUR = "%m/%d/%Y %I:%M:%S %p"


def write_files(folder, files, rows, time_format, quote_style):
    """Returns the passengers in all. Files are written in pieces to keep this out of the peak memory."""
    rng = np.random.default_rng(0)
    passengers = 0
    for index in range(files):
        with (folder / f"{index}.csv").open("wb") as file:
            for start in range(0, rows, 500_000):
                size = min(500_000, rows - start)
                seconds = np.sort(rng.integers(0, 86_400 * (1 + size // 27_000), size))
                moments = (np.datetime64("2025-03-14T00:00:00") + seconds).astype("datetime64[ms]")
                counts = rng.integers(0, 30, size)
                stops, routes = rng.integers(100, 120, size), rng.integers(1, 40, size)
                pl.DataFrame({"stop_id": stops, "route": routes, "time": moments, "alightings": counts}).write_csv(
                    file, include_header=start == 0, datetime_format=time_format, quote_style=quote_style
                )
                passengers += int(counts.sum())
    return passengers


def ours(path, _):
    return sum(batch.records["passengers"].sum() for batch in read_file(SOURCE, path, Scope(frozenset(STOPS))))


def bare_polars(path, time_format):
    rows = pl.read_csv(path, infer_schema=False, columns=["stop_id", "time", "alightings"])
    typed = rows.with_columns(pl.col("time").str.to_datetime(time_format), pl.col("alightings").cast(pl.Float64))
    return typed["alightings"].sum()


def measure(read, folder, time_format):
    """The least processor seconds of three passes, the peak megabytes, and the passengers read."""
    passes_s = []
    for _ in range(3):
        started = time.process_time()
        passengers = sum(read(path, time_format) for path in folder.iterdir())
        passes_s.append(time.process_time() - started)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return min(passes_s), peak / 2 ** (20 if sys.platform == "darwin" else 10), passengers


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000, help="of the largest case")
    rows = parser.parse_args().rows
    cases = {
        "plain, a tenth": (1, rows // 10, ISO, "necessary"),
        "plain": (1, rows, ISO, "necessary"),
        "a year of daily files": (365, rows // 365, ISO, "necessary"),
        "tiny files": (365, 50, ISO, "necessary"),
        "quoted, month first, 12-hour": (1, rows // 10, TWELVE_HOUR, "always"),
    }
    print("| case | files | rows | ours, s | bare Polars, s | ratio | our peak, MB |\n|" + " --- |" * 7)
    taken_s = {}
    for name, (files, rows_each, time_format, quote_style) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            written = in_new_process(write_files, Path(folder), files, rows_each, time_format, quote_style)
            taken_s[name], peak_mb, passengers = in_new_process(measure, ours, Path(folder), time_format)
            bare_s, _, bare_passengers = in_new_process(measure, bare_polars, Path(folder), time_format)
        assert written == passengers == bare_passengers
        figures = f"{taken_s[name]:.2f} | {bare_s:.2f} | {taken_s[name] / bare_s:.1f} | {peak_mb:.0f}"
        print(f"| {name} | {files} | {files * rows_each:,} | {figures} |", flush=True)
    print(f"\nTen times the rows take {taken_s['plain'] / taken_s['plain, a tenth']:.1f} times as long.")


if __name__ == "__main__":
    main()
