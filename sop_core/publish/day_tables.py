"""Adds the new days to the large tables: in the database `published`, as Parquet and as CSV."""

import shutil
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pyarrow as pa

import sop_sql
from sop_core.publish.csv_text import as_plain_text
from sop_core.publish.day_parquet import parquet_writer
from sop_core.publish.disk import sync
from sop_core.publish.manifest import EarlierRun, kept_until
from sop_core.publish.schema import DAY_TABLES, creation_sql
from sop_core.warehouse.database import ROWS_PER_GROUP, Connection, insert_arrow, transaction

DAY_FILES = {f"{name}.{kind}" for name in DAY_TABLES for kind in ("parquet", "csv")}
_QUERIES = {
    "demand": ("publish/demand", {}),
    "daily_departures": ("publish/departures", {"times": "departures_s", "boardings": "boardings"}),
    "current_departures": ("publish/departures", {"times": "current_s", "boardings": "current_boardings"}),
}
_USERS_TEXTS = ("terminal_id", "line_id")
_ROWS_AT_ONCE = 4 * ROWS_PER_GROUP


def copy_day_texts(earlier: EarlierRun, folder: Path) -> None:
    """Gives a folder those of the tables' CSV files that it lacks, for `add_days` to go on with."""
    for csv in (folder / f"{name}.csv" for name in DAY_TABLES):
        if not csv.exists():
            shutil.copyfile(earlier.folder / csv.name, csv)
            sync(csv)


def add_days(connection: Connection, folder: Path, earlier: EarlierRun | None) -> None:
    """Writes the tables, which start with the rows of `earlier`. It can run beside other work on the connection."""
    with connection.cursor() as reader, connection.cursor() as writer, transaction(writer):
        reader.execute(sop_sql.read("publish/clock"))
        if earlier:
            copy_day_texts(earlier, folder)
        else:
            writer.execute(creation_sql("published", DAY_TABLES))
        for name in DAY_TABLES:
            query, lists = _QUERIES[name]
            rows = reader.sql(sop_sql.read(query), params={"kept_until": kept_until(earlier), **lists})
            with (
                rows.to_arrow_reader(_ROWS_AT_ONCE) as batches,  # left open, it would hold on to the database
                _files(name, batches.schema, folder, earlier) as write,
                ThreadPoolExecutor(1) as background,
            ):
                for batch in batches:
                    writing = background.submit(write, batch)
                    insert_arrow(writer, f"published.{name}", batch)
                    writing.result()


@contextmanager
def _files(
    name: str, schema: pa.Schema, folder: Path, earlier: EarlierRun | None
) -> Iterator[Callable[[pa.RecordBatch], None]]:
    """A function that adds rows to a table's Parquet file and to its CSV file."""
    parquet, csv = folder / f"{name}.parquet", folder / f"{name}.csv"
    if not earlier:
        csv.write_bytes(f"{','.join(schema.names)}\n".encode())
    start = earlier.folder / parquet.name if earlier else None
    with parquet_writer(parquet, schema, start) as writer, csv.open("ab") as text:

        def write(batch: pa.RecordBatch) -> None:
            writer.write_batch(batch, ROWS_PER_GROUP)
            rows = pl.DataFrame(batch)
            # Polars writes CSV in a third of the time that DuckDB takes.
            rows.with_columns(map(as_plain_text, rows.select(_USERS_TEXTS))).write_csv(text, include_header=False)

        yield write
    sync(csv)  # now, while there is other work to do
