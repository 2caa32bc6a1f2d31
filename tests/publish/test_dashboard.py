"""The dashboard tables of each job: unique keys and complete joins, in DuckDB and in PostgreSQL."""

import csv
from datetime import date

import duckdb
import pytest

import sop_core
from sop_core.config import load_config
from sop_core.publish.database.copying import publish_to_database
from tests.service_change.station import AUTUMN, starts_on, station, write_feed
from tests.small_region import CONFIG, small_region, write_arrivals, write_config

pytestmark = pytest.mark.slow
KEYS = {
    "dashboard_lines": "line_key",
    "dashboard_dates": "service_date",
    "dashboard_day_types": "day_type",
    "dashboard_days": "line_key, service_date",
    "dashboard_verdicts": "line_key, day_type",
    "dashboard_departures": "line_key, day_type, timetable, departure_no",
}
FACTS = ("dashboard_days", "dashboard_verdicts", "dashboard_departures")
JOINS = [
    *((fact, "dashboard_lines", "line_key") for fact in FACTS),
    *((fact, "publication", "run_id") for fact in FACTS),
    ("dashboard_days", "dashboard_dates", "service_date"),
    ("dashboard_dates", "dashboard_day_types", "day_type"),
    ("dashboard_verdicts", "dashboard_day_types", "day_type"),
    ("dashboard_departures", "dashboard_verdicts", "line_key, day_type"),
]
BREAK = '{ days = ["mon", "tue", "wed", "thu", "fri"], dates = [[2025-10-20, 2025-10-31]] }'
WITHOUT_TERMINALS = """
timezone = "America/New_York"
retime = { objective = "journeys" }

[[sources]]
name = "buses"
role = "departures"
path = "buses"
format = "gtfs"

[[sources]]
name = "counts"
role = "along_line"
path = "arrivals/counts.csv"
columns = { stop = "stop", time = "time", passengers = "ons", alightings = "offs", trip = "trip" }
"""


def faults(connection):
    """The names of the keys and joins that do not hold. Each query is SQL that both databases take."""

    def one_row(sql):
        return connection.execute(sql).fetchone()

    for table, key in KEYS.items():
        filled = " and ".join(f"{column} is not null" for column in key.split(", "))
        distinct = f"select count(*) from (select distinct {key} from {table} where {filled}) as keys"
        if not 0 < one_row(distinct)[0] == one_row(f"select count(*) from {table}")[0]:
            yield f"the key of {table}"
    for table, other, key in JOINS:
        if one_row(f"select count(*) from {table} join {other} using ({key})") != one_row(
            f"select count(*) from {table}"
        ):
            yield f"{table} to {other}"
    if one_row("select max(service_date) - min(service_date) + 1 - count(*) from dashboard_dates") != (0,):
        yield "a gap in the dates"


def awkward_rebuild(folder):
    """Ids that differ only in case, and a line with no current timetable. The second night is unchanged."""
    text = CONFIG.replace('"south"', '"NORTH"').replace('current = ["07:00", "08:00"]', "")
    sop_core.run(config := small_region(folder, config=text))
    return config


def retiming(folder, keys="[retime]"):
    """Two buses just miss their trains. The third never comes to the station."""
    buses = ["a A WK 1 08:00 BAY HUB", "b A WK 2 09:00 BAY HUB", "c B WK 3 12:00 HUB CITY"]
    return station(folder, buses, (*AUTUMN, "08:01", "09:01"), keys=f"calendar.day_types.break = {BREAK}\n{keys}")


def connections(folder):
    return retiming(folder, keys="")


def without_terminals(folder):
    """Buses alone, one of which is counted."""
    write_feed(folder / "buses", ["a A WK 1 08:00 BAY HUB", "b B WK 2 08:21 HUB CITY"], {"WK": AUTUMN})
    counts = [("a", "BAY", "2025-09-01 08:00", 7, 0), ("a", "HUB", "2025-09-01 08:20", 0, 7)]
    write_arrivals(folder, "counts.csv", counts, "trip,stop,time,ons,offs")
    return write_config(folder, WITHOUT_TERMINALS)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    configs = {
        job.__name__: job(tmp_path_factory.mktemp("dashboard"))
        for job in (awkward_rebuild, retiming, connections, without_terminals)
    }
    return {job: (config, sop_core.run(config)) for job, config in configs.items()}


