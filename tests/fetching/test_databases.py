"""What is read from a database on one night."""

import shutil
from datetime import date

import pytest

from sop_core import SopError, UsageError
from sop_core.fetching.databases import day_copy
from sop_core.warehouse.forgetting import forget_files
from tests.fetching.agency import COLUMNS, Nights, PostgresAgency, day, visits

DATED = {"stop": "stop", "date": "d", "time": "t", "passengers": "offs"}


def test_rows_get_a_files_checks_and_accounting_and_other_columns_stay_behind(agency, tmp_path):
    rows = [
        (" N ", "2025-03-03 07:00:00", 2.5, "4929000011112222", "entry"),
        ("X", "2025-03-03 07:01:00", 1, "4929000011112222", "exit"),
        ("S", None, 1, "4929000011112222", "entry"),
        ("S", "2025-03-03 07:03:00", -4, "4929000011112222", "entry"),
        ("S", "2025-03-04 07:04:00.25", None, "4929000011112222", "entry"),
    ]
    agency.create(rows, 'stop text, "at" timestamp, n numeric(6, 3), card text, "Kind of %" text')
    nights = Nights(tmp_path, url=agency.url, table="visits", columns=COLUMNS | {"passengers": "n"})
    loaded = nights.load()
    assert nights.records() == [("N", "2025-03-03 07:00:00", 2.5)]
    sql = "select file, rows_read, rows_kept, skipped, rejected, rows_uncounted from ingest_log"
    assert loaded.rows(sql) == [("table visits", 5, 1, 2, 2, 1)]
    assert 'Rows whose "Kind of %" is "entry", "exit" are added up' in loaded.notes("warning")
    assert not [path for path in (tmp_path / "out").rglob("*.*") if b"4929000011112222" in path.read_bytes()]
    assert nights.load().files_read == 0


BY_CLOCK = {"columns": COLUMNS | {"time": "t"}}
SPELLINGS = {
    "dates": ("d date, t time", lambda d: (d, "07:00:00"), {}),
    "numbers": ("d integer, t integer", lambda d: (int(f"{d:%Y%m%d}"), 25200), {"time_format": "seconds"}),
    "digits": ("d text, t text", lambda d: (f"{d:%Y%m%d}", "7:00"), {}),
    "day first": ("d text, t text", lambda d: (f"{d:%d/%m/%Y}", "7:00"), {}),
    "zoned": ("d text, t timestamptz", lambda d: ("", f"{d} 06:00:00+00:00"), BY_CLOCK),
    "epoch": (
        "d text, t bigint",
        lambda d: ("", (d - date(1970, 1, 1)).days * 86400 + 6 * 3600),
        BY_CLOCK | {"time_format": "epoch"},
    ),
}


@pytest.mark.parametrize(
    ("agency", "spelling"),
    [
        *(("sqlite", each) for each in SPELLINGS),
        *(pytest.param("duckdb", each, marks=pytest.mark.slow) for each in ("dates", "zoned")),
        *(pytest.param("postgres", each, marks=pytest.mark.slow) for each in ("dates", "digits", "zoned")),
    ],
    indirect=["agency"],
)
def test_only_the_latest_days_are_followed_however_dates_are_stored(agency, tmp_path, spelling):
    types, spell, keys = SPELLINGS[spelling]
    agency.create([("N", *spell(day(each)), 1) for each in range(6, 12)], f"stop text, {types}, offs integer")
    nights = Nights(tmp_path, **{"url": agency.url, "table": "visits", "reload_days": 2, "columns": DATED} | keys)
    nights.load()
    agency.execute("update visits set offs = 2")
    agency.insert([("N", *spell(day(each)), 3) for each in (12, 0)])
    nights.load()
    on_the_edge = 2 if "columns" in keys else 1  # a service day lies on two dates of the clock
    assert nights.riders() == {0: 3, 6: 1, 7: 1, 8: 1, 9: on_the_edge, 10: 2, 11: 2, 12: 3}
    assert {time[11:] for _, time, _ in nights.records()} == {"07:00:00"}
    nights.load(reread=(day(7), day(7)))
    assert nights.riders()[7] == 2


