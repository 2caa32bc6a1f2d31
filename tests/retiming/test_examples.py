"""Retimings that can be worked out on paper. By default the walk is 2 minutes and nothing is late."""

from dataclasses import replace

import pytest

from sop_core.evaluation.connections.recorded import Counts, Records
from sop_core.evaluation.feeds.shift_rules import broken_shift_rules
from sop_core.retiming.planner import retime
from sop_core.transit.schedule import Transfer
from tests.retiming.networks import arrives, best, by_id, interchanges_of, leaves, network, trip

TRAIN = arrives("train", 480, "rail")


def test_a_bus_that_leaves_too_soon_waits_for_the_walk_and_the_lateness():
    assert best(network([leaves("bus", 481)], [TRAIN])) == {"bus": 1}
    assert best(network([leaves("bus", 481)], [TRAIN], late=3)) == {"bus": 4}


def test_a_bus_to_the_train_comes_earlier():
    assert best(network([arrives("bus", 479)], [leaves("train", 480, "rail")], late=1)) == {"bus": -2}


def test_a_trip_moves_only_if_it_saves_more_than_the_change_costs():
    assert best(network([leaves("bus", 485)], [TRAIN], change_cost_minutes=2.5)) == {"bus": -3}
    assert best(network([leaves("bus", 485)], [TRAIN], change_cost_minutes=3)) == {}


def test_the_vehicles_next_trip_follows_once_the_layover_is_used_up():
    buses = [leaves("out", 478, block="x"), trip("on", "s", block="x", A=504, B=520)]
    assert best(network(buses, [TRAIN])) == {"out": 4, "on": 3}
    assert best(network(buses, [TRAIN], hold_routes=["s"])) == {}
    assert best(network(buses, [TRAIN], routes=["r"], min_layover_minutes=2)) == {"out": 4}


def test_an_empty_run_keeps_its_time_if_a_speed_is_given():
    # A and B are 5.56 km apart, which takes 11.1 of the 17 minutes at 30 km/h.
    buses = [leaves("out", 478, block="x"), trip("on", "s", block="x", B=515, C=530)]
    assert best(network(buses, [TRAIN])) == {"out": 4}
    assert best(network(buses, [TRAIN], empty_run_kmh=30)) == {"out": 4, "on": 4}


def test_a_block_that_overlaps_today_is_made_no_worse():
    buses = [leaves("out", 481, block="x"), trip("on", "s", block="x", A=495, B=520)]
    assert best(network(buses, [TRAIN])) == {"out": 1, "on": 1}


def test_an_in_seat_transfer_ties_two_trips_that_have_different_blocks():
    buses = [leaves("out", 481, block="x"), trip("on", "s", block="y", A=501, B=520)]
    in_seat = Transfer(None, None, 4, from_trip_id="out", to_trip_id="on")
    assert best(network(buses, [TRAIN], transfers=[in_seat])) == {"out": 1, "on": 1}


def test_a_trip_has_one_shift_for_all_its_dates():
    trains = [arrives("early", 476, "rail", service="a"), arrives("late", 481, "rail", service="b")]
    assert best(network([leaves("bus", 480)], trains, days=[{"daily", "a"}])) == {"bus": -2}
    assert best(network([leaves("bus", 480)], trains, days=[{"daily", "a"}, {"daily", "b"}])) == {"bus": 3}


def test_rules_hold_on_a_date_that_is_not_planned():
    buses = [leaves("out", 478, block="x"), trip("extra", "s", block="x", service="b", A=503, B=520)]
    trains = [replace(TRAIN, service_id="a")]
    assert best(network(buses, trains, days=[{"daily", "a"}])) == {"out": 4}
    assert best(network(buses, trains, days=[{"daily", "a"}, {"daily", "b"}])) == {}


def test_a_bus_after_midnight_meets_a_train_of_the_next_service_day():
    bus, train = leaves("bus", 24 * 60 + 31, service="a"), arrives("train", 30, "rail", service="b")
    others = [leaves("noon", 720, "s"), arrives("other", 900, "rail")]
    assert best(network([bus, others[0]], [train, others[1]], days=[{"daily", "a"}, {"daily", "b"}])) == {"bus": 1}


def test_no_trip_moves_to_before_the_start_of_the_service_day():
    assert best(network([trip("bus", A=2, hub=22, B=30)], [trip("train", "rail", C=1, hub=10)])) == {"bus": -2}


