import csv
from datetime import date, timedelta

import polars as pl
import pytest

from sop_core import UsageError
from sop_core.publish.schema import published_tables
from sop_core.sample import write_sample
from tests.gtfs_export.feeds import departures_read, validator_errors
from tests.small_region import published, write_config

EMPTY_ON_A_CLEAN_FIRST_RUN = {"rejected_rows", "timetable_changes", "outcomes", "adopted_timetables", "adopted_shifts"}
ONLY_IF_SOMETHING_BREAKS_OR_IS_DECIDED = {"broken_connections", "lost_connections", "retiming_decisions"}
ONLY_WITH_COUNTS_ALONG_A_LINE = {"line_waits", "later_counts", "later_demand", "departure_loads", "stop_counts"}
ONLY_WITH_SCHEDULED_TIMES = {"trip_lateness"}
OF_A_RETIMING = ("connection", "retiming", "trip_shifts", "journey", "mended_connections", "route_paths")
ONLY_IN_THE_RETIMING = {name for name in published_tables() if name.startswith(OF_A_RETIMING)} - {"retiming_decisions"}


@pytest.mark.parametrize("table", published_tables())
def test_every_table_is_published_three_ways(demo, table):
    [(count,)] = published(demo, f"select count(*) from {table}")
    folder = demo / "out" / "published"
    assert pl.read_parquet(folder / f"{table}.parquet").height == count
    assert pl.read_csv(folder / f"{table}.csv", infer_schema=False).height == count
    empty = (
        EMPTY_ON_A_CLEAN_FIRST_RUN | ONLY_WITH_COUNTS_ALONG_A_LINE | ONLY_WITH_SCHEDULED_TIMES | ONLY_IN_THE_RETIMING
    )
    empty |= ONLY_IF_SOMETHING_BREAKS_OR_IS_DECIDED
    if table == "news":  # a first run's news is its warnings
        assert published(demo, "select count(*) from notes where level = 'warning'") == [(count,)]
    else:
        assert (count == 0) == (table in empty)
    retimed = pl.read_parquet(demo / "out-retime" / "published" / f"{table}.parquet")
    assert retimed.height or table not in ONLY_IN_THE_RETIMING


def test_every_passenger_of_the_files_is_accounted_for(demo):
    in_files = 0
    for path in demo.glob("arrivals/*.csv"):
        with path.open(newline="") as file:
            in_files += sum(int(row["passengers"]) for row in csv.DictReader(file))
    sql = "select sum(before_window + after_window + no_line + replaced - fed) + (select sum(passengers) from demand)"
    assert published(demo, f"{sql} from passenger_counts") == [(pytest.approx(in_files),)]


def test_the_sample_shows_every_regional_part(demo):
    assert published(demo, "select distinct status from solves") == [("optimal",)]
    assert published(demo, "select distinct method from proposals where terminal_id = 'market'") == [("joint",)]
    assert published(demo, "select max(vehicle) from timetables where terminal_id = 'market'") == [(3,)]
    assert published(demo, "select count(*) from timetables where day_type = 'weekday'") == [(123,)]
    assert published(demo, "select terminal_id from passenger_counts where fed > 0 and no_line > 0 limit 1") == [
        ("market",)
    ]
    assert published(demo, "select count(distinct scenario) from scenarios where status <> 'failed'") == [(3,)]


def test_the_feed_is_valid_and_reads_back_as_the_proposal(demo):
    feed, soon = demo / "out" / "published" / "gtfs.zip", date.today() + timedelta(7)
    assert validator_errors(feed, on=soon) == []
    monday = soon - timedelta(soon.weekday())
    week = {"weekday": monday, "saturday": monday + timedelta(5), "sunday": monday + timedelta(6)}
    read_back = departures_read(feed, ("STATION", "CAMPUS", "HARBOUR", "MARKET"), (week["weekday"], week["sunday"]))
    proposed = published(demo, "select day_type, line_id, departure_s from timetables")
    assert sorted(key for key in read_back.elements() if key[0] in week.values()) == sorted(
        (week[day_type], *departure) for day_type, *departure in proposed
    )


@pytest.mark.slow
def test_the_sample_keeps_edits_and_leaves_other_configs_alone(tmp_path):
    config = write_sample(tmp_path / "sample")
    config.write_text(config.read_text() + "# mine\n")
    assert write_sample(tmp_path / "sample").read_text().endswith("# mine\n")
    with pytest.raises(UsageError, match="not the sample region"):
        write_sample(write_config(tmp_path / "mine").parent)
