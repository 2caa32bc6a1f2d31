"""Small synthetic networks, as objects and as feeds. Times are in minutes of the service day."""

import random
from dataclasses import replace
from datetime import timedelta

import numpy as np

from sop_core.config.inheritance import inherit
from sop_core.config.schema import Config
from sop_core.evaluation.connections.interchanges import find_interchanges
from sop_core.evaluation.connections.lines import feed_lines
from sop_core.evaluation.connections.recorded import Records
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.sources import SourceSchedule
from sop_core.retiming.planner import retime
from sop_core.transit.places import Stop
from sop_core.transit.schedule import Schedule, Transfer
from sop_core.transit.trips import Call, Trip
from tests.gtfs_export.feeds import MONDAY

STOPS = {name: Stop(name, name, (45 + number / 20, -73)) for number, name in enumerate(["hub", "A", "B", "C"])}


def trip(name, route="r", /, block=None, service="daily", way="0", **minutes):
    """Calls at the named stops in turn. A second call at a stop has a _ after its name."""
    last = len(minutes) - 1
    calls = (
        Call(stop.strip("_"), 60 * at, 60 * at, no < last, no > 0) for no, (stop, at) in enumerate(minutes.items())
    )
    return Trip(name, route, tuple(calls), way, block, service)


def leaves(name, minute, route="r", **keys):
    return trip(name, route, hub=minute, A=minute + 20, **keys)


def arrives(name, minute, route="r", **keys):
    return trip(name, route, A=minute - 20, hub=minute, **{"way": "1"} | keys)


def network(
    buses, trains, *, walk=2, late=0, days=({"daily"},), transfers=(), terminal=None, train_keys=None, **limits
):
    """`days` has the services of each date from a Monday on, and `limits` the keys of [retime]."""
    keys = {
        "timezone": "UTC",
        "sources": [
            {"name": "trains", "path": "trains", "late_minutes": late, **(train_keys or {})},
            {"name": "buses", "path": "buses", "role": "departures", "late_minutes": late},
        ],
        "terminals": [{"id": "hub", "transfer_minutes": walk, **(terminal or {})}],
        "retime": limits,
    }
    config = inherit(Config.model_validate(keys))
    services = {MONDAY + timedelta(number): frozenset(each) for number, each in enumerate(days)}
    feeder, own = (
        SourceSchedule(
            source, Schedule(tuple(sorted(trips, key=lambda each: each.start_s)), services, STOPS, transfers=rows)
        )
        for source, trips, rows in zip(config.sources, (trains, buses), ((), tuple(transfers)), strict=True)
    )
    return Network(config, own, (feeder,))


def one_feed(buses, trains, *, routes=(), pathways=(), stops=(), train_keys=None, **keys):
    """The same with both sources read from one feed, whose transfers then also hold between them."""
    two = network(buses, trains, train_keys={"path": "buses", **(train_keys or {})}, **keys)
    shared = {"routes": {each.id: each for each in routes}, "pathways": tuple(pathways)}
    shared["stops"] = STOPS | {each.id: each for each in stops}
    own = two.own._replace(schedule=replace(two.own.schedule, other_trips=tuple(trains), **shared))
    return replace(
        two, own=own, feeders=(two.feeders[0]._replace(schedule=replace(two.feeders[0].schedule, **shared)),)
    )


def interchanges_of(network, records=None):
    return find_interchanges(network, records or Records(), feed_lines(network))


def by_id(network, shifts_min):
    return {network.trips[number].id: int(shifts_min[number]) for number in np.flatnonzero(shifts_min)}


def best(network, records=None):
    """The minutes by which each trip is to move."""
    return by_id(network, retime(interchanges_of(network, records), network.config.limits).shifts_min)


def random_network(seed):
    """Four bus trips close together, with two service patterns, blocks or none, and sometimes a timed transfer."""
    rng = random.Random(seed)
    buses = []
    for number in range(4):
        at = 480 + rng.randint(0, 14) + rng.choice([0, 0, 0.25])
        stops = rng.choice([["hub", "A"], ["A", "hub"], ["B", "hub", "A"], ["hub", "A", "hub_"]])
        minutes = {stop: at + no * rng.randint(2, 6) + 2 * no**2 for no, stop in enumerate(stops)}
        keys = {"block": rng.choice([None, "x", "y"]), "service": rng.choice(["daily", "daily", "first", "second"])}
        buses.append(trip(f"t{number}", rng.choice("rrs"), **keys, **minutes))
    times = [478 + rng.randint(0, 24) for _ in range(3)]
    trains = [
        trip(f"train{no}", "rail", service=rng.choice(["daily", "first"]), C=at - 9, hub=at, C_=at + 9)
        for no, at in enumerate(times)
    ]
    trains.append(trip("night", "rail", C=1300, hub=1310))  # so that the trains run on both dates
    return network(
        buses,
        trains,
        walk=rng.choice([0, 1, 2]),
        late=rng.choice([0, 1, 2, 6]),
        days=[{"daily", "first"}, {"daily", "second"}],
        transfers=[Transfer("A", "A", 1)] * rng.randint(0, 1),
        terminal=rng.choice([{}, {}, {"wait_weights": [{"after_minutes": 3, "weight": rng.choice([0.0, 2.5])}]}]),
        max_shift_minutes=2,
        min_layover_minutes=rng.choice([0, 5]),
        max_headway_change=rng.choice([0.25, 1.0]),
        change_cost_minutes=rng.choice([0.0, 1.0, 3.0]),
        clock_face_routes=rng.choice([[], [], [], ["r"]]),
        hold_trips=rng.choice([[], [], ["t0"]]),
        keep_span=rng.random() < 0.2,
        min_layover_share=rng.choice([0, 0, 0.5]),
        protected_share=rng.choice([0, 0.95]),
    )
