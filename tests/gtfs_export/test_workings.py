"""The way back, blocks, the mix of trips and their running times, as the written feed holds them."""

from collections import Counter

import pytest

from tests.gtfs_export import reference
from tests.gtfs_export.feeds import CALENDAR, FRIDAY, MONDAY, has_note, validator_errors
from tests.gtfs_export.rebuilding import feed_of, rebuild
from tests.retiming import read_back

# One bus, hourly: 25 minutes each way and 5 at each end.
SHUTTLE = [
    trip
    for hour in (7, 8, 9)
    for trip in (f"o{hour} r1 B1 0 {hour}:00 H1 10 A 15 C", f"i{hour} r1 B1 1 {hour}:30 C 15 A 10 H2")
]


def weekday(*times):
    return {"weekday": times}


def ids(feed, day=MONDAY):
    return {trip["trip_id"] for trip, _ in reference.trips_on(feed, day)}


def last_stops(feed):
    return [calls[-1]["stop_id"] for _, calls in reference.trips_on(feed, MONDAY) if calls[0]["stop_id"] == "H1"]


def test_trips_back_follow_the_new_trips_and_share_their_blocks(tmp_path):
    feed, outcome = rebuild(feed_of(tmp_path, *SHUTTLE), weekday("07:15", "07:50", "08:20", "09:00"))
    assert reference.blocks(feed, MONDAY) == {
        "hub-1-1": ["H1 07:15 C 07:40", "C 07:45 H2 08:10", "H1 08:20 C 08:45", "C 08:50 H2 09:15"],
        "B1": ["H1 07:50 C 08:15", "C 08:20 H2 08:45", "H1 09:00 C 09:25", "C 09:30 H2 09:55"],
    }
    assert {"o9", "i9"} < ids(feed)
    assert outcome.vehicles() == (1, 2)
    day = outcome.plan.workings.days[0]
    assert (day.current.use.hours, day.proposed.use.hours) == pytest.approx((175 / 60, 245 / 60))
    assert has_note(outcome, "needs 2 vehicles", "today's peak is 1")
    assert has_note(outcome, "first trip comes later at 2 stop(s)", "07:25 in place of 07:10")
    assert validator_errors(feed) == []


def test_new_trips_are_joined_to_those_outside_the_window_and_fill_an_idle_hour(tmp_path):
    base = feed_of(tmp_path, *SHUTTLE[:2], *SHUTTLE[4:])
    feed, outcome = rebuild(base, weekday("08:00", "09:00"), window=["07:30", "09:00"])
    assert [(block, len(trips)) for block, trips in reference.blocks(feed, MONDAY).items()] == [("B1", 6)]
    assert outcome.vehicles() == (1, 1)


def test_a_trip_that_stays_changes_block_to_save_a_vehicle(tmp_path):
    loops = ["a r1 B1 - 07:00 H1 50 A 5 H1", "b r2 B1 - 08:00 H1 50 B 5 H1"]
    loops += ["c r2 B2 - 06:30 H1 50 B 5 H1", "d r2 B2 - 08:30 H1 50 B 5 H1"]
    feed, outcome = rebuild(feed_of(tmp_path, *loops), weekday("07:30"), routes=["1"])
    assert sorted(reference.blocks(feed, MONDAY).values()) == [
        ["H1 06:30 H1 07:25", "H1 07:30 H1 08:25", "H1 08:30 H1 09:25"],
        ["H1 08:00 H1 08:55"],
    ]
    feed, outcome = rebuild(feed_of(tmp_path, *loops), weekday("07:15"), routes=["1"])
    assert sorted(reference.blocks(feed, MONDAY).values()) == [
        ["H1 06:30 H1 07:25", "H1 08:00 H1 08:55"],
        ["H1 07:15 H1 08:10", "H1 08:30 H1 09:25"],
    ]
    assert has_note(outcome, "1 trip(s) that keep their times are now in another block")


