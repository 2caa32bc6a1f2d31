"""Adopting a retiming. A train comes at 07:58, riders need two minutes, and the bus leaves at 08:15."""

import re
import shutil
from datetime import date, timedelta

import pytest
from typer.testing import CliRunner

import sop_core
import sop_sql
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.transit.adopted_retimings import AdoptedRetiming, AdoptedTrip, total_shifts_s, trace_adoptions
from sop_flows.cli import app
from tests.gtfs_export.feeds import usual_day_type
from tests.service_change.station import AUTUMN, CONFIG, starts_on, station, write_feed, write_trains
from tests.small_region import published, write_config

FRIDAY, MONDAY, DECEMBER = date(2025, 10, 31), date(2025, 11, 3), date(2025, 12, 8)
BUS = "A1 A WK 1 08:15 BAY HUB"
OUTCOME = "select outcome, days, promised_wait_gain_min, actual_wait_gain_min from outcomes order by adopted_on"


def adopt(config, *options):
    return CliRunner().invoke(app, ["adopt", str(config), *map(str, options)])


def verdicts(folder):
    return published(folder, "select verdict, (select count(*) from trip_shifts) from region_verdicts")


@pytest.mark.slow
def test_an_adopted_retiming_stands_and_later_shifts_count_from_the_timetable_that_it_replaced(tmp_path):
    config = station(tmp_path, [BUS], (*AUTUMN, "07:58"), keys=f"[retime]\nstarts_on = {MONDAY}")
    feed = sop_core.run(config).published / "gtfs.zip"
    again = CONFIG.replace('"trains", format', '"../trains", format').replace(
        '"buses", format', f'"{feed.as_posix()}", format'
    )
    sop_core.run(write_config(tmp_path / "again", again + "[retime]"))
    assert verdicts(tmp_path / "again") == [("keep current", 0)]

    assert "Adopted from 2025-11-03" in adopt(config).stdout
    assert "was adopted on 2025-11-03" in str(adopt(config).exception)

    # The old feed is still the source, and the written one holds the adoption all the same.
    warnings = sop_core.run(config).warnings
    assert (verdicts(tmp_path), published(tmp_path, OUTCOME)) == ([("keep current", 0)], [("holds", 0, 5, 5)])
    assert any("still lists 1 trip(s)" in each for each in warnings)
    assert [*starts_on(feed, FRIDAY).values(), *starts_on(feed, MONDAY).values()] == ["08:15", "08:10"]

    # From December riders are ready at 08:18. That is 8 minutes from today, and 3 from the replaced 08:15.
    shutil.copyfile(feed, tmp_path / "both.zip")
    write_trains(tmp_path / "trains", (AUTUMN[0], DECEMBER - timedelta(1), "07:58"), (DECEMBER, AUTUMN[1], "08:16"))
    write_config(tmp_path, CONFIG.replace('path = "buses"', 'path = "both.zip"') + f"[retime]\nstarts_on = {DECEMBER}")
    warnings = sop_core.run(config).warnings
    assert [[*starts_on(feed, day).values()] for day in (FRIDAY, MONDAY, DECEMBER)] == [["08:15"], ["08:10"], ["08:18"]]
    assert not any("still lists" in each for each in warnings)
    assert published(tmp_path, OUTCOME) == [("gone", 0, 5, 0)]  # both times miss the train

    assert adopt(config).exit_code == 0
    assert "builds on that one" in str(adopt(config, "--on", MONDAY, "--undo").exception)
    assert "No longer adopted" in adopt(config, "--on", DECEMBER, "--undo").stdout


