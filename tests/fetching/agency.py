"""An agency's database of each kind, and nights that load a source without planning anything."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import duckdb

from sop_core.config import load_config
from sop_core.pipeline.inputs import refuse_unreadable_sources
from sop_core.warehouse.database import open_warehouse
from sop_core.warehouse.loading import load_sources
from tests.small_region import MONDAY
from tests.warehouse.loaded import Loaded

COLUMNS = {"stop": "stop", "time": "at", "passengers": "offs"}


def day(offset):
    return MONDAY + timedelta(offset)


class _Agency:
    def create(self, rows, columns='stop text, "at" timestamp, offs integer', table="visits"):
        self.execute(f"create table {table} ({columns})")
        self.insert(rows, table)

    def insert(self, rows, table="visits"):
        def literal(value):
            return "null" if value is None else str(value) if isinstance(value, int | float) else f"'{value}'"

        values = ", ".join(f"({', '.join(map(literal, row))})" for row in rows)
        if values:
            self.execute(f"insert into {table} values {values}")


class SQLiteAgency(_Agency):
    def __init__(self, folder):
        self.path, self.url = folder / "agency.db", "sqlite:///agency.db"

    def execute(self, sql):
        with closing(sqlite3.connect(self.path)) as connection, connection:
            connection.execute("pragma synchronous = off")
            return connection.execute(sql).fetchall()


class DuckDBAgency(_Agency):
    def __init__(self, folder):
        self.path, self.url = folder / "agency.duckdb", "duckdb:///agency.duckdb"

    def execute(self, sql):
        with duckdb.connect(self.path) as connection:
            return connection.execute(sql).fetchall()


class PostgresAgency(_Agency):
    def __init__(self, database):
        self.url, self.execute = database.url(), database.execute


class Nights:
    """One workspace, with a source "counts" of the given keys at the stops N and S."""

    def __init__(self, folder, **keys):
        self.folder, self.keys = folder, {"name": "counts", "columns": COLUMNS, **keys}
        self.connection = open_warehouse(Path(":memory:"))

    def project(self, frames=None, **keys):
        config = {
            "timezone": "Europe/Rome",
            "defaults": {"departure_cost": 20, "wait_cost_per_hour": 12},
            "sources": [self.keys | keys],
            "terminals": [{"id": "north", "stops": ["N", "S"]}],
        }
        return replace(load_config(config, frames), path=self.folder / "sop.toml")

    def load(self, reread=None, frames=None, **keys):
        project = self.project(frames, **keys)
        files_read = load_sources(self.connection, project, reread=reread)
        refuse_unreadable_sources(self.connection, project.config)
        return Loaded(self.connection, project.config, files_read)

    def records(self):
        """Each as its stop, its time on the clock and its passengers."""
        sql = """select stop, strftime(service_date + to_seconds(time_s), '%Y-%m-%d %H:%M:%S'), passengers
                 from active_records order by all"""
        return self.connection.execute(sql).fetchall()

    def riders(self):
        """By the day's offset from the first Monday."""
        rows = self.connection.execute("select service_date, sum(passengers) from active_records group by all")
        return {(service_date - MONDAY).days: riders for service_date, riders in rows.fetchall()}


def visits(*offsets, offs=10):
    """Two vehicles on each of these days."""
    return [
        (stop, f"{day(each)} {clock}", offs)
        for each in offsets
        for stop, clock in (("N", "07:00:00"), ("S", "08:00:00"))
    ]
