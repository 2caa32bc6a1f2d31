"""Writes published tables as Parquet and as CSV."""

import os
import shutil
from collections.abc import Collection, Iterable
from contextlib import suppress
from itertools import product
from pathlib import Path

import polars as pl
import pyarrow as pa
from pyarrow import parquet

from sop_core.config.outputs import Format
from sop_core.publish.csv_text import as_plain_text
from sop_core.publish.day_tables import day_files
from sop_core.publish.manifest import EarlierRun
from sop_core.warehouse.database import Connection


def export_tables(connection: Connection, folder: Path, names: Iterable[str], formats: Collection[Format]) -> None:
    """Writes these tables of the database `published`. None may be a day table."""
    with connection.cursor() as cursor:
        for name in names if formats else ():
            table = cursor.sql(f"from published.{name}").to_arrow_table()
            if "parquet" in formats:
                with (folder / f"{name}.parquet").open("wb") as file:
                    parquet.write_table(table, file, store_schema=False)
            if "csv" in formats:
                _write_csv(table, folder / f"{name}.csv")


def _write_csv(table: pa.Table, path: Path) -> None:
    with path.open("wb") as file:
        if table.num_rows:
            rows = pl.DataFrame([as_plain_text(each) for each in pl.DataFrame(table)])
            rows.write_csv(file, datetime_format="%F %T%.f")
        else:  # as about half the tables are, since each job has its own
            file.write(f"{','.join(table.column_names)}\n".encode())


def take_over_files(folder: Path, earlier: EarlierRun, names: Iterable[str]) -> None:
    """Gives a folder those of these files that it lacks. The large ones are hard links, where the disk allows it."""
    for name in (name for name in names if not (folder / name).exists()):
        if name in day_files():
            with suppress(OSError):
                os.link(earlier.folder / name, folder / name)
                continue
        shutil.copyfile(earlier.folder / name, folder / name)


def protect_day_files(*folders: Path) -> None:
    """Makes the files that runs may share read-only, since a write into one would change every run that has it."""
    for folder, name in product(folders, day_files()):
        with suppress(OSError):  # some shared disks have no permissions to set
            (folder / name).chmod(0o444)
