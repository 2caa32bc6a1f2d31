"""The large tables are written in batches, and must be the same in the database and in both files."""

import csv
from datetime import date

import duckdb
import pytest

from sop_core import run
from sop_core.publish import day_tables
from sop_core.publish.schema import DAY_TABLES
from tests.small_region import CONFIG, published, small_region, write_day


@pytest.mark.slow
def test_each_file_holds_the_databases_rows_and_no_formula_night_after_night(tmp_path, monkeypatch):
    monkeypatch.setattr(day_tables, "_ROWS_AT_ONCE", 7)
    config = small_region(tmp_path, days=2, config=CONFIG.replace('"north"', '"=1,\\"é\\""').replace('"south"', '"-7"'))
    ids_in_csv = {'\'=1,"é"': '=1,"é"', "-7": "-7"}
    for days in (2, 3):
        folder = run(config).published
        assert published(tmp_path, "select count(*) from demand") == [(days * 2 * 25,)]
        for name in DAY_TABLES:
            rows = published(tmp_path, f"from {name}")
            with (folder / f"{name}.csv").open(encoding="utf-8", newline="") as file:
                header, *cells = csv.reader(file)
            assert header == [column for column, *_ in published(tmp_path, f"describe {name}")]
            kinds = (ids_in_csv.get, ids_in_csv.get, date.fromisoformat, int, str, float)
            assert [tuple(kind(cell) for kind, cell in zip(kinds, row, strict=True)) for row in cells] == rows
            assert duckdb.read_parquet(str(folder / f"{name}.parquet")).fetchall() == rows
        write_day(tmp_path, days)
