"""Writes published tables as Parquet and as CSV."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sop_core.publish.csv_text import FORMULA, NUMBER
from sop_core.publish.manifest import EarlierRun
from sop_core.publish.schema import DAY_TABLES, Table, published_tables, sql_text
from sop_core.warehouse.database import Connection, scalar

_KINDS = ("parquet", "csv")
DAY_FILES = {f"{name}.{kind}" for name in DAY_TABLES for kind in _KINDS}


def export_tables(connection: Connection, folder: Path, names: Iterable[str], earlier: EarlierRun | None) -> None:
    """Writes these tables of the database `published`.

    With an `earlier` run, the day tables must start with its rows, and `start_day_files` must have copied them.
    """
    for table in (published_tables()[name] for name in names):
        parquet, csv = (folder / f"{table.name}.{kind}" for kind in _KINDS)
        rows = _without_formulas(connection, table)
        connection.execute(f"copy published.{table.name} to {sql_text(str(parquet))} (format parquet)")
        if earlier and table.name in DAY_TABLES:
            new_rows = f"{rows} where service_date > date '{earlier.manifest.days.last_date}'"
            _append(connection, new_rows, csv)
        else:
            connection.execute(f"copy ({rows}) to {sql_text(str(csv))} (format csv, header)")


def start_day_files(folder: Path, earlier: EarlierRun) -> None:
    """Copies the large CSV files, for new days to be added to."""
    for name in DAY_TABLES:
        shutil.copyfile(earlier.folder / f"{name}.csv", folder / f"{name}.csv")


def take_over_files(folder: Path, earlier: EarlierRun, names: Iterable[str]) -> None:
    """Gives a folder those of these files that it lacks. The large ones are hard links, where the disk allows it."""
    for name in (name for name in names if not (folder / name).exists()):
        if name in DAY_FILES:
            with suppress(OSError):
                os.link(earlier.folder / name, folder / name)
                continue
        shutil.copyfile(earlier.folder / name, folder / name)


def protect_day_files(folder: Path) -> None:
    """Makes the files that runs may share read-only, since a write into one would change every run that has it."""
    for name in DAY_FILES:
        with suppress(PermissionError):  # some shared disks have no permissions to set
            (folder / name).chmod(0o444)


def _append(connection: Connection, query: str, csv: Path) -> None:
    end = csv.with_suffix(".end")
    connection.execute(f"copy ({query}) to {sql_text(str(end))} (format csv, header false)")
    with csv.open("ab") as whole, end.open("rb") as rows:
        shutil.copyfileobj(rows, whole)
    end.unlink()


def _without_formulas(connection: Connection, table: Table) -> str:
    texts = [each.quoted_name for each in table.columns if each.type == "varchar" and not each.name.endswith("_time")]
    risky = {
        name: f"regexp_matches({name}, '{FORMULA}') and not regexp_full_match({name}, '{NUMBER}')" for name in texts
    }
    # Matching every row of a large table is slow, and its few distinct texts nearly never need it.
    with_same_texts = "solves" if table.name in DAY_TABLES else table.name
    distinct = f"select distinct {', '.join(texts)} from published.{with_same_texts}"
    is_risky = f"select count(*) from ({distinct}) where {' or '.join(risky.values())}"
    if not texts or not scalar(connection, is_risky):
        return f"select * from published.{table.name}"
    quoted = ", ".join(f"if({test}, '''' || {name}, {name}) as {name}" for name, test in risky.items())
    return f"select * replace ({quoted}) from published.{table.name}"
