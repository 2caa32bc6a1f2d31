"""Tiny projects for quick runs, and a way to read what they publish."""

import random
import threading
from datetime import date, timedelta

import duckdb

_reader = threading.local()
MONDAY = date(2025, 3, 3)
HEAD = """
timezone = "UTC"
slot_minutes = 5

[defaults]
capacity = 50
departure_cost = 20
wait_cost_per_hour = 12
window = ["06:00", "08:00"]

[[sources]]
name = "arrivals"
path = "arrivals/*.csv"
columns = { stop = "stop", time = "time", passengers = "count" }
silent_after_days = 36500
"""
TERMINALS = """
[[terminals]]
id = "north"
stops = ["N"]
current = ["06:30", "07:00", "07:30", "08:00"]

[[terminals]]
id = "south"
stops = ["S"]
current = ["07:00", "08:00"]
"""
CONFIG = HEAD + TERMINALS


def write_arrivals(folder, name, rows, header="stop,time,count"):
    path = folder / "arrivals" / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n", encoding="utf-8")
    return path


def write_day(folder, offset, seed=0, stops="NS"):
    """A file of random feeders for the day `offset` days after MONDAY."""
    day, chance = MONDAY + timedelta(offset), random.Random(f"{seed} {offset}")
    rows = [
        (stop, f"{day} {minute // 60:02}:{minute % 60 + chance.randrange(4):02}:00", chance.randint(5, 20))
        for stop in stops
        for minute in range(366, 470, 20)
    ]
    return write_arrivals(folder, f"{day}.csv", rows)


def write_config(folder, text=CONFIG):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "sop.toml").write_text(text, encoding="utf-8")
    return folder / "sop.toml"


def small_region(folder, days=5, config=CONFIG):
    """Two terminals with a file for each day. Returns the config's path."""
    for offset in range(days):
        write_day(folder, offset)
    return write_config(folder, config)


def published(folder, sql, workspace="out"):
    """The rows of a query on the published database."""
    return published_each(folder, [sql], workspace)[0]


def published_each(folder, queries, workspace="out"):
    """The rows of each query. The file is opened anew, but DuckDB, which is slow to start, is kept."""
    if not hasattr(_reader, "duckdb"):
        _reader.duckdb = duckdb.connect()
    file = str((folder / workspace / "published" / "sop.duckdb").resolve()).replace("'", "''")
    _reader.duckdb.execute(f"attach '{file}' as sop (read_only)")
    try:
        with _reader.duckdb.cursor() as cursor:
            cursor.execute("use sop")
            return [cursor.execute(sql).fetchall() for sql in queries]
    finally:
        _reader.duckdb.execute("detach sop")
