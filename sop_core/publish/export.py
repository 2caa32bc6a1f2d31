"""Writes published tables as Parquet and as CSV."""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from sop_core.publish.csv_text import FORMULA, NUMBER
from sop_core.publish.day_tables import DAY_FILES
from sop_core.publish.manifest import EarlierRun
from sop_core.publish.schema import Table, published_tables, sql_text
from sop_core.warehouse.database import Connection


def export_tables(connection: Connection, folder: Path, names: Iterable[str]) -> None:
    """Writes these tables of the database `published`. None may be a day table. It can run beside other work."""
    statements = []
    for table in (published_tables()[name] for name in names):
        parquet, csv = (sql_text(str(folder / f"{table.name}.{kind}")) for kind in ("parquet", "csv"))
        statements.append(f"copy published.{table.name} to {parquet} (format parquet)")
        statements.append(f"copy ({_without_formulas(table)}) to {csv} (format csv, header)")
    with connection.cursor() as cursor:
        cursor.execute(";".join(statements))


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