def test_running_times_and_layovers_follow_the_time_of_day(tmp_path):
    trips = ["o7 r1 - 0 07:00 H1 20 C", "i7 r1 - 1 07:24 C 20 H2", "o9 r1 - 0 09:00 H1 40 C", "i9 r1 - 1 09:52 C 30 H2"]
    feed, _ = rebuild(feed_of(tmp_path, *trips), weekday("08:00"))
    # Halfway: 30 minutes out and 8 of layover. 08:38 is halfway between the trips back too.
    assert list(reference.blocks(feed, MONDAY).values()) == [["H1 08:00 C 08:30", "C 08:38 H2 09:03"]]


def test_a_way_back_on_a_route_of_its_own_moves_too(tmp_path):
    feed, outcome = rebuild(
        feed_of(tmp_path, "o r1 - - 08:00 H1 20 C", "i r2 - - 08:25 C 20 H2"), weekday("10:00"), routes=["1"]
    )
    assert has_note(outcome, "change too, since they are the way back")
    assert [(trip["route_id"], calls[0]["departure_time"]) for trip, calls in reference.trips_on(feed, MONDAY)] == [
        ("r1", "10:00:00"),
        ("r2", "10:25:00"),
    ]


def test_as_many_vehicles_end_their_day_at_the_far_end_as_today(tmp_path):
    base = feed_of(tmp_path, "i6 r1 B1 1 06:30 C 15 A 10 H2", *SHUTTLE[:-1])
    feed, _ = rebuild(base, weekday("07:10", "07:40", "08:10", "08:40", "09:10"))
    trips = reference.trips_on(feed, MONDAY)
    assert Counter(trip["direction_id"] for trip, _ in trips) == {"0": 5, "1": 5}
    assert trips[-1][1][-1]["stop_id"] == "C"


def test_a_feed_with_todays_times_is_unchanged_and_a_new_trip_inherits_from_its_model(tmp_path):
    base = feed_of(
        tmp_path,
        *SHUTTLE,
        transfers="from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nH2,H1,i7,o8,4\nC,C,o9,i9,1",
        translations="table_name,field_name,language,translation,record_id\nstops,stop_name,it,Cedro,C\n"
        "trips,trip_headsign,it,Cedro,o9",
        attributions="attribution_id,trip_id,organization_name,is_operator\na1,o9,Contract Coaches,1",
        feed_info="feed_publisher_name,feed_publisher_url,feed_lang,feed_version\nSynthetic,https://example.org,en,winter",
    )
    feed, _ = rebuild(base, weekday("07:00", "08:00", "09:00"))
    for file in base.iterdir():
        assert reference.table(feed, file.stem) == reference.table(base, file.stem)

    feed, outcome = rebuild(base, weekday("07:00", "08:00", "09:10"))
    new_id = "hub-1-weekday-091000"
    assert ids(feed) == {"o7", "i7", "o8", "i8", new_id, f"{new_id}-back"}
    assert [row["from_trip_id"] for row in reference.table(feed, "transfers")] == ["i7"]
    assert [row["record_id"] for row in reference.table(feed, "translations")] == ["C", new_id]
    assert [row["trip_id"] for row in reference.table(feed, "attributions")] == [new_id]
    assert reference.table(feed, "feed_info")[0]["feed_version"].startswith("winter+sop-")
    assert has_note(outcome, "1 row(s) of transfers.txt")
    assert validator_errors(feed) == []


@pytest.mark.parametrize(
    ("times", "ends"),
    [
        (("07:00", "07:25", "07:40", "08:20", "08:40"), "CACAC"),
        (("07:05", "08:05", "08:55"), "CAC"),
        (tuple(f"{7 + minute // 60}:{minute % 60:02}" for minute in range(1, 120, 12)), "CCACACACAC"),
    ],
)
def test_short_and_full_trips_keep_their_shares_and_the_ends_of_the_day(tmp_path, times, ends):
    full = [f"o{hour} r1 - 0 {hour}:00 H1 10 A 15 C" for hour in (7, 8, 9)]
    feed, _ = rebuild(feed_of(tmp_path, *full, "s7 r1 - 0 07:30 H1 10 A", "s8 r1 - 0 08:30 H1 10 A"), weekday(*times))
    found = last_stops(feed)
    assert (Counter(found), found[0], found[-1]) == (Counter(ends), "C", "C")


