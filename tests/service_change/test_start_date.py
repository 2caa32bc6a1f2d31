"""A feed that holds today's timetable up to a date, and the new one from it."""

import random
from collections import Counter
from dataclasses import replace
from datetime import date

import pytest

import sop_core
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs_export.shifted_feed import shifted_feed, trips_not_as_planned
from sop_core.transit.dated_shifts import DatedShifts
from tests.gtfs_export import reference
from tests.gtfs_export.feeds import MARCH, random_feed, validator_errors
from tests.gtfs_export.rebuilding import feed_of, rebuild
from tests.service_change.station import AUTUMN, starts_on, station, write_feed
from tests.small_region import published

FRIDAY, MONDAY = date(2025, 10, 31), date(2025, 11, 3)


def written(base, *steps):
    checked = shifted_feed(SourceFeed(base), SourceFeed(base).schedule(), [DatedShifts(*each) for each in steps])
    assert checked.fault is None
    (path := base.parent / "gtfs.zip").write_bytes(checked.content)
    return path


@pytest.mark.slow
def test_shifts_start_on_the_first_date_and_no_earlier_connection_holds_them_back(tmp_path):
    # The old 11:58 leaves the 12:00 bus no minute to go earlier, and the new 11:50 asks for it.
    buses = ["A1 A WK 1 08:00 BAY HUB", "B1 B WK 2 12:00 BAY HUB"]
    trains = (AUTUMN[0], FRIDAY, "07:53", "11:58"), (MONDAY, AUTUMN[1], "08:03", "11:50")
    config = station(tmp_path, buses, *trains, keys=f"calendar.first_date = {MONDAY}\n[retime]")

    feed = sop_core.run(config).published / "gtfs.zip"

    assert starts_on(feed, FRIDAY) == {"A1-until-20251102": "08:00", "B1-until-20251102": "12:00"}
    assert starts_on(feed, MONDAY) == {"A1": "08:05", "B1": "11:55"}
    assert validator_errors(feed, FRIDAY) == []
    assert published(tmp_path, "select min(first_date) from connection_days") == [(MONDAY,)]
    config.write_text(config.read_text() + "\nstarts_on = 2026-01-05")
    with pytest.raises(sop_core.UsageError, match=r"start on 2026-01-05, but the last date .* is 2025-12-19"):
        sop_core.run(config)


@pytest.mark.parametrize("seed", range(3))
def test_in_random_feeds_each_date_has_the_shifts_that_have_begun_by_then(tmp_path, seed):
    base, chance = random_feed(tmp_path, seed), random.Random(seed)
    plain = sorted(trip.id for trip in SourceFeed(base).schedule().trips if not trip.template_id)
    steps = [
        (date(2025, 3, day), {trip_id: chance.choice([-120, 120]) for trip_id in chance.sample(plain, 10)})
        for day in (12, 21)
    ]
    feed = written(base, *steps)

    def starts(feed, day, steps=()):
        return Counter(
            (trip["route_id"], len(calls), reference.seconds(calls[0]["departure_time"]) + shift_s)
            for trip, calls in reference.trips_on(feed, day)
            for shift_s in [sum(shifts.get(trip["trip_id"], 0) for first, shifts in steps if first <= day)]
        )

    for day in (date(2025, 3, number) for number in range(1, 32)):
        assert starts(feed, day) == starts(base, day, steps)
    assert validator_errors(feed) == []


def test_a_copy_keeps_its_block_and_the_rows_that_name_it(tmp_path):
    base = write_feed(
        tmp_path / "feed",
        ["out A WK 1 08:00 BAY HUB", "in A WK 1 08:30 HUB BAY", "on A WK 1 09:00 BAY HUB"],
        {"WK": AUTUMN},
        transfers="from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nHUB,HUB,out,in,4\nBAY,BAY,in,on,1",
        attributions="attribution_id,trip_id,organization_name,is_operator\n7,out,Synthetic,1",
        calendar_attributes="service_id,service_description\nWK,Weekday",
    )
    feed = written(base, (MONDAY, {"out": 60, "in": 120}))

    assert reference.blocks(feed, FRIDAY) == reference.blocks(base, FRIDAY)
    assert reference.blocks(feed, MONDAY) == {
        "1": ["BAY 08:01 HUB 08:21", "HUB 08:32 BAY 08:52", "BAY 09:00 HUB 09:20"]
    }
    assert sorted((row["from_trip_id"], row["to_trip_id"]) for row in reference.table(feed, "transfers")) == [
        ("in", "on"),
        ("in-until-20251102", "on"),
        ("out", "in"),
        ("out-until-20251102", "in-until-20251102"),
    ]
    assert [row["trip_id"] for row in reference.table(feed, "attributions")] == ["out", "out-until-20251102"]
    described = {row["service_id"] for row in reference.table(feed, "calendar_attributes")}
    assert described == {row["service_id"] for row in reference.table(feed, "trips")}
    assert validator_errors(feed, FRIDAY) == []


def test_the_read_back_finds_a_shift_that_starts_too_soon_and_a_date_that_is_lost(tmp_path):
    base = write_feed(tmp_path / "feed", ["a A WK 1 08:00 BAY HUB", "b B WK 2 09:00 BAY HUB"], {"WK": AUTUMN})
    listed, steps = SourceFeed(base).schedule(), [DatedShifts(MONDAY, {"a": 60})]
    too_soon = SourceFeed(written(base, (date.min, {"a": 60}))).schedule()
    assert set(trips_not_as_planned(listed, steps, too_soon, {})) == {"a"}
    shorter = replace(listed, services={day: each for day, each in listed.services.items() if day != FRIDAY})
    assert set(trips_not_as_planned(listed, [], shorter, {})) == {"a", "b"}


def test_a_rebuilt_feed_keeps_todays_trips_and_blocks_before_the_date(tmp_path):
    base = feed_of(tmp_path, "out r1 b 0 08:00 H1 10 A", "in r1 b 1 08:20 A 10 H1")
    before, first = (MARCH[0], date(2025, 3, 16)), date(2025, 3, 17)
    feed, outcome = rebuild(base, {"weekday": ["07:30", "17:00"]}, top={"planning": {"starts_on": first}})

    assert (outcome.failed, validator_errors(feed)) == ([], [])
    assert reference.runs(feed, before) == reference.runs(base, before)
    assert reference.blocks(feed, date(2025, 3, 14)) == reference.blocks(base, date(2025, 3, 14))
    assert sorted(at for _, _, at in reference.departures(feed, {"H1"}, (first, first))) == [27000, 61200]
    _, outcome = rebuild(base, {"weekday": ["07:30"]}, top={"planning": {"starts_on": MARCH[0]}})
    assert not any("keeps today's trips" in note for note in outcome.notes)
