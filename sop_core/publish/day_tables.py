"""Adds the new days to the large tables: in the database `published`, as Parquet and as CSV."""

import shutil
from collections.abc import Collection, Sequence
from pathlib import Path

import polars as pl

import sop_sql
from sop_core.config.outputs import Format
from sop_core.publish.csv_text import as_plain_text
from sop_core.publish.manifest import EarlierRun, kept_until
from sop_core.publish.schema import DAY_TABLES
from sop_core.warehouse.database import ROWS_PER_GROUP, Connection, insert_arrow, transaction

_QUERIES = {
    "demand": ("publish/demand", {}),
    "daily_departures": ("publish/departures", {"times": "departures_s", "boardings": "boardings"}),
    "current_departures": ("publish/departures", {"times": "current_s", "boardings": "current_boardings"}),
}
_USERS_TEXTS = ("terminal_id", "line_id")
_ROWS_AT_ONCE = 4 * ROWS_PER_GROUP


def day_files(formats: Collection[Format] = ("csv", "parquet")) -> set[str]:
    """The names of the large tables' files."""
    return {f"{name}.{kind}" for name in DAY_TABLES for kind in formats}


def add_days(connection: Connection, folder: Path, earlier: EarlierRun | None, formats: Collection[Format]) -> None:
    """Writes the tables and their files. The database and the CSV files start as copies of those of `earlier`."""
    with connection.cursor() as reader:
        reader.execute(sop_sql.read("publish/clock"))
        for name in DAY_TABLES:
            query, lists = _QUERIES[name]
            rows = reader.sql(sop_sql.read(query), params={"kept_until": kept_until(earlier), **lists})
            csv = _begin_csv(folder / f"{name}.csv", rows.columns, earlier) if "csv" in formats else None
            with transaction(connection), rows.to_arrow_reader(_ROWS_AT_ONCE) as batches:
                for batch in batches:
                    insert_arrow(connection, f"published.{name}", batch)
                    if csv:
                        _append_csv(csv, pl.DataFrame(batch))
            if "parquet" in formats:
                connection.sql(f"from published.{name}").write_parquet(str(folder / f"{name}.parquet"))


def _append_csv(path: Path, rows: pl.DataFrame) -> None:
    with path.open("ab") as text:  # Polars writes CSV in a third of the time that DuckDB takes
        rows.with_columns(map(as_plain_text, rows.select(_USERS_TEXTS))).write_csv(text, include_header=False)


def _begin_csv(path: Path, columns: Sequence[str], earlier: EarlierRun | None) -> Path:
    if earlier:
        shutil.copyfile(earlier.folder / path.name, path)
    else:
        path.write_bytes(f"{','.join(columns)}\n".encode())
    return path
