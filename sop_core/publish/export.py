"""Writes published tables as Parquet and as CSV."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from io import BytesIO
from pathlib import Path

import polars as pl

from sop_core.publish.csv_text import FORMULA, NUMBER, as_plain_text
from sop_core.publish.day_parquet import parquet_writer
from sop_core.publish.disk import large_file, read_in_parts
from sop_core.publish.manifest import EarlierRun
from sop_core.publish.schema import DAY_TABLES, Table, published_tables, sql_text
from sop_core.warehouse.database import ROWS_PER_GROUP, Connection

_USERS_TEXTS = ("terminal_id", "line_id")  # in the day tables
_KINDS = ("parquet", "csv")
DAY_FILES = {f"{name}.{kind}" for name in DAY_TABLES for kind in _KINDS}


def export_tables(connection: Connection, folder: Path, names: Iterable[str]) -> None:
    """Writes these tables of the database `published`. None may be a day table."""
    statements = []
    for table in (published_tables()[name] for name in names):
        parquet, csv = (sql_text(str(folder / f"{table.name}.{kind}")) for kind in _KINDS)
        statements.append(f"copy published.{table.name} to {parquet} (format parquet)")
        statements.append(f"copy ({_without_formulas(table)}) to {csv} (format csv, header)")
    connection.execute(";".join(statements))


def export_days(connection: Connection, folder: Path, earlier: EarlierRun | None) -> None:
    """Writes the day tables, which must start with the rows of `earlier`. It can run beside other work."""
    kept_until = earlier.manifest.days.last_date if earlier else date.min
    with connection.cursor() as cursor:
        for table in (published_tables()[name] for name in DAY_TABLES):
            parquet, csv = (folder / f"{table.name}.{kind}" for kind in _KINDS)
            new_rows = cursor.sql(f"from published.{table.name} where service_date > ?", params=[kept_until])
            batches = new_rows.to_arrow_reader(ROWS_PER_GROUP)
            start = earlier.folder / parquet.name if earlier else None
            with parquet_writer(parquet, batches.schema, start) as writer, large_file(csv) as append:
                for part in (
                    read_in_parts(earlier.folder / csv.name) if earlier else [f"{','.join(table.names)}\n".encode()]
                ):
                    append(part)
                for batch in batches:
                    writer.write_batch(batch)
                    append(_as_csv(pl.DataFrame(batch)))


def _as_csv(rows: pl.DataFrame) -> memoryview:
    """Polars writes CSV in a third of the time that DuckDB takes."""
    rows.with_columns(map(as_plain_text, rows.select(_USERS_TEXTS))).write_csv(text := BytesIO(), include_header=False)
    return text.getbuffer()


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


def _without_formulas(table: Table) -> str:
    texts = [each.quoted_name for each in table.columns if each.type == "varchar" and not each.name.endswith("_time")]
    risky = {
        name: f"regexp_matches({name}, '{FORMULA}') and not regexp_full_match({name}, '{NUMBER}')" for name in texts
    }
    # Matching is slow, and all that a formula can start with comes before the letters.
    quoted = ", ".join(
        f"case when {name} >= 'A' then {name} when {test} then '''' || {name} else {name} end as {name}"
        for name, test in risky.items()
    )
    return f"select * {f'replace ({quoted})' if texts else ''} from published.{table.name}"