@pytest.mark.parametrize("agency", ["duckdb", pytest.param("postgres", marks=pytest.mark.slow)], indirect=True)
def test_an_interval_may_pass_a_day(agency, tmp_path):
    agency.create(
        [("N", day(0), "1 day 01:10:00", 1), ("N", day(0), "07:00", 1)], "stop text, d date, t interval, offs int"
    )
    nights = Nights(tmp_path, url=agency.url, columns=DATED)
    nights.load()
    assert [time for _, time, _ in nights.records()] == ["2025-03-03 07:00:00", "2025-03-04 01:10:00"]


def test_a_query_is_sent_as_it_is_written(agency, tmp_path):
    agency.create(visits(0, 1, 2, 3))
    query = """with v as (select * from visits where stop like 'N%' and stop <> ' :x' and stop <> '?')
               select stop, "at", offs * 2 as offs from v; -- doubled"""
    nights = Nights(tmp_path, url=agency.url, query=query, reload_days=1)
    for _ in range(2):
        nights.load()
        assert nights.riders() == dict.fromkeys(range(4), 20)


def test_a_query_cannot_write(agency, tmp_path):
    agency.create(visits(0))
    with pytest.raises(UsageError, match="cannot write"):
        Nights(tmp_path, url=agency.url, query="delete from visits returning *").load()
    assert agency.execute("select count(*) from visits") == [(2,)]


@pytest.mark.parametrize("scheme", ["postgresql", "postgresql+psycopg"])
def test_the_session_is_read_only_also_through_sqlalchemy(postgres, tmp_path, scheme):
    PostgresAgency(postgres).create(visits(0, 1, 2))
    postgres.execute("create sequence numbers")
    nights = Nights(tmp_path, url=postgres.url().replace("postgresql", scheme), reload_days=0)
    with pytest.raises(UsageError, match="read-only transaction"):
        nights.load(query="select *, nextval('numbers') from visits")
    for _ in range(2):
        nights.load(table="public.visits")
        assert nights.riders() == {0: 20, 1: 20, 2: 20}


def test_a_wrong_name_lists_the_right_ones(agency, tmp_path):
    agency.create(visits(0))
    agency.create([], table="old_visits")
    with pytest.raises(UsageError, match=r'sources\["counts"\].*Its tables are "old_visits", "visits"'):
        Nights(tmp_path, url=agency.url, table="vists").load()
    with pytest.raises(UsageError, match='with "table" or "query"'):
        Nights(tmp_path, url=agency.url).load()
    with pytest.raises(UsageError, match=r'no column "n"\. The columns found are "stop", "at", "offs"'):
        Nights(tmp_path, url=agency.url, table="visits").load(columns=COLUMNS | {"passengers": "n"})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"url": "sqlite:///gone.db"}, "is no database. Paths start from"),
        ({"url": "mysql+nothing://ann:hunter2@127.0.0.1:1/x"}, r"ann:\*\*\*@.* needs a driver"),
        ({"url": "host=x password=hunter2"}, r'password=\*\*\*" is no database'),
        ({"path": "ftp://ann:hunter2@127.0.0.1/x.csv"}, "ftp:// cannot be fetched"),
        ({"path": "x.csv", "table": "visits"}, "table has no meaning"),
        ({"path": "*.db"}, 'a SQLite database.*url = "sqlite:///agency.db"'),
        ({"url": "postgresql://ann:${NOT_SET}@127.0.0.1:1/x"}, "needs the environment variable NOT_SET"),
        ({}, "path is missing"),
    ],
)
def test_a_source_that_cannot_be_opened_says_why(sqlite, tmp_path, keys, message):
    sqlite.create(visits(0))
    with pytest.raises(SopError, match=message):
        Nights(tmp_path, **keys).load()
    assert not (tmp_path / "gone.db").exists()


def test_a_database_in_path_is_followed_in_full(sqlite, tmp_path):
    sqlite.create(visits(*range(12)))
    nights = Nights(tmp_path, path="agency.db")
    nights.load()
    sqlite.execute("update visits set offs = 1")
    nights.load()
    assert nights.riders() == dict.fromkeys(range(12), 2)


