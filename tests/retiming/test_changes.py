"""What a change takes, what a vehicle is and whose wait is counted, in cases that can be worked out on paper."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from sop_core.evaluation.connections.interchanges import score_timetables
from sop_core.evaluation.feeds.shift_rules import broken_shift_rules
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.evaluation.verdict.shift_checks import _seats
from sop_core.publish.connection_notes import connection_notes
from sop_core.transit.places import Stop
from sop_core.transit.schedule import Pathway, Route, Transfer
from sop_core.transit.ways import with_ways
from tests.gtfs_export.feeds import MONDAY
from tests.retiming.networks import STOPS, arrives, best, interchanges_of, leaves, network, one_feed, trip

TRAIN = arrives("train", 480, "rail", block="t")
BUSES = [leaves("soon", 485, block="x"), leaves("later", 505, block="y")]
STATION = [Stop("station"), Stop("hub", "hub", STOPS["hub"].position, "station")]


def waits(whole):
    found = interchanges_of(whole)
    scored = found.score(found.connections.today)
    return list(zip(scored.wait_min.tolist(), scored.miss_share.tolist(), strict=True))


def broken(whole, **minutes):
    shifts_s = {name: 60 * each for name, each in minutes.items()}
    return [each.rule for each in broken_shift_rules(whole.config, whole.own, whole.feeders, shifts_s)]


def row(kind, minutes=None, at="hub", **ids):
    return Transfer(at, at, kind, minutes and 60 * minutes, **{f"{key}_id": value for key, value in ids.items()})


@pytest.mark.parametrize(
    ("rows", "wait_min"),
    [
        ([], 3),
        ([row(2, 4)], 1),
        ([row(0, 4, at="station")], 1),
        ([row(2, 1), row(2, 4, at="station")], 4),
        ([row(2, 1), row(2, 4, at="station", to_route="r")], 1),
        ([row(2, 1, from_route="rail", to_route="r"), row(2, 4, to_route="r")], 4),
        ([row(2, 1, from_route="rail", to_route="r"), row(2, 4, from_trip="train")], 1),
        ([row(2, 1, from_trip="train", to_trip="soon"), row(2, 4, from_trip="train", to_route="r")], 4),
        ([row(2, 4, to_route="other"), row(2, 4, from_trip="other")], 3),
        ([row(2, 8, to_trip="soon")], 23),
        ([row(3, to_trip="soon")], 23),
        ([row(3), row(0, to_route="r")], 3),
        ([row(2, 4), row(0, to_route="r")], 1),
    ],
)
def test_the_most_specific_row_gives_the_time(rows, wait_min):
    assert waits(one_feed(BUSES, [TRAIN], transfers=rows, stops=STATION)) == [(wait_min, 0)]


def test_a_forbidden_change_is_no_connection_and_rows_of_another_feed_say_nothing():
    assert waits(one_feed(BUSES, [TRAIN], transfers=[row(3)])) == []
    assert waits(network(BUSES, [TRAIN], transfers=[row(3)])) == [(3, 0)]


def test_a_stated_time_binds_the_shifts_and_the_final_check():
    whole = one_feed(BUSES[:1], [TRAIN], transfers=[row(2, 4)], change_cost_minutes=0.5)
    assert (best(whole), broken(whole, soon=-1), broken(whole, soon=-2)) == ({"soon": -1}, [], ["connection"])


def test_pathways_come_after_the_transfers_and_before_the_config_and_the_distance():
    train, keys = trip("train", "rail", C=460, B=480), {"terminal": {"stops": ["hub", "B"]}}
    # The first pathway starts at a boarding area of the platform, and the last leads only the other way.
    stops = [Stop("area", station_id="B"), Stop("station"), Stop("B", "B", (45.0009, -73), "station")]
    keys |= {
        "stops": stops,
        "pathways": [Pathway("area", "hall", 60), Pathway("hall", "hub", 180), Pathway("hub", "B", 1)],
    }
    assert waits(one_feed(BUSES, [train], **keys)) == [(1, 0)]
    assert waits(one_feed(BUSES, [train], transfers=[Transfer("B", "hub", 2, 60)], **keys)) == [(4, 0)]
    whole = one_feed(BUSES, [train], **keys | {"pathways": []})
    assert waits(whole) == [(3, 0)]
    whole.config.terminals[0].model_fields_set.remove("transfer_minutes")
    assert waits(replace(whole)) == [(2, 0)]  # half a minute and 100 m make 3 minutes


def test_a_timed_transfer_waits_and_a_seated_rider_does_not_walk():
    buses = [leaves("bus", 482, block="x"), leaves("next", 512, block="y")]
    assert waits(one_feed(buses, [TRAIN], late=3)) == [((0 + 29 + 28 + 27) / 4, 0.75)]
    assert waits(one_feed(buses, [TRAIN], late=3, transfers=[row(1)])) == [(0, 0)]
    seated = Transfer(None, None, 4, from_trip_id="train", to_trip_id="bus")
    assert waits(one_feed(buses, [TRAIN], late=3, transfers=[seated])) == [((2 + 1 + 0 + 0) / 4, 0)]


def test_riders_aboard_sit_no_longer_than_today():
    buses = [arrives("in", 480, block="x"), leaves("on", 480, "s", block="y")]
    trains = [leaves("out", 478, "rail"), arrives("train", 482, "rail")]
    assert best(network(buses, trains)) == {"in": -4, "on": 4}
    linked = network(buses, trains, transfers=[Transfer(None, None, 4, from_trip_id="in", to_trip_id="on")])
    assert len(set(best(linked).values())) == 1
    assert broken(linked, on=1) == ["seat"]


def test_a_row_that_names_a_frequency_covers_its_runs():
    run = replace(trip("shuttle@08:22", "s", block="y", A=502, B=510), template_id="shuttle")
    whole = network(
        [leaves("bus", 478, block="x"), run], [TRAIN], transfers=[row(1, at="A", to_trip="shuttle")], walk=3
    )
    assert (best(whole), broken(whole, bus=5)) == ({}, ["transfer"])


def test_coupled_trains_move_as_one_and_coupled_feeders_count_once():
    routes = [Route(name, name, 2) for name in ("r", "s", "rail", "express")]
    ours = [leaves("front", 481), trip("rear", "s", hub=481, A=501, B=520)]
    whole = one_feed(ours, [TRAIN, arrives("part", 480, "express")], routes=routes, hold_routes=["s"])
    assert (len(waits(whole)), best(whole), broken(whole, front=1)) == (2, {}, ["coupling"])


def test_a_route_with_no_direction_is_two_lines_where_it_passes_both_ways():
    buses = [trip("east", way=None, A=470, hub=483, B=490), trip("west", way=None, B=470, hub=481, A=490)]
    found = interchanges_of(network(with_ways(buses, STOPS), [TRAIN]))
    assert [each.line_id for each in found.connections.meetings] == ["r/a", "r/b"]
    assert found.score(found.connections.today).wait_min.tolist() == [1, 60]
    ending = with_ways([leaves("out", 483, way=None), arrives("in", 470, way=None)], STOPS)
    assert [each.line_id for each in interchanges_of(network(ending, [TRAIN])).connections.meetings] == ["r"]


def test_without_counts_the_less_frequent_side_has_the_riders():
    trains = [trip(f"t{at}", "rail", C=at - 9, hub=at, C_=at + 9) for at in range(450, 515, 5)]
    buses = [arrives("in", 476, block="x"), leaves("out", 484, "s", block="y")]
    assert waits(network(buses, trains)) == [(2, 0), (2, 0)]
    assert best(network(buses, trains)) == {"in": 2, "out": -2}
    assert len(waits(network(buses, trains, train_keys={"riders_per_trip": 9}))) == 12 + 12


def test_a_feeder_that_promises_only_a_headway_cannot_be_met():
    runs = [replace(arrives(f"t{at}", at, "rail"), headway_s=1200) for at in (460, 480, 500)]
    whole = network([leaves("bus", 481)], runs)
    assert (waits(whole), best(whole)) == ([(10, 0)], {})


def test_of_many_years_those_ahead_are_planned():
    whole = network(BUSES, [TRAIN], days=[{"daily"}] * 3000)
    for days_on, first in ((-9, 0), (1001, 1001), (2999, 2999 - 1095)):
        span = replace(whole, today=MONDAY + timedelta(days_on)).planned_span
        assert span == (MONDAY + timedelta(first), MONDAY + timedelta(first + 1095))


def test_dates_that_differ_by_one_train_add_only_that_trains_connections():
    extra = [arrives(f"x{no}", 470 + no / 4, "extra", service=f"x{no}") for no in range(40)]
    found = interchanges_of(network(BUSES, [TRAIN, *extra], days=[{"daily", f"x{no}"} for no in range(40)]))
    assert len(found.connections) == 3 + 40  # the daily train has one for each day type


def test_a_headway_holds_only_while_its_runs_last():
    metro = [replace(trip(f"m{at}", "metro", C=at - 9, hub=at, B=at + 9), headway_s=300) for at in range(1260, 1381, 5)]
    assert waits(network([arrives("after", 1400), leaves("before", 1240)], metro)) == [(60, 1), (60, 1)]


def test_counted_riders_from_a_headway_wait_half_our_gap_whatever_moves():
    metro = [replace(arrives(f"m{at}", at, "metro"), headway_s=600) for at in range(490, 540, 10)]
    found = interchanges_of(network([leaves("a", 485), leaves("b", 545)], metro, train_keys={"riders_per_trip": 30}))
    for shifts_min in ([0, 0], [3, -3]):
        assert set(found.score(found.connections.today.shifted(np.array(shifts_min))).wait_min) == {30}


def test_a_timed_transfer_with_no_time_states_no_walk():
    found = interchanges_of(one_feed([leaves("bus", 490)], [TRAIN], transfers=[row(1)], walk=7))
    notes = " ".join(note.message for note in connection_notes(found))
    assert "is to wait for another" in notes
    assert "give the time of a change" not in notes


def test_a_transfer_that_names_no_route_of_the_feed_is_warned_of():
    def warnings(route_id):
        whole = one_feed(BUSES, [TRAIN], routes=[Route("r", "r")], transfers=[row(2, 4, to_route=route_id)])
        return [note.message for note in connection_notes(interchanges_of(whole)) if note.level == "warning"]

    assert warnings("r") == []
    assert 'names "r.0" at the terminals' in warnings("r.0")[0]


def test_each_portion_of_a_coupled_feeder_keeps_its_own_change():
    portions = [trip("front", "R1", C=470, near=480), trip("rear", "R2", C=470, far=480)]
    stops = {"near": Stop("near", "", (45.0002, -73)), "far": Stop("far", "", (45.002, -73))}  # 1 and 5 minutes away
    whole = network([leaves("bus", 486)], portions, terminal={"stops": ["hub", *stops]})
    whole.config.terminals[0].model_fields_set.remove("transfer_minutes")
    source, trains = whole.feeders[0]
    trains = replace(trains, stops=STOPS | stops, routes={name: Route(name, name, 2) for name in ("R1", "R2")})
    assert best(replace(whole, feeders=(SourceSchedule(source, trains),))).get("bus", 0) >= -1


def test_a_vehicle_that_is_linked_to_a_block_is_not_free_for_another_trip():
    linked = [trip("p", "r", A=440, B=470), trip("q", "s", block="z", B=472, C=500)]
    others = [trip("u", "t", A=445, B=474), trip("v", "w", B=479, hub=490)]
    link = Transfer(None, None, 5, from_trip_id="p", to_trip_id="q")
    whole = network([*linked, *others], [leaves("train", 488, "rail")], transfers=[link], hold_trips=["u"])
    assert best(whole).get("v", 0) == 0  # it has only its least layover after u


@pytest.mark.parametrize("rows", [[], [row(2, 1, from_route="R1")]])
def test_riders_of_two_feeders_fill_one_bus_whatever_their_walks(rows):
    trains = [trip("a", "R1", C=470, hub=480), trip("b", "R2", B=474, hub=484)]
    keys = {"transfers": rows, "terminal": {"capacity": 50}, "train_keys": {"riders_per_trip": 40}}
    found = interchanges_of(one_feed([leaves("x", 483), leaves("y", 540)], trains, **keys))
    scored = score_timetables(found, found.connections.today.shifted(np.array([3, 0, 0, 0])))
    [check] = _seats(scored, found.connections.meetings[0].day_type)
    assert check.detail == "more riders than fit would change to or from trip x"
