"""A region's year from PostgreSQL against the same synthetic rows from CSV, and the choice of the reader.

It starts its own PostgreSQL server on loopback, as the tests do.
"""

import argparse
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import duckdb
import polars as pl
import psycopg
from region_year import join_files, timed_run, write_day, write_region

from sop_core.config.addresses import Address
from sop_core.fetching.databases.relation import Relation, open_database

sys.path.append(str(Path(__file__).parents[1]))
from tests.servers.postgres import new_database, postgres_server
from tests.servers.relay import relay_to

TABLE = "create table visits (stop_id text, stop_time timestamp, route integer, vehicle integer, alightings integer)"
SELECT = "select stop_id, stop_time, route, alightings from sample"
READER_ROWS = 2_000_000


def copy_in(database, path):
    sql = "copy visits from stdin csv header"
    with database.connect() as connection, connection.cursor().copy(sql) as copy, path.open("rb") as file:
        while block := file.read(2**20):
            copy.write(block)


def demand_digest(folder):
    with duckdb.connect((folder / "out/published/sop.duckdb").resolve(), read_only=True) as connection:
        return connection.execute("select count(*), sum(hash(demand)) from demand").fetchall()


def whole_runs(root, database, terminals, days):
    tiny, files, served = root / "tiny", root / "files", root / "served"
    write_region(tiny, 1, 7)
    timed_run("compiling", tiny, "--direct")
    write_region(files, terminals, days)
    join_files(files, days)
    database.execute(TABLE)
    copy_in(database, next((files / "days").iterdir()))
    database.execute("vacuum analyze visits")
    served.mkdir()

    def point_at(port):
        location = f'url = "{database.url(port=port)}"\ntable = "visits"'
        (served / "sop.toml").write_text((files / "sop.toml").read_text().replace('path = "days/*.csv"', location))

    print(f"\n{database.execute('select count(*) from visits')[0][0]:,} rows")
    csv_s, _ = timed_run("CSV, first run", files, "--direct")
    point_at(database.port)
    first_s, first_gb = timed_run("PostgreSQL, first run", served, "--direct")
    assert demand_digest(files) == demand_digest(served)
    copy_mb = sum(path.stat().st_size for path in (served / "out/sources").rglob("*.*")) / 1e6
    print(f"PostgreSQL takes {first_s / csv_s:.2f} times as long, within {first_gb:.2f} GB. Its copy: {copy_mb:.0f} MB")

    write_day(files, days, terminals)
    copy_in(database, max((files / "days").iterdir()))
    timed_run("CSV, one more day", files, "--direct")
    # The relay counts the bytes. To the planner it is another address, whose first night reads everything again.
    with relay_to(database.port) as relay:
        point_at(relay.port)
        timed_run("PostgreSQL through a relay, which reads all again", served, "--direct")
        assert demand_digest(files) == demand_digest(served)
        all_bytes, relay.bytes_from_server = relay.bytes_from_server, 0
        write_day(files, days + 1, terminals)
        copy_in(database, max((files / "days").iterdir()))
        timed_run("PostgreSQL, one more day", served, "--direct")
        in_days = relay.bytes_from_server / all_bytes * (days + 1)
        print(f"Transferred: {relay.bytes_from_server / 1e6:.1f} MB of {all_bytes / 1e6:.0f} MB, or {in_days:.1f} days")
        timed_run("PostgreSQL, nothing changed", served, "--direct")


def ours(url):
    relation = Relation(open_database(Address(url), Path()), None, SELECT)
    return sum(rows.cells.height for rows in relation.fetch(relation.select(range(4))))


def through_sqlalchemy(url):
    return ours(url.replace("postgresql", "postgresql+psycopg"))


def psycopg_copy(url):
    with psycopg.connect(url) as connection, connection.cursor().copy(f"copy ({SELECT}) to stdout csv") as copy:
        return pl.read_csv(b"".join(copy), has_header=False, infer_schema=False).height


def adbc(url):
    from adbc_driver_postgresql import dbapi

    with dbapi.connect(url) as connection, connection.cursor() as cursor:
        cursor.execute(SELECT)
        return sum(as_text(batch).height for batch in cursor.fetch_record_batch())


def connectorx(url):
    import connectorx

    return sum(as_text(batch).height for batch in connectorx.read_sql(url, SELECT, return_type="arrow_stream"))


def as_text(batch):
    return pl.DataFrame(batch).cast(pl.String)


def readers(database):
    """Each gives text, which is what the checks of a file start from. A library that is not installed is left out."""
    database.execute(f"create table sample as select * from visits limit {READER_ROWS}")
    rows = database.execute("select count(*) from sample")[0][0]
    print(f"\n| reader, {rows:,} rows | seconds | its own processor seconds |\n| --- | --- | --- |")
    for read in (ours, adbc, connectorx, psycopg_copy, through_sqlalchemy):
        with suppress(ImportError):
            passes = []
            for _ in range(3):
                started = time.perf_counter(), time.process_time()
                assert read(database.url()) == rows
                passes.append((time.perf_counter() - started[0], time.process_time() - started[1]))
            print("| {} | {:.1f} | {:.1f} |".format(read.__name__, *min(passes)), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--terminals", type=int, default=50)
    parser.add_argument("--days", type=int, default=365)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary, postgres_server() as port:
        agency = new_database(port)
        whole_runs(Path(temporary), agency, arguments.terminals, arguments.days)
        readers(agency)
