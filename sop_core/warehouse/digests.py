"""Digests of what the warehouse holds, which tell whether published files still show it."""

from datetime import date

from sop_core.config import Project
from sop_core.fingerprints import digest
from sop_core.warehouse.database import Connection, scalar
from sop_core.warehouse.file_identity import signature
from sop_core.warehouse.source_feeds import source_feeds

# The log of runs decides no result. `source_files` stands for the files, and for all that was read or made from them.
_LEFT_OUT = ("runs", "files", "records", "summary_cache", "pattern_cache", "stop_count_cache")
_BY_DAY = ("terminal_days", "line_days")
_OF_THIS_RUN = ("source_files", "doubtful_days")
DayHashes = dict[date, int]


def warehouse_digest(connection: Connection, days: DayHashes) -> str:
    """A digest of all that results are made from. The sources must have been loaded on this connection."""
    sql = "select table_name from duckdb_tables() where database_name = current_database() order by all"
    tables = [name for (name,) in connection.execute(sql).fetchall() if name not in (*_LEFT_OUT, *_BY_DAY)]
    # A sum does not depend on the order of the rows.
    sums = (f'select sum(hash(each_row)) from "{name}" as each_row' for name in (*tables, *_OF_THIS_RUN))
    return digest([scalar(connection, each) for each in sums], days)  # apart, since joined they are slow to plan


def feeds_digest(connection: Connection, project: Project) -> str:
    """A digest of the input feeds, with the files that no source reads, such as shapes: `gtfs.zip` holds those too."""
    sql = "select source, file, sha256, fault from source_files where schedule_dates is not null and is_present"
    copied = [signature(feed.files()) for feed in source_feeds(connection, project, "departures").values()]
    return digest(connection.execute(f"{sql} order by all").fetchall(), copied)


def day_hashes(connection: Connection) -> DayHashes:
    """A hash of each date's stored results, and so of the config and the code that gave them."""
    rows = " union all ".join(
        f"select service_date, hash(each_row) as hashed from {name} as each_row" for name in _BY_DAY
    )
    return dict(connection.execute(f"select service_date, sum(hashed) from ({rows}) group by 1 order by 1").fetchall())
