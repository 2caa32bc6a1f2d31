"""The router against a plain shortest path, and the changes that it knows."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.worlds.towns import DAY, TimeExpanded, town
from sop_core.evaluation.journeys.places import Places
from sop_core.evaluation.journeys.routing import Day, route_loads, route_losses, route_minutes, run_here
from sop_core.evaluation.journeys.scan import LOSS_MIN, RIDERS
from sop_core.evaluation.journeys.service import service_on
from sop_core.transit.schedule import Transfer
from tests.gtfs_export.feeds import MONDAY
from tests.retiming.networks import network, one_feed, trip

LONGEST_S = 7200


def walks_s(stops):
    """Near the equator a degree is as long both ways."""
    metres = {(a.id, b.id): 111_195 * math.dist(a.position, b.position) for a in stops for b in stops}
    return {
        a.id: {b.id: 60 * math.ceil(metres[a.id, b.id] / 60) for b in stops if metres[a.id, b.id] <= 250} for a in stops
    }


def awkward_town(seed):
    """With times in seconds, calls where nobody may board or alight, and a ban and a longer change in transfers.txt."""
    rng, plain = random.Random(seed), town(seed, streets=3, jitter_s=200)
    trips = [
        replace(
            each,
            calls=tuple(c._replace(may_board=rng.random() > 0.1, may_alight=rng.random() > 0.1) for c in each.calls),
        )
        for each in plain.trips
    ]
    stops, route = sorted(plain.own.schedule.stops), trips[0].route_id
    rows = [Transfer(each, each, 3) for each in rng.sample(stops, 3)]
    rows += [Transfer(call.stop_id, call.stop_id, 2, 420, from_route_id=route) for call in trips[0].calls]
    schedule = replace(plain.own.schedule, trips=tuple(trips), transfers=tuple(rows))
    near, banned = walks_s(schedule.stops.values()), {row.from_stop_id for row in rows[:3]}

    def change_s(arriving, one, other):
        if one == other and arriving.route_id == route:
            return 420
        return None if one == other and one in banned else max(near[one][other], 120)

    return replace(plain, own=plain.own._replace(schedule=schedule)), near, change_s


def each_second(departures):
    """The earliest arrival of someone who sets out in the middle of each second of the morning."""
    starts_s = np.arange(3 * 3600, 11 * 3600) + 0.5
    leaves_s, arrives_s = np.array([*departures, (np.inf, np.inf)]).T
    return arrives_s[np.searchsorted(leaves_s, starts_s)] - starts_s


@pytest.mark.parametrize("seed", range(6))
def test_journey_times_equal_those_of_a_plain_shortest_path(seed):
    (whole, near, change_s), late_s = awkward_town(seed), 45 * (seed % 3)
    places = Places.of(whole)
    day = Day(service_on(whole, places, DAY).hops, np.array([late_s]))
    [(open_min, short_min, _)] = route_minutes([day], np.arange(len(places)), run_here)
    graph = TimeExpanded(whole.trips, near, lambda *change: (needed_s := change_s(*change)) and needed_s + late_s)
    assert open_min.sum() > 0
    for row, destination in enumerate(place.stop.id for place in places.places):
        arrivals = graph.arrivals_s(destination)
        for column, origin in enumerate(place.stop.id for place in places.places):
            takes_s = each_second([] if destination in near[origin] else arrivals.get(origin, []))
            expected = ((takes_s < LONGEST_S).sum() / 60, (LONGEST_S - takes_s).clip(0).sum() / 3600)
            assert (open_min[row, column], short_min[row, column]) == pytest.approx(expected), (origin, destination)


@pytest.mark.parametrize("seed", range(3))
def test_lost_journeys_equal_a_plain_count(seed):
    whole, near, change_s = awkward_town(seed)
    places, shifts = Places.of(whole), np.random.default_rng(seed).integers(-5, 6, len(whole.trips))
    hops, on_time = service_on(whole, places, DAY).hops, np.zeros(1, int)
    best, lost = route_losses(
        Day(hops, on_time), Day(hops.shifted(shifts), on_time), np.arange(len(places)), 300, run_here
    )
    moved = [each.shifted(60 * int(shift)) for each, shift in zip(whole.trips, shifts, strict=True)]
    graphs, expected = [TimeExpanded(trips, near, change_s) for trips in (whole.trips, moved)], np.zeros(2)
    for destination in near:
        was, now = (graph.arrivals_s(destination) for graph in graphs)
        for origin in (each for each in was if destination not in near[each]):
            for leaves_s, arrives_s in set(was[origin]):
                is_beaten = any(
                    at >= leaves_s and to <= arrives_s and (at, to) != (leaves_s, arrives_s) for at, to in was[origin]
                )
                if not is_beaten and arrives_s - leaves_s <= LONGEST_S:
                    then_s = min((to for at, to in now[origin] if at >= leaves_s - 300), default=math.inf)
                    expected += (1, then_s > arrives_s + 900)
    assert expected[1] > 0
    assert [best.sum(), lost.sum()] == expected.tolist()


def loaded(whole, origin, destination, late_s=0):
    """Each change of the riders who set out at one a minute: its trips, its riders, and what each loses without it."""
    places = Places.of(whole)
    service, rates = service_on(whole, places, MONDAY), np.zeros((1, len(places)))
    rates[0, places.numbers[origin]] = 1
    day = Day(service.hops, np.full(2, late_s))
    [load] = route_loads([day], np.array([places.numbers[destination]]), rates, run_here)
    return {
        tuple(service.run_of(hop).trip.id for hop in hops): (sums[RIDERS], sums[LOSS_MIN] / sums[RIDERS])
        for hops, sums in zip(load.changes, load.change_sums, strict=True)
    }


TRAINS = [trip("t1", "rail", C=470, hub=480), trip("t2", "rail", C=500, hub=510)]
BUSES = [trip("b1", hub=483, A=490), trip("b2", hub=520, A=527), trip("b3", hub=545, A=552)]


@pytest.mark.parametrize(("walk", "first_bus"), [(3, "b1"), (4, None)])
def test_the_riders_of_a_change_are_those_who_set_out_since_the_journey_before(walk, first_bus):
    changes = loaded(network(BUSES, TRAINS, walk=walk), ("trains", "C"), ("buses", "A"))
    # Riders are loaded up to three hours before they arrive, and a change counts as five minutes of that.
    if first_bus:
        assert changes == {("t1", "b1"): (180 - 5 - 20, 37), ("t2", "b2"): (30, 25)}
    else:
        assert changes == {("t2", "b2"): (180 - 5 - 27, 25)}


def test_a_timed_transfer_holds_however_late_the_first_vehicle_is():
    ends = (("buses", "C"), ("buses", "A"))
    timed = [Transfer("hub", "hub", 1, from_trip_id="t1", to_trip_id="b1")]
    assert ("t1", "b1") not in loaded(one_feed(BUSES, TRAINS), *ends, late_s=180)
    assert ("t1", "b1") in loaded(one_feed(BUSES, TRAINS, transfers=timed), *ends, late_s=180)


def test_of_two_stops_where_trips_meet_riders_change_at_the_one_with_time_to_spare():
    buses = [trip("in", "r", C=470, hub=480, B=484), trip("out", "s", B=486, hub=490, A=500)]
    whole = network(buses, [trip("t", "rail", C=900, hub=910)])
    places = Places.of(whole)
    hops, rates = service_on(whole, places, MONDAY).hops, np.eye(len(places))[[places.numbers["buses", "C"]]]
    [load] = route_loads([Day(hops, np.zeros(2, int))], np.array([places.numbers["buses", "A"]]), rates, run_here)
    assert [places[hops.end[hop]].stop.id for hop, _ in load.changes] == ["hub"]
    assert load.change_sums[0, LOSS_MIN] == 60 * load.change_sums[0, RIDERS]  # the other stop is no other way
