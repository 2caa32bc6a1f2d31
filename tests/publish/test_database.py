"""The tables in the agency's own database: whole, and with nothing else touched."""

import asyncio
import sqlite3
from collections import Counter
from contextlib import closing

import duckdb
import pytest

from sop_core import SopError, UsageError, run
from sop_core.config import load_config
from sop_core.errors import TransientError
from sop_core.pipeline.rollback import roll_back
from sop_core.publish.database.copying import check_database, publish_to_database
from sop_core.publish.schema import published_tables
from tests.processes import SOP, started, wait_for
from tests.published_results import recorded_passengers, shown_files
from tests.servers.programs import free_port
from tests.servers.relay import relay_to
from tests.small_region import CONFIG, published, write_config, write_day


def config_for(region, url, more="", config=CONFIG):
    return write_config(region, f'{config}\n[publish]\nurl = "{url}"\n{more}')


def copy(region, url, more=""):
    """Sends the published run, without a new one."""
    publish_to_database(load_config(config_for(region, url, more)), region / "out/published")


def in_postgres(postgres, schema="sop"):
    with postgres.connect() as connection:
        return {name: Counter(connection.execute(f"select * from {schema}.{name}")) for name in published_tables()}


def in_duckdb(path, schema="main"):
    with duckdb.connect(path.resolve(), read_only=True) as connection:
        return {name: Counter(connection.sql(f"from {schema}.{name}").fetchall()) for name in published_tables()}


def in_folder(region):
    return in_duckdb(region / "out/published/sop.duckdb")


def test_postgres_follows_new_days_corrections_and_a_rollback(region, postgres):
    config = config_for(region, postgres.url(), config=CONFIG.replace('"south"', '''"so'ut\\"h,\\n\\\\.é"'''))
    run(config)
    assert in_postgres(postgres) == in_folder(region)
    postgres.execute("create view board as select sum(passengers) from sop.demand")
    postgres.execute("create table sop.theirs as select 1")
    [first_writer] = postgres.execute("select distinct xmin::text from sop.demand")

    write_day(region, 7)
    run(config)
    assert in_postgres(postgres) == (second := in_folder(region))
    assert postgres.execute("select distinct xmin::text from sop.demand where service_date < '2025-03-10'") == [
        first_writer
    ]

    write_day(region, 2, seed=1)
    result = run(config)
    assert in_postgres(postgres) == in_folder(region)
    assert postgres.execute("select * from board") == [(recorded_passengers(region),)]
    assert postgres.execute("select * from sop.theirs") == [(1,)]
    assert postgres.password not in result.tables["runs"]["config"][-1] + str(result)
    files = (file for file in (region / "out").rglob("*") if file.is_file())
    assert not any(postgres.password.encode() in file.read_bytes() for file in files)

    roll_back(load_config(config), None)
    assert in_postgres(postgres) == in_folder(region) == second


def test_our_tables_are_mended_and_get_a_later_releases_columns(region, postgres):
    schema, more = '"Our ""own""; schema"', """schema = 'Our "own"; schema'"""
    copy(region, postgres.url(), more)
    postgres.execute(f"""delete from {schema}.demand where passengers > 0; drop table {schema}.verdicts;
        alter table {schema}.timetables drop column stale;
        update {schema}.sop_tables set column_names = replace(column_names, ' stale', '')""")

    async def in_a_notebook():
        copy(region, postgres.url(), more)

    asyncio.run(in_a_notebook())
    assert in_postgres(postgres, schema) == in_folder(region)


@pytest.mark.parametrize("was_ours", [False, True])
def test_somebody_elses_table_is_never_touched(region, postgres, was_ours):
    postgres.execute("create schema sop")
    if was_ours:
        copy(region, postgres.url())
    postgres.execute("drop table if exists sop.lines; create table sop.lines as select 'theirs' as line_id")
    before = postgres.execute(listing := "select count(*) from pg_tables where schemaname = 'sop'")
    for attempt in (copy, lambda *given: check_database(load_config(config_for(*given)))):
        with pytest.raises(UsageError, match="it has lines already, which the planner did not make"):
            attempt(region, postgres.url())
    assert postgres.execute("select * from sop.lines") == [("theirs",)]
    assert postgres.execute(listing) == before


def test_another_regions_results_are_not_replaced(region, postgres):
    copy(region, postgres.url())
    postgres.execute("update sop.runs set run_id = 'theirs'; update sop.terminals set terminal_id = 'east'")
    with pytest.raises(UsageError, match="another region, with the terminals east"):
        copy(region, postgres.url())


def test_a_server_at_fault_leaves_the_warehouse_and_both_publications_whole(region, postgres):
    copy(region, postgres.url())
    tables, files = in_folder(region), shown_files(region)
    write_day(region, 2, seed=1)
    with relay_to(postgres.port) as relay:
        for fault, url, kind, said in (
            (None, postgres.url(port=free_port()), TransientError, "Connection refused"),
            (None, postgres.url("wrong-Secret-1"), UsageError, "password authentication failed"),
            ("drop", postgres.url(port=relay.port), TransientError, "broke off"),
            ("hang", postgres.url(port=relay.port), TransientError, "did not answer for 3 seconds"),
        ):
            relay.fault, relay.after_bytes = fault, 50_000  # some tables have been written by then
            with pytest.raises(kind, match=said) as failure:
                run(config_for(region, url, "timeout_seconds = 3" * (fault == "hang")))
            assert "Secret" not in str(failure.value)
            assert (in_postgres(postgres), shown_files(region)) == (tables, files)
        # The connection that hangs is still open, and holds its locks.
        result = run(config_for(region, postgres.url(), "timeout_seconds = 3"))
    assert (result.files_read, result.days_solved) == (0, 0)
    assert "after 4 runs that were not" in result.news[0]
    assert in_postgres(postgres) == in_folder(region) != tables


def test_a_dashboard_reads_the_run_before_while_one_is_written_and_after_it_is_killed(region, postgres):
    copy(region, postgres.url())
    tables, files = in_folder(region), shown_files(region)
    write_day(region, 7)
    with postgres.connect() as obstacle:
        obstacle.execute("begin; lock table sop.sop_tables in share mode")  # it is written after all the others
        with started(*SOP, "run", region / "sop.toml", "--direct") as night:
            wait_for(
                lambda: night.process.poll() is not None or postgres.execute("select 1 from pg_locks where not granted")
            )
            assert night.process.poll() is None
            assert in_postgres(postgres) == tables
            night.process.kill()
    assert (in_postgres(postgres), shown_files(region)) == (tables, files)
    run(region / "sop.toml")
    assert in_postgres(postgres) == in_folder(region) != tables


def test_sqlite_and_duckdb_get_the_tables_too(region):
    for is_corrected in (False, True):
        if is_corrected:
            write_day(region, 2, seed=1)
            run(region / "sop.toml")
        copy(region, "sqlite:///board.db")
        copy(region, "duckdb:///board.duckdb")
        assert in_duckdb(region / "board.duckdb", "sop") == in_folder(region)
        with closing(sqlite3.connect(region / "board.db")) as board:
            totals = board.execute("select sum(passengers), max(service_date) from demand").fetchall()
            assert totals == [(recorded_passengers(region), "2025-03-07")]
            assert board.execute("select * from timetables").fetchall() == published(region, "from timetables")
    with pytest.raises(SopError, match="not a database"):
        copy(region, "sqlite:///arrivals/2025-03-03.csv")
