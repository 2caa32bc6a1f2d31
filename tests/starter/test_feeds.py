"""`sop init` with feeds alone."""

from datetime import date

import pytest

from sop_core import UsageError
from sop_core.config import load_config
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.pipeline.preview import preview
from sop_core.starter import write_starter
from sop_core.transit.visits import terminal_visits
from tests.gtfs_export.feeds import CALLS, SMALL_FEED, write_tables
from tests.retiming.test_runs import BUSES, TRAINS


def drafted(folder, *feeds):
    write_starter(list(feeds), folder / "sop.toml")
    return load_config(folder / "sop.toml").config


def test_the_buses_are_ours_in_whichever_order_the_feeds_come(tmp_path):
    config = drafted(tmp_path, write_tables(tmp_path / "a", TRAINS), write_tables(tmp_path / "b", BUSES))
    assert [(source.name, source.path, source.role) for source in config.sources] == [
        ("trains", "a", "arrivals"),
        ("buses", "b", "departures"),
    ]
    [terminal] = config.terminals
    assert (terminal.stops, terminal.transfer_minutes) == ({"buses": ("H1", "H2"), "trains": ("A",)}, 2)
    assert (config.retime.objective, config.retime.keep_clock_faces, config.retime.keep_span) == (
        "journeys",
        True,
        True,
    )


def test_buses_alone_are_one_source_that_is_retimed_and_can_be_checked(tmp_path):
    config = drafted(tmp_path, write_tables(tmp_path / "buses", BUSES))
    assert [(source.role, source.where) for source in config.sources] == [("departures", {})]
    assert (config.terminals, config.retime.objective, config.calendar.first_date) == ((), "journeys", date.min)
    found = preview(load_config(tmp_path / "sop.toml"))
    [feed] = found.network.feeds
    assert (found.set_aside, feed.is_ours, feed.usual_trips["weekday"]) == (
        [],
        True,
        4 + 3,
    )  # and three runs of a headway


def two_routes(types, calendar="wk,1,1,1,1,1,0,0,20250303,20250328", services=("wk", "wk")):
    return SMALL_FEED | {
        "routes": "route_id,route_type\nr1,{}\nr2,{}".format(*types),
        "calendar": SMALL_FEED["calendar"].splitlines()[0] + "\n" + calendar,
        "calendar_dates": "service_id,date,exception_type",
        "trips": "route_id,service_id,trip_id\nr1,{0},one\nr2,{1},two\nr2,{1},three".format(*services),
        "stop_times": CALLS
        + "\n".join(
            f"{trip},7:{m}:00,,C,1\n{trip},8:{m}:00,,A,2" for trip, m in (("one", 10), ("two", 12), ("three", 40))
        ),
    }


def test_another_operators_feed_stays_whole(tmp_path):
    config = drafted(tmp_path, write_tables(tmp_path / "a", two_routes((2, 3))), write_tables(tmp_path / "b", BUSES))
    assert [(each.path, each.role, each.where) for each in config.sources] == [
        ("a", "arrivals", {}),
        ("b", "departures", {}),
    ]


@pytest.mark.parametrize(("old_ends", "first_date"), [("20251231", date(2025, 6, 2)), ("20250530", date.min)])
def test_routes_that_join_the_calendar_are_waited_for_but_a_season_is_not_cut(tmp_path, old_ends, first_date):
    calendar = f"old,1,1,1,1,1,0,0,20230102,{old_ends}\nnew,1,1,1,1,1,0,0,20250602,20251231"
    config = drafted(tmp_path, write_tables(tmp_path / "a", two_routes((700, 800), calendar, ("old", "new"))))
    assert (config.calendar.first_date, [each.where for each in config.sources]) == (first_date, [{}])
    assert config.starts_on == date.min  # so the written feed has each trip once


def test_one_feed_is_split_by_mode_and_a_transfer_joins_stops_that_are_far_apart(tmp_path):
    tables = {
        "routes": "route_id,route_type\nr1,700\nr2,4",
        "trips": "route_id,service_id,trip_id\nr1,wk,bus\nr2,wk,ferry",
        "stop_times": CALLS + "bus,8:10:00,,H1,1\nbus,8:20:00,,B,2\nferry,7:30:00,,C,1\nferry,8:00:00,,A,2",
        "transfers": "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nA,HUB,2,700",
    }
    config = drafted(tmp_path, write_tables(tmp_path / "feed", SMALL_FEED | tables))
    assert [source.where for source in config.sources] == [{"route_type": ("4",)}, {"route_type": ("700",)}]
    assert [(each.stops, each.transfer_minutes) for each in config.terminals] == [
        ({"buses": ("H1",), "ferries": ("A",)}, 12)
    ]


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("calendar", "2025", "2024", "no date.*2025-03-03 to 2025-03-28.*2024-03-04 to 2024-03-29"),
        ("agency", "America/New_York", "Europe/Rome", "no time zone.*America/New_York.*Europe/Rome"),
        ("stops", "40.700", "40.830", r'no place.*"Cedar" \(40.73, -74.0\).*"Hub" \(40.83, -74.0005\), 11.1 km'),
    ],
)
def test_feeds_that_share_nothing_are_refused_with_both_sides_values(tmp_path, table, old, new, message):
    trains = write_tables(tmp_path / "trains", TRAINS | {table: TRAINS[table].replace(old, new)})
    with pytest.raises(UsageError, match=message):
        drafted(tmp_path, write_tables(tmp_path / "buses", BUSES), trains)
    assert not (tmp_path / "sop.toml").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "day", "stops", "counts"),
    [
        (
            "exo-richelieu/*.zip",
            date(2024, 8, 7),
            [
                "73101 73102 73105 73941 MMS1B MMS1D",
                "73005 73051 73966 SBA2B SBA2D",
                "73048 73049 73050 73985 MSH1A MSH1C",
            ],
            [7, 7, 39, 37],
        ),
        ("nyc-ferry", date(2025, 8, 6), ["16 88"], [15, 17, 31, 31]),
    ],
)
def test_the_public_feeds_terminals_and_their_control_totals(ridership, tmp_path, pattern, day, stops, counts):
    config = drafted(tmp_path, *ridership.glob(pattern))
    assert [" ".join(terminal.stop_ids) for terminal in config.terminals] == stops
    found = []
    for source in config.sources:
        trips = SourceFeed.of(source, [tmp_path / source.path]).schedule().trips_on(day)
        found += map(len, terminal_visits(trips, {"": config.terminals[-1].stops_in(source.name)})[""])
    assert found == counts


def test_a_stop_whose_position_cannot_be_read_is_named(tmp_path):
    buses = write_tables(tmp_path / "buses", BUSES | {"stops": BUSES["stops"].replace("40.720", "n/a")})
    [warning] = write_starter([buses, write_tables(tmp_path / "trains", TRAINS)], tmp_path / "sop.toml").warnings
    assert "for stop B." in warning