@pytest.mark.slow
def test_an_adopted_draft_stands_against_the_proposal_and_is_followed_with_recorded_lateness(tmp_path):
    def write_lateness(days):
        rows = [f"STN,{day} 07:58,{day} 08:{12 if day == MONDAY else 0:02}" for day in days]
        (tmp_path / "late.csv").write_text("\n".join(["stop,due,came", *rows]))

    config = station(tmp_path, [BUS, "B1 B WK 2 08:16 BAY HUB"], (*AUTUMN, "07:58"))
    columns = '{ stop = "stop", scheduled_time = "due", time = "came" }'
    source = f'{{ name = "late", path = "late.csv", role = "lateness", feed = "trains", columns = {columns} }},\n]'
    config.write_text(config.read_text().replace("\n]", f"\n{source}", 1))
    write_lateness([FRIDAY])
    sop_core.run(config)
    (draft := tmp_path / "draft.csv").write_text("trip_id,shift_minutes\nA1,-4")
    assert "as a whole" in str(adopt(config, "--on", MONDAY, "--line", "A").exception)
    assert adopt(config, "--on", MONDAY, "--draft", draft).exit_code == 0

    # The agency's own tool has keyed it in, under other ids.
    write_feed(tmp_path / "buses", ["7 A WK 1 08:11 BAY HUB", "8 B WK 2 08:16 BAY HUB"], {"WK": AUTUMN})
    sop_core.run(config)
    assert (verdicts(tmp_path), published(tmp_path, OUTCOME)) == ([("keep current", 0)], [("too early", 0, 2, 2)])

    write_lateness([FRIDAY, *(MONDAY + timedelta(number) for number in range(4))])
    sop_core.run(config)
    # On Monday line A's riders were ready at 08:14, and waited an hour in place of a minute. Else they saved 4.
    assert published(tmp_path, OUTCOME) == [("unclear", 4, 2, pytest.approx((-59 + 3 * 4) / 4 / 2))]
    assert published(tmp_path, "select trip_id, shift_s from adopted_shifts") == [("A1", -240)]


@pytest.mark.parametrize(
    ("listed", "unlisted_s"),
    [("08:15", [{"A1": -300}, {"A1": 180}]), ("08:10", [{}, {"A1": 180}]), ("08:13", [{}, {}])],
)
def test_two_adoptions_are_found_however_many_of_them_the_feed_holds(tmp_path, listed, unlisted_s):
    def adoption(day, replaced_min, adopted_min):
        times_s = (60 * (480 + minutes) for minutes in (replaced_min, adopted_min, adopted_min))
        return AdoptedRetiming(day, "", None, [], [AdoptedTrip("A1", "A", "Station bay", "weekday", *times_s)])

    trips = [f"A1 A WK 1 {listed} BAY HUB", "A0 A WK 2 08:10 BAY HUB"]  # the second only looks like an adopted one
    schedule = SourceFeed(write_feed(tmp_path, trips, {"WK": AUTUMN})).schedule()
    traced = trace_adoptions(schedule, [adoption(MONDAY, 15, 10), adoption(DECEMBER, 10, 13)], usual_day_type, date.max)
    assert [each.unlisted_s for each in traced] == unlisted_s
    assert total_shifts_s(traced) == {"A1": -120}


@pytest.mark.slow
def test_a_retiming_for_journeys_stands_with_no_terminal_and_is_followed_by_its_journeys(tmp_path):
    # A's riders wait 14 minutes for B at the hub. With one change allowed, a second night could find another.
    trips = [
        f"{line}{hour} {line} WK - {hour}:{way}"
        for hour in (10, 12)
        for line, way in (("A", "00 BAY HUB"), ("B", "34 HUB CITY"))
    ]
    write_feed(tmp_path / "buses", trips, {"WK": AUTUMN})
    source = '{ name = "buses", path = "buses", role = "departures", late_minutes = 0 }'
    keys = 'objective = "journeys", max_changes = 1, change_cost_minutes = 0.01'
    config = write_config(
        tmp_path, f'timezone = "America/New_York"\nrun.workers = 1\nsources = [{source}]\nretime = {{ {keys} }}'
    )
    sop_core.run(config)
    [(saved_min,)] = published(tmp_path, "select saved_min from journey_summary where trips_moved > 0")
    assert adopt(config, "--on", MONDAY).exit_code == 0

    sop_core.run(config)

    assert verdicts(tmp_path) == [("keep current", 0)]
    sql = "select outcome, promised_journey_gain_min, actual_journey_gain_min, actual_wait_gain_min from outcomes"
    assert published(tmp_path, sql) == [("holds", saved_min, pytest.approx(saved_min), None)]


@pytest.mark.slow
def test_a_day_type_with_a_comma_in_its_name_keeps_its_changes(tmp_path):
    name = "Mon-Fri, all year"
    keys = f'[retime]\n[calendar.day_types]\n"{name}" = ["mon", "tue", "wed", "thu", "fri"]'
    config = station(tmp_path, [BUS], (*AUTUMN, "07:58"), keys=keys)
    result = sop_core.run(config)
    assert "Vehicle hours go from" in str(result)
    assert published(tmp_path, f"select change_day_types from ({sop_sql.read('report/listed_shifts')})") == [([name],)]
    [row] = (line for line in adopt(config, "--on", MONDAY).stdout.splitlines() if name in line)
    assert re.search(r"adopt\W+1\b", row)