def test_a_quick_short_trip_does_not_pass_a_slow_full_one(tmp_path):
    base = feed_of(tmp_path, "full r1 - 0 07:00 H1 20 A 20 B 10 C", "short r1 - 0 08:00 H1 10 A 10 B")
    feed, outcome = rebuild(base, weekday("07:00", "07:05"))
    _, calls = reference.trips_on(feed, MONDAY)[1]
    assert [call["arrival_time"][:5] for call in calls] == ["07:05", "07:20", "07:40"]
    assert outcome.failed == []


def test_a_feed_that_leaves_a_branch_without_a_trip_is_not_published(tmp_path):
    feed, outcome = rebuild(feed_of(tmp_path, "a r1 - 0 07:00 H1 10 A", "b r1 - 0 08:00 H1 10 B"), weekday("07:00"))
    assert (feed.exists(), outcome.failed) == (False, ["stops_served"])
    assert has_note(outcome, "not published", "none calls at Birch", "min_departures")


def test_a_route_planned_from_both_ends_is_refused(tmp_path):
    ends = [{"id": stop, "stops": [stop], "window": ["07:00", "10:00"]} for stop in ("HUB", "C")]
    _, outcome = rebuild(feed_of(tmp_path, *SHUTTLE), weekday("07:15"), top={"terminals": ends})
    assert not outcome.written
    assert has_note(outcome, "Route 1 is planned from both its ends", "along_line")


def test_two_directions_that_leave_one_terminal_are_two_lines(tmp_path):
    base = feed_of(tmp_path, "n r1 - 0 08:00 H1 10 A", "s r1 - 1 08:00 H2 10 B")
    _, outcome = rebuild(base, weekday("09:00"))
    assert not outcome.written
    assert has_note(outcome, "Both directions of route 1", 'direction = "0"')

    feed, _ = rebuild(base, weekday("09:00"), direction=0)
    assert ids(feed) == {"s", "hub-1-weekday-090000"}


def test_the_round_trip_comes_from_the_feed_and_a_wrong_one_is_questioned(tmp_path):
    base = feed_of(tmp_path, *SHUTTLE)
    _, outcome = rebuild(base, weekday("07:00"), fleet=1)
    assert outcome.config.terminals[0].lines[0].round_trip_minutes == 60

    feed, outcome = rebuild(base, weekday("07:00", "07:30", "08:00"), round_trip_minutes=30, fleet=1)
    assert has_note(outcome, "round_trip_minutes = 30", "below the feed's 50 minutes out and back")
    assert has_note(outcome, "needs 2 vehicles, but its fleet is 1")
    assert reference.jumps(feed, MONDAY) == set()
    assert has_note(rebuild(base, weekday("07:00"), round_trip_minutes=120)[1], "far above the feed's longest, 60")


def test_a_public_holiday_on_which_the_agency_works_names_its_cause_and_the_key(tmp_path):
    calendar = CALENDAR + "wk,1,1,1,1,1,0,0,20250303,20250630\nsu,0,0,0,0,0,0,1,20250303,20250630"
    base = feed_of(tmp_path, *SHUTTLE, "sun r1 - 0 09:00 H1 10 A 15 C", calendar=calendar)
    (base / "trips.txt").write_text((base / "trips.txt").read_text().replace("wk,sun", "su,sun"))
    departures, memorial_day = {"weekday": ["07:00", "08:00"], "sunday": ["09:00"]}, FRIDAY.replace(month=5, day=26)
    feed, outcome = rebuild(base, departures, top={"calendar": {"country": "US"}})
    assert has_note(outcome, "2025-05-26", 'country = "US" makes those dates public holidays', "`working_days`")
    assert ids(feed, memorial_day) == {"o9", "i9"}

    feed, _ = rebuild(base, departures, top={"calendar": {"country": "US", "working_days": [memorial_day]}})
    assert ids(feed, memorial_day) == {"o7", "i7", "o8", "i8"}