def test_keys_are_unique_and_joins_complete_in_duckdb(runs):
    for job, (_, result) in runs.items():
        with duckdb.connect((result.published / "sop.duckdb").resolve(), read_only=True) as connection:
            assert (job, [*faults(connection)]) == (job, [])


def test_keys_are_unique_and_joins_complete_in_postgres(runs, postgres):
    with postgres.connect() as connection:
        connection.autocommit = True
        for job, (config, result) in runs.items():
            copy = config.with_name("to-postgres.toml")
            copy.write_text(f'{config.read_text()}\n[publish]\nurl = "{postgres.url()}"\nschema = "{job}"\n')
            publish_to_database(load_config(copy), result.published)
            connection.execute(f"set search_path = {job}")
            assert (job, [*faults(connection)]) == (job, [])
        connection.execute("update dashboard_lines set line_key = 'one'")
        assert [*faults(connection)] == [
            "the key of dashboard_lines",
            *(f"{fact} to dashboard_lines" for fact in FACTS),
        ]


def test_a_rebuilds_facts_add_up_to_the_files_and_carry_the_latest_run_in_every_format(runs):
    config, result = runs["awkward_rebuild"]
    rows = [row for file in (config.parent / "arrivals").iterdir() for row in csv.DictReader(file.open())]
    assert result.tables["dashboard_days"]["passengers"].sum() == sum(int(row["count"]) for row in rows)
    assert len({key.lower() for key in result.tables["dashboard_lines"]["line_key"]}) == 2
    sql = "select line_id, current_departures from dashboard_verdicts join dashboard_lines using (line_key) order by 2"
    assert sop_core.query(sql, result).rows() == [("north", 4), ("NORTH", None)]
    assert result.days_solved == 0
    for fact in FACTS:
        assert {row["run_id"] for row in csv.DictReader((result.published / f"{fact}.csv").open())} == {result.run_id}


def test_a_retimings_departures_are_those_of_the_two_feeds(runs):
    _, result = runs["retiming"]
    sql = "select trip_id, departure_time[:5] from dashboard_departures where timetable = $name and day_type = 'break'"
    assert dict(sop_core.query(sql, result, name="current").rows()) == {"a": "08:00", "b": "09:00", "c": "12:00"}
    retimed = dict(sop_core.query(sql, result, name="proposed").rows())
    assert retimed == starts_on(result.published / "gtfs.zip", date(2025, 10, 20))
    assert retimed == {"a": "08:03", "b": "09:03", "c": "12:00"}
    sql = """select route_id, sum(departures), sum(trips_moved)
             from dashboard_days join dashboard_lines using (line_key) group by all order by all"""
    assert sop_core.query(sql, result).rows() == [("A", 160, 160), ("B", 80, 0)]
    assert sop_core.query(sql, runs["connections"][1]).rows() == [("A", 160, None), ("B", 80, None)]


def test_a_retiming_scores_a_day_type_with_dates_apart(runs):
    rows = sop_core.query("day_types_compared", runs["retiming"][1], line="A")
    assert rows.select("day_type", "days", "verdict").rows() == [("weekday", 70, "adopt"), ("break", 10, "adopt")]


def test_without_terminals_every_route_has_its_verdict_and_the_counts_are_published(runs):
    _, result = runs["without_terminals"]
    [verdict] = result.tables["region_verdicts"]["verdict"]
    rows = sop_core.query("day_types_compared", result).select("line_name", "days", "verdict").rows()
    assert rows == [("A", 80, verdict), ("B", 80, verdict)]
    assert sop_core.query("busiest_sections", result).select("busiest_section", "mean_load").rows() == [
        ("BAY to HUB", 7)
    ]
