from contextlib import closing

import duckdb
import pytest

from sop_core.warehouse.database import open_warehouse, scalar

ROWS = "select 'terminal of the line ' || no as name, sqrt(no) as passengers from range({}, {}) as numbers(no)"


def compressions(connection, table):
    return {
        name for (name,) in connection.execute(f"select compression from pragma_storage_info('{table}')").fetchall()
    }


def attach(connection, folder, name):
    connection.execute(f"attach '{folder / name}.duckdb' as {name} (storage_version 'v1.0.0')")


@pytest.fixture
def warehouse(tmp_path):
    """With a database `earlier` that was written under DuckDB's own settings."""
    with duckdb.connect() as plain:
        attach(plain, tmp_path, "earlier")
        plain.execute(f"create table earlier.days as {ROWS.format(0, 20_000)}; checkpoint earlier")
        assert compressions(plain, "earlier.days") >= {"FSST", "ALPRD"}
    with closing(open_warehouse(tmp_path / "warehouse.duckdb")) as connection:
        attach(connection, tmp_path, "earlier")
        yield connection


def test_the_slow_compressions_are_not_used(warehouse, tmp_path):
    with warehouse.cursor() as cursor:
        attach(cursor, tmp_path, "later")
        cursor.execute("create table later.days as from earlier.days; checkpoint later")
        assert not compressions(cursor, "later.days") & {"FSST", "ALPRD"}


def test_what_was_stored_with_them_is_read_and_added_to(warehouse):
    warehouse.execute(f"insert into earlier.days {ROWS.format(20_000, 30_000)}; checkpoint earlier")
    assert warehouse.execute("from earlier.days").fetchall() == duckdb.sql(ROWS.format(0, 30_000)).fetchall()


def test_no_extension_is_downloaded(warehouse):
    assert scalar(warehouse, "select current_setting('autoinstall_known_extensions')") is False