@pytest.mark.parametrize("key", ["fleet", "shared_fleet"])
def test_a_trip_before_the_window_still_has_its_vehicle(tmp_path, key):
    base, window = feed_of(tmp_path, *SHUTTLE), ["07:30", "19:00"]
    _, outcome = rebuild(base, weekday("07:40", "08:40"), window=window, **{key: 1})
    assert has_note(outcome, "just outside its window", "needs 2 vehicles, but its fleet is 1")
    assert list(outcome.plan.workings.short_of_vehicles) == [("hub", "1", "weekday")]
    assert not rebuild(base, weekday("08:10", "09:10"), window=window, **{key: 1})[1].plan.workings.short_of_vehicles


def test_a_table_of_the_agencys_own_that_names_a_replaced_trip_is_pointed_out(tmp_path):
    base = feed_of(tmp_path, *SHUTTLE, runcut="run,start_trip_id,end_trip_id\n1,o7,i9")
    assert has_note(rebuild(base, weekday("07:00", "08:00", "09:10"))[1], "runcut.txt", "trips in end_trip_id.")


LINKS = "from_trip_id,to_trip_id,transfer_type\n"


def test_linked_trips_keep_one_vehicle_though_another_could_run_the_second(tmp_path):
    trips = ("a r1 X 0 07:00 H1 25 A", "a2 r1 X 1 07:30 A 25 H1", "b r1 X 0 08:00 H1 25 A")
    trips += ("c r2 Y 0 07:20 B 35 H1", "d r2 Y 0 08:10 H1 25 B")
    vehicles = []
    for name, links in (("free", None), ("linked", LINKS + "c,d,5")):
        base = feed_of(tmp_path / name, *trips, transfers=links)
        vehicles.append(rebuild(base, weekday("07:05"), window=["07:00", "07:05"])[1].vehicles())
    assert vehicles == [(2, 2), (2, 3)]


@pytest.mark.parametrize(
    ("other", "tables", "words"),
    [
        ("up r2 - 0 06:40 B 20 H1", {"transfers": LINKS + "up,o7,4"}, "riders aboard"),
        (
            "part r2 - 0 07:00 H1 10 A 9 B",
            {"routes": "route_id,route_short_name,route_type\nr1,1,2\nr2,2,2"},
            "together",
        ),
    ],
)
def test_departures_that_are_also_another_routes_trips_are_not_replaced(tmp_path, other, tables, words):
    _, outcome = rebuild(feed_of(tmp_path, *SHUTTLE, other, **tables), weekday("07:20"))
    assert (outcome.written, has_note(outcome, words, "cannot change on their own")) == (False, True)


def test_an_attributions_translation_follows_it_to_the_new_trip(tmp_path):
    tables = {
        "attributions": "attribution_id,trip_id,organization_name,is_operator\nop,o7,Buses,1",
        "translations": "table_name,field_name,language,translation,record_id\nattributions,organization_name,fr,B,op",
    }
    feed, _ = rebuild(feed_of(tmp_path, *SHUTTLE[:2], **tables), weekday("07:20"))
    files = read_back.files_of(feed)
    assert [row["attribution_id"] for row in read_back.rows(files, "attributions")] == ["op-2"]
    assert [row["record_id"] for row in read_back.rows(files, "translations")] == ["op-2"]


def test_a_rebuild_takes_the_feeds_walk_if_its_riders_come_on_that_feeds_trips(tmp_path):
    rows = "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nH2,H1,2,420"
    base = feed_of(tmp_path, *SHUTTLE, "in r2 - 0 07:30 B 20 H2", transfers=rows)
    sources = [{"name": "feed", "path": str(base), "role": "departures"}, {"name": "feeders", "path": str(base)}]
    for top, minutes in (({"sources": sources}, 7), ({}, 2)):
        _, outcome = rebuild(base, weekday("08:00"), top=top, transfer_minutes=2)
        assert outcome.config.terminals[0].transfer_minutes == minutes
