"""What a workspace shows to an analyst."""

import hashlib

import polars as pl

from tests.small_region import published, published_each

_RESULT_TABLES = ("demand", "solves", "daily_departures", "daily_kpis", "timetables", "backtest", "tradeoff")


def result_rows(folder):
    """The tables that do not depend on when or where the run was made."""
    return table_rows(folder, _RESULT_TABLES)


def table_rows(folder, names):
    """Without the run's id, which the dashboard's facts carry."""
    queries = [f"select columns(lambda name: name <> 'run_id') from {name} order by all" for name in names]
    return dict(zip(names, published_each(folder, queries), strict=True))


def shown_files(folder):
    return {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in (folder / "out/published").iterdir()}


def recorded_passengers(folder):
    """Counted from the source files. In a small region, all of them are inside the window."""
    lines = [line for file in (folder / "arrivals").glob("*.csv") for line in file.read_text().splitlines()[1:]]
    return sum(int(line.rpartition(",")[2]) for line in lines)


def shown_passengers(folder):
    """The total demand, on which the database, the Parquet file and the CSV file must agree."""
    shown = folder / "out/published"
    frames = (pl.read_parquet(shown / "demand.parquet"), pl.read_csv(shown / "demand.csv"))
    totals = {published(folder, "select sum(passengers) from demand")[0][0], *(f["passengers"].sum() for f in frames)}
    assert len(totals) == 1
    return totals.pop()
