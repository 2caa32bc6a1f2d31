"""Writes published tables as Parquet and as CSV."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sop_core.publish.csv_text import FORMULA, NUMBER
from sop_core.publish.day_parquet import write_parquet
from sop_core.publish.manifest import EarlierRun
from sop_core.publish.schema import DAY_TABLES, Table, published_tables, sql_text
from sop_core.warehouse.database import Connection, scalar

_ROWS_PER_GROUP = 122_880
_KINDS = ("parquet", "csv")
DAY_FILES = {f"{name}.{kind}" for name in DAY_TABLES for kind in _KINDS}


def export_tables(connection: Connection, folder: Path, names: Iterable[str]) -> None:
    """Writes these tables of the database `published`. None may be a day table."""
    for table in (published_tables()[name] for name in names):
        parquet, csv = (sql_text(str(folder / f"{table.name}.{kind}")) for kind in _KINDS)
        connection.execute(f"copy published.{table.name} to {parquet} (format parquet)")
        connection.execute(f"copy ({_without_formulas(connection, table)}) to {csv} (format csv, header)")


def export_days(connection: Connection, folder: Path, earlier: EarlierRun | None) -> None:
    """Writes the day tables, which must start with the rows of `earlier`. It can run beside other work."""
    is_new = f"service_date > date '{earlier.manifest.days.last_date}'" if earlier else "true"
    with connection.cursor() as cursor:
        for table in (published_tables()[name] for name in DAY_TABLES):
            parquet, csv = (folder / f"{table.name}.{kind}" for kind in _KINDS)
            rows = cursor.sql(f"from published.{table.name} where {is_new}").to_arrow_reader(_ROWS_PER_GROUP)
            write_parquet(parquet, rows, earlier.folder / parquet.name if earlier else None)
            query = f"{_without_formulas(cursor, table)} where {is_new}"
            if earlier:
                _write_after(cursor, earlier.folder / csv.name, query, csv)
            else:
                cursor.execute(f"copy ({query}) to {sql_text(str(csv))} (format csv, header)")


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


def _write_after(connection: Connection, start: Path, query: str, csv: Path) -> None:
    """Writes a copy of the file `start`, with the query's rows at its end."""
    end = csv.with_suffix(".end")
    connection.execute(f"copy ({query}) to {sql_text(str(end))} (format csv, header false)")
    shutil.copyfile(start, csv)
    with csv.open("ab") as whole, end.open("rb") as rows:
        shutil.copyfileobj(rows, whole)
    end.unlink()


def _without_formulas(connection: Connection, table: Table) -> str:
    texts = [each.quoted_name for each in table.columns if each.type == "varchar" and not each.name.endswith("_time")]
    risky = {
        name: f"regexp_matches({name}, '{FORMULA}') and not regexp_full_match({name}, '{NUMBER}')" for name in texts
    }
    # Matching every row of a large table is slow, and its few distinct texts nearly never need it.
    with_same_texts = "line_days" if table.name in DAY_TABLES else f"published.{table.name}"
    distinct = f"select distinct {', '.join(texts)} from {with_same_texts}"
    is_risky = f"select count(*) from ({distinct}) where {' or '.join(risky.values())}"
    if not texts or not scalar(connection, is_risky):
        return f"select * from published.{table.name}"
    quoted = ", ".join(f"if({test}, '''' || {name}, {name}) as {name}" for name, test in risky.items())
    return f"select * replace ({quoted}) from published.{table.name}"