def test_a_column_that_is_newly_used_is_fetched_for_all_days(sqlite, tmp_path):
    sqlite.create([(*row, row[0]) for row in visits(*range(12))], 'stop text, "at" text, offs integer, gate text')
    nights = Nights(tmp_path, url=sqlite.url)
    nights.load()
    nights.load(where={"gate": "N"})
    assert nights.riders() == dict.fromkeys(range(12), 10)


def test_a_mistyped_date_hides_no_later_day(sqlite, tmp_path):
    sqlite.create(visits(0, 1, 2, 200, 20_000))
    nights = Nights(tmp_path, url=sqlite.url, reload_days=2)
    for offset in range(3, 7):
        nights.load()
        sqlite.insert(visits(offset))
    nights.load()
    assert nights.riders() == dict.fromkeys([*range(7), 200], 20)


def test_a_day_that_vanishes_among_others_is_deleted_and_an_emptied_table_loses_nothing(sqlite, tmp_path):
    sqlite.create(visits(0, 1, 2))
    nights = Nights(tmp_path, url=sqlite.url)
    nights.load()
    sqlite.execute(f"""delete from visits where "at" like '{day(1)}%'""")
    assert "no longer has any row for 2025-03-04" in nights.load().notes("warning")
    sqlite.execute("delete from visits")
    nights.load()
    assert nights.riders() == {0: 20, 2: 20}


@pytest.fixture
def purged(sqlite, tmp_path):
    """Nights whose database has purged the first two of four days."""
    sqlite.create([(*row, 1) for row in visits(0, 1, 2, 3)], 'stop text, "at" text, offs integer, ons integer')
    nights = Nights(tmp_path, url=sqlite.url)
    nights.load()
    sqlite.execute(f"""delete from visits where "at" < '{day(2)}'""")
    assert "no longer has the days from 2025-03-03 to 2025-03-04" in nights.load().notes("assumption")
    return nights


def test_purged_days_outlast_a_rebuild_a_move_and_a_new_mapping_until_they_are_forgotten(purged, sqlite):
    purged.load(reread=(date.min, date.max))
    sqlite.path.rename(sqlite.path.with_name("moved.db"))
    purged.keys["url"] = "sqlite:///moved.db"
    purged.load(columns=COLUMNS | {"route": "ons"})
    assert purged.riders() == dict.fromkeys(range(4), 20)
    assert 'our copy lacks "ons"' in purged.load(columns=COLUMNS | {"passengers": "ons"}).notes("warning")
    assert purged.riders() == {2: 2, 3: 2}
    purged.load()
    assert len(purged.riders()) == 4
    forget_files(purged.connection, purged.project(), ["counts"])
    purged.load()
    assert purged.riders() == {2: 20, 3: 20}


def test_a_lost_copy_does_not_take_the_purged_days_in_silence(purged, tmp_path):
    shutil.rmtree(tmp_path / "out/sources")
    for _ in range(2):
        with pytest.raises(SopError, match=r"days from 2025-03-03 on.*`sop forget counts`"):
            purged.load()
    assert len(purged.riders()) == 4
    forget_files(purged.connection, purged.project(), ["counts"])
    purged.load()
    assert len(purged.riders()) == 2


def test_a_source_that_turns_to_a_file_does_not_count_its_database_too(purged, tmp_path):
    (tmp_path / "out/sources/counts.csv").write_text(f"stop,at,offs\nN,{day(3)} 07:00,5")
    purged.load(url=None, path="out/sources/**")
    assert purged.riders() == {3: 5}


def test_a_night_reads_again_only_the_last_part_of_a_large_table(sqlite, tmp_path, monkeypatch):
    monkeypatch.setattr(day_copy, "PART_ROWS", 10)
    sqlite.create(visits(*range(17)))
    nights = Nights(tmp_path, url=sqlite.url)
    assert nights.load().files_read == 3
    sqlite.insert(visits(17))
    assert nights.load().files_read == 1
    assert nights.riders() == dict.fromkeys(range(18), 20)
