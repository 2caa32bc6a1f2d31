"""A feeder changes its times. Riders need two minutes between the train and the bus."""

import itertools
import random
from datetime import date, timedelta

import pytest

import sop_core
from sop_core.config import load_config
from sop_core.evaluation.connections.feeder_changes import FeederHistory
from sop_core.evaluation.connections.feeder_dates import FeederDates
from sop_core.evaluation.connections.interchanges import find_interchanges
from sop_core.evaluation.connections.lines import feed_lines
from sop_core.evaluation.connections.recorded import Records, expected_lateness
from sop_core.evaluation.feeds.shift_rules import broken_shift_rules
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.pipeline.network import read_network, read_source
from sop_core.retiming.planner import mend
from sop_core.transit.feeder_timetables import FeederTimetables
from tests.gtfs_export.feeds import clock, seconds, validator_errors
from tests.service_change.station import AUTUMN, CONFIG, starts_on, station, write_feed, write_trains
from tests.small_region import published, write_config

FRIDAY, MONDAY = date(2025, 12, 5), date(2025, 12, 8)
BUSES = ["A1 A WK 1 08:00 BAY HUB", "B1 B WK 2 12:10 BAY HUB", "B2 B WK 2 14:10 BAY HUB"]
OLD, NEW = (AUTUMN[0], FRIDAY, "07:58", "12:00", "14:00"), (MONDAY, AUTUMN[1], "08:01", "12:00", "14:00")
TOLD = "from 2025-12-08, 1 connection that works today is missed"
BROKEN = "select trip_id, feeder_before_time[:5], feeder_time[:5], spare_min, is_mended, days from broken_connections"


def history_of(config_path, earlier=None):
    """The feeders' history as a run has it. `earlier` is that of the night before."""
    config = load_config(config_path).config
    trains, buses = (
        SourceFeed.of(source, [*config_path.parent.glob(f"{source.path}*")], ["STN"]) for source in config.sources
    )
    network = read_network(config, read_source(config, "buses", buses), {"trains": trains})
    dates, known = FeederDates(network), earlier.timetables["trains"] if earlier else FeederTimetables({}, {})
    timetables = {"trains": known.with_version(dates.timetables(*AUTUMN)["trains"])}
    return FeederHistory(dates, timetables, feed_lines(network), expected_lateness(network, Records()))


def found(history):
    return [(each.changes_on, [(one.trip_id, one.spare_s / 60) for one in each.broken]) for each in history.changes()]


def repaired(history):
    [change] = history.changes()
    network = history.dates.network.starting(change.changes_on)
    plan = mend(find_interchanges(network, Records(), feed_lines(network)), network.config.limits, [change])
    return network, change, plan


@pytest.mark.slow
def test_a_new_version_is_in_the_digest_and_a_repair_moves_one_trip_from_its_date(tmp_path):
    config = station(tmp_path, BUSES, (*AUTUMN, *OLD[2:]), keys="")
    assert not any("is missed" in each for each in sop_core.run(config).warnings)

    write_trains(tmp_path / "trains", NEW)  # it overwrites the old feed, and has none of the earlier dates
    result = sop_core.run(config)
    assert TOLD in (result.published / "digest.md").read_text().replace("\\", "")
    assert published(tmp_path, BROKEN) == [("A1", "07:58", "08:01", -3, None, 10)]

    feed = sop_core.run(write_config(tmp_path, CONFIG + '[retime]\nobjective = "repair"')).published / "gtfs.zip"
    assert published(tmp_path, BROKEN) == [("A1", "07:58", "08:01", -3, True, 10)]
    assert published(tmp_path, "select verdict from region_verdicts") == [("adopt",)]
    assert published(tmp_path, "select saved_min from retiming_curve") == [(50,)]  # an hour on 10 of 12 dates
    assert [*starts_on(feed, FRIDAY).values()] == ["08:00", "12:10", "14:10"]
    assert starts_on(feed, MONDAY) == {"A1": "08:03", "B1": "12:10", "B2": "14:10"}
    assert validator_errors(feed, FRIDAY) == []
    assert "The 08:00 of route A" in (result.published / "report.html").read_text()


@pytest.mark.slow
def test_a_rebuild_tells_of_the_change_too(tmp_path):
    prices = "defaults = { capacity = 50, departure_cost = 20, wait_cost_per_hour = 12, window = ['07:00', '09:00'] }"
    keys = f"{prices}\nplanning = {{ starts_on = {MONDAY} }}"
    result = sop_core.run(station(tmp_path, BUSES[:1], OLD, NEW, keys=keys))
    assert any(TOLD in each for each in result.news)
    assert published(tmp_path, "select min(service_date) from history") == [(MONDAY,)]
    assert starts_on(result.published / "gtfs.zip", FRIDAY) == {"A1": "08:00"}