def test_first_and_last_trips_can_be_held():
    buses = [leaves(f"bus{hour}", 60 * hour + 1) for hour in (8, 9, 10)]
    trains = [arrives(f"train{hour}", 60 * hour, "rail") for hour in (8, 9, 10)]
    assert best(network(buses, trains, hold_first_and_last=True)) == {"bus9": 1}


def test_a_clock_face_route_has_one_shift_for_each_period():
    buses = [leaves(f"bus{hour}", 60 * hour + 1) for hour in (8, 9, 10)]
    assert best(network(buses, [TRAIN], clock_face_routes=["r"])) == {"bus8": 1, "bus9": 1, "bus10": 1}
    assert best(network(buses, [TRAIN], clock_face_routes=["r"], clock_face_breaks=["09:30"])) == {"bus8": 1, "bus9": 1}


def test_the_fuller_train_is_met():
    # Leaving at 08:07 costs the first train's riders 5 minutes each, and saves the second one's 57 or 60.
    trains = [TRAIN, arrives("second", 485, "rail")]
    for riders, shifts in (({480 * 60: 100, 485 * 60: 5}, {}), ({480 * 60: 100, 485 * 60: 10}, {"bus": 5})):
        records = Records(on_feeders=[Counts("hub", "weekday", None, riders)])
        assert best(network([leaves("bus", 482)], trains), records) == shifts


def test_walk_in_riders_draw_a_bus_to_them():
    records = Records(walk_ins=[Counts("hub", "weekday", None, {600 * 60: 30})])
    assert best(network([leaves("bus", 606)], [TRAIN]), records) == {"bus": -4}


def test_the_best_changes_come_first_and_name_what_stops_them():
    buses = [
        leaves("small", 486, "s"),
        leaves("big", 478, block="x"),
        trip("follows", "t", block="x", A=504, B=520),
        leaves("far", 495, "u"),
        leaves("blocked", 488, "v", block="y"),
        trip("held", "w", block="y", B=460, hub=481),
    ]
    whole = network(buses, [TRAIN], hold_trips=["held"])
    result = retime(interchanges_of(whole), whole.config.limits)
    changes = [({whole.trips[no].id for no in each.trip_nos}, each.saved_min) for each in result.changes]
    assert changes == [({"big", "follows"}, 60), ({"far"}, 5), ({"small"}, 3), ({"blocked"}, 2)]
    stops = {whole.trips[no].id: (limit, tie and tie.rule) for no, (limit, tie, _) in result.obstacles.items()}
    assert (stops["far"], stops["blocked"], stops["big"]) == ((True, None), (False, "layover"), (False, "layover"))
    looser = {each.key: by_id(whole, each.shifts_min) for each in result.looser_limits}
    assert (looser["max_shift_minutes"]["far"], looser["min_layover_minutes"]["blocked"]) == (-10, -4)
    assert best(network(buses, [TRAIN], hold_trips=["held"], max_changes=1)) == {"big": 4, "follows": 3}


@pytest.mark.parametrize(
    ("shifts_min", "rule"),
    [
        ({"lone": 6}, "shift"),
        ({"lone": 0.5}, "shift"),
        ({"held": 1}, "hold"),
        ({"first": 1}, "headway"),
        ({"slow": 2}, "order"),
        ({"out": 2}, "layover"),
        ({"meets": -2}, "connection"),
        ({"brings": 2}, "connection"),
    ],
)
def test_the_checker_finds_each_rule_broken(shifts_min, rule):
    buses = [
        *(
            leaves(name, minute, name)
            for name, minute in (("lone", 100), ("held", 200), ("meets", 483), ("takes", 803))
        ),
        *(leaves("first", 300, "h"), leaves("second", 303, "h")),
        *(trip("slow", "o", hub=600, A=620, B=630), trip("fast", "o", C=610, A=621, B=631)),
        *(leaves("out", 700, block="x"), arrives("back", 746, block="x"), arrives("brings", 800, "b", block="z")),
    ]
    whole = network(buses, [TRAIN], hold_trips=["held"])
    assert broken_shift_rules(whole.config, whole.own, whole.feeders, {}) == []
    shifts_s = {name: 60 * minutes for name, minutes in shifts_min.items()}
    assert [each.rule for each in broken_shift_rules(whole.config, whole.own, whole.feeders, shifts_s)] == [rule]
