"""A workspace that an earlier release wrote must open whole."""

import tarfile
from pathlib import Path

import duckdb
import pytest
from typer.testing import CliRunner

import sop_core
from sop_flows.cli import app
from tests.small_region import published, write_day

EARLIER_RUN, LATER_RUN = "20261223T183718.751364Z", "20261223T183720.312805Z"
RECORDS = """select file, line, stop, service_date, time_s, passengers
             from records join files using (load_id) order by all"""


def command(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def unpack(format_no, folder):
    with tarfile.open(Path(__file__).parent / f"stored/format-{format_no}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder / "sop.toml"


def stored_records(folder):
    with duckdb.connect(folder / "out/warehouse.duckdb", read_only=True) as connection:
        return connection.execute(RECORDS).fetchall()


@pytest.mark.slow
def test_a_workspace_of_format_1_keeps_every_record_and_run_and_can_be_adopted_from(tmp_path):
    config, before = unpack(1, tmp_path), stored_records(tmp_path)
    assert len(before) == 6 * 12

    total = "select sum(recorded)::int as total from passenger_counts"
    assert command("query", total, "--config", config, "--format", "csv").split() == ["total", "912"]
    command("rollback", "--config", config)
    assert command("runs", config).splitlines() == [f"{EARLIER_RUN}  (published)", LATER_RUN]

    command("rollback", LATER_RUN, "--config", config)
    assert "Adopted from 2025-03-11" in command("adopt", config, "--on", "2025-03-11", "--terminal", "north")

    added = write_day(tmp_path, 8).relative_to(tmp_path).as_posix()
    result = sop_core.run(config)

    assert result.exit_code == 0
    assert [record for record in stored_records(tmp_path) if record[0] != added] == before
    assert published(tmp_path, "select run_id from runs order by 1") == [(EARLIER_RUN,), (LATER_RUN,), (result.run_id,)]
    assert published(tmp_path, "select file from ingest_log where status = 'archived'") == [
        ("arrivals/2025-03-03.csv",)
    ]
    archived_day = "select recorded from passenger_counts where service_date = '2025-03-03' order by terminal_id"
    assert published(tmp_path, archived_day) == [(87,), (86,)]
    promise = "select line_id, days, promised_cost_gain, adopted_run_id from outcomes where actual_wait_gain_min > 0"
    assert published(tmp_path, promise) == [("north", 1, 118, LATER_RUN)]
    replaced = "select departure_time[:5] from adopted_timetables where timetable = 'replaced'"
    assert published(tmp_path, replaced) == [("06:30",), ("07:00",), ("07:30",), ("08:00",)]
    # The same config has the same mapping key, so the archived file is not said to have been read another way.
    assert not published(tmp_path, "select * from notes where message like '%mapping changed%'")


@pytest.mark.slow
def test_a_retiming_of_format_7_keeps_its_copy_of_a_database_and_can_be_adopted(tmp_path):
    config, before = unpack(7, tmp_path), stored_records(tmp_path)
    runs = ["20261225T163017.255895Z", "20261225T163036.621989Z"]
    assert len(list(tmp_path.glob("out/sources/*/*.parquet"))) == 10  # the database has lost the first two days
    assert command("runs", config).splitlines() == [runs[0], f"{runs[1]}  (published)"]
    assert "Adopted from 2025-11-03" in command("adopt", config, "--on", "2025-11-03")

    result = sop_core.run(config)

    assert (result.exit_code, stored_records(tmp_path)) == (0, before)
    assert published(tmp_path, "select run_id from runs order by 1") == [(each,) for each in (*runs, result.run_id)]
    assert published(tmp_path, "select verdict from region_verdicts") == [("keep current",)]
    promise = "select outcome, promised_wait_gain_min, adopted_run_id from outcomes"
    assert published(tmp_path, promise) == [("too early", pytest.approx(5), runs[1])]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("format_no", "runs"),
    [
        (4, ["20261224T211606.066525Z", "20261224T211630.818310Z"]),
        (5, ["20261225T002205.274250Z", "20261225T002234.665169Z"]),
    ],
)
def test_a_later_workspace_keeps_its_records_its_adoption_and_its_standing_timetables(tmp_path, format_no, runs):
    config, before = unpack(format_no, tmp_path), stored_records(tmp_path)
    assert len(before) == 6 * 12
    assert command("runs", config).splitlines() == [runs[0], f"{runs[1]}  (published)"]
    timetables = published(tmp_path, "from timetables")

    result = sop_core.run(config)

    assert result.exit_code == 0
    assert stored_records(tmp_path) == before
    assert published(tmp_path, "select run_id from runs order by 1") == [(each,) for each in (*runs, result.run_id)]
    assert published(tmp_path, "select sum(recorded) from passenger_counts") == [(912,)]  # with the archived day
    promise = "select line_id, days, promised_cost_gain, adopted_run_id from outcomes"
    assert published(tmp_path, promise) == [("north", 1, pytest.approx(100), runs[0])]
    assert published(tmp_path, "from timetables") == timetables
    assert published(tmp_path, "select distinct standing_since::varchar from proposals") == [("2025-03-07",)]