def test_a_change_is_found_inside_one_feed_in_one_that_is_rewritten_and_in_a_further_file(tmp_path):
    assert found(history_of(station(tmp_path, BUSES, OLD, NEW))) == [(MONDAY, [("A1", -3)])]
    before = history_of(station(tmp_path, BUSES, (*AUTUMN, *OLD[2:])))
    assert found(before) == []
    assert found(history_of(station(tmp_path, BUSES, (*AUTUMN, *NEW[2:])), before)) == [(AUTUMN[0], [("A1", -3)])]
    write_trains(tmp_path / "trains-december", NEW)
    assert found(history_of(station(tmp_path, BUSES, (*AUTUMN, *OLD[2:])))) == [(MONDAY, [("A1", -3)])]


def test_a_train_that_leaves_earlier_has_the_bus_to_it_come_earlier(tmp_path):
    config = station(tmp_path, ["in A WK 1 07:37 HUB BAY"], OLD)
    trains = ["old R OLD - 08:00 STN CITY", "new R NEW - 07:56 STN CITY"]
    write_feed(tmp_path / "trains", trains, {"OLD": OLD[:2], "NEW": NEW[:2]})
    network, _, plan = repaired(history_of(config))
    assert network.as_seconds(plan.shifts_min) == {"in": -180}


def test_one_odd_date_or_a_bus_that_another_stands_in_for_is_no_broken_connection(tmp_path):
    odd = (MONDAY, MONDAY, *NEW[2:]), (MONDAY + timedelta(1), AUTUMN[1], *OLD[2:])
    assert found(history_of(station(tmp_path, BUSES, OLD, *odd))) == []
    assert found(history_of(station(tmp_path, [*BUSES, "A2 A WK 3 08:10 BAY HUB"], OLD, NEW))) == []


def test_the_usual_lateness_counts_and_what_cannot_be_mended_says_why(tmp_path):
    buses = ["A1 A WK 1 08:03 BAY HUB", "B1 B WK 2 12:02 BAY HUB", "B2 B WK 2 12:27 HUB BAY"]
    keys = '[retime]\nobjective = "repair"\nhold_trips = ["B2"]'
    config = station(tmp_path, buses, OLD, (*NEW[:3], "12:04"), keys=keys)
    config.write_text(config.read_text().replace("late_minutes = 0", "late_minutes = 3", 1))
    network, change, plan = repaired(history_of(config))
    # A train that is 0 to 3 minutes late is usually caught with 2 to spare. A1 had 3, and is left with none.
    assert [(each.trip_id, each.spare_s, each.needed_s) for each in change.broken] == [("A1", 0, 120), ("B1", -240, 0)]
    assert network.as_seconds(plan.shifts_min) == {"A1": 120}
    assert [*plan.unmended.values()] == [
        "trip B1 would have to run 4 min later, and trip B2 would have to follow for the layover rule, but it is in "
        "hold_trips"
    ]


@pytest.mark.parametrize("seed", range(3))
def test_no_shifts_within_the_rules_mend_more_or_as_many_with_fewer_trips(tmp_path, seed):
    chance, buses, trains_s, at_s = random.Random(seed), [], [], seconds("08:00")
    for no in range(2):
        trains_s.append(at_s - 60 * chance.choice([2, 3]))
        back_s = at_s + 60 * chance.choice([25, 26, 30])
        buses += [f"out{no} A WK 1 {clock(at_s)} BAY HUB", f"in{no} A WK 1 {clock(back_s)} HUB BAY"]
        at_s = back_s + 60 * chance.choice([25, 26])
    later = [clock(time_s + 60 * minutes) for time_s, minutes in zip(trains_s, (2, chance.choice([0, 2])), strict=True)]
    keys = "[retime]\nmax_shift_minutes = 2\nprotected_share = 0"
    config = station(tmp_path, buses, (*OLD[:2], *map(clock, trains_s)), (*NEW[:2], *later), keys=keys)
    network, _, plan = repaired(history_of(config))

    def cost(shifts_min):
        starts_s = [trip.start_s + 60 * minutes for trip, minutes in zip(network.trips, shifts_min, strict=True)]
        missed = sum(bus_s < seconds(train) + 120 for bus_s, train in zip(starts_s[::2], later, strict=True))
        return missed, sum(map(bool, shifts_min)), sum(map(abs, shifts_min))

    def keeps_rules(shifts_min):
        shifts_s = {trip.id: 60 * minutes for trip, minutes in zip(network.trips, shifts_min, strict=True)}
        return not broken_shift_rules(network.config, network.own, network.feeders, shifts_s)

    best = next(filter(keeps_rules, sorted(itertools.product(range(-2, 3), repeat=4), key=cost)))
    assert keeps_rules(plan.shifts_min.tolist())
    assert cost(plan.shifts_min.tolist()) == cost(best) < cost([0] * 4)
