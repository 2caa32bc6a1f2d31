"""Each part of the operability check fails on a schedule with that fault, and on no other."""

from dataclasses import replace
from datetime import date

import pytest

from sop_core.evaluation.feeds.operability import Promise, find_faults
from sop_core.transit.feed_lines import FeedLine
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Call, Trip

DAY = date(2025, 3, 3)
LINE = FeedLine("hub", "Hub", "7", ("T",), ("7",), (0, 86_400))


def trip(name, stops, minutes, block_id=None, route_id="7"):
    calls = tuple(Call(stop, 60 * minute, 60 * minute) for stop, minute in zip(stops, minutes, strict=True))
    return Trip(name, route_id, calls, block_id=block_id, service_id="wk")


def round_trip(minute, block_id=None):
    return [
        trip(f"out{minute}", "TMH", (minute, minute + 10, minute + 25), block_id),
        trip(f"back{minute}", "HMT", (minute + 30, minute + 45, minute + 55), block_id),
    ]


OTHER = trip("other", "XY", (0, 10), route_id="8")
TODAY = [*round_trip(0, "b"), *round_trip(60, "b"), *round_trip(120, "b"), OTHER]
OUT_5, BACK_5 = round_trip(5)
RIGHT = [OUT_5, BACK_5, *round_trip(10), OTHER]


def failed_checks(trips, today=TODAY):
    old, new = (Schedule(tuple(each), {DAY: frozenset(["wk"])}) for each in (today, trips))
    promise = Promise(LINE, frozenset([DAY]), [300, 600], frozenset(["7"]))
    return {fault.check for fault in find_faults(old, new, [promise])}


@pytest.mark.parametrize(
    ("trips", "failed"),
    [
        (RIGHT, set()),
        ([OUT_5, BACK_5, OTHER], {"departures"}),
        ([*RIGHT, *round_trip(120)], {"departures"}),
        (RIGHT[:-1], {"departures"}),
        ([each for each in RIGHT if each is not BACK_5], {"balance"}),
        ([*RIGHT, TODAY[5]], {"balance"}),
        ([*round_trip(5, "b"), *round_trip(10, "b"), OTHER], {"blocks"}),
        ([replace(OUT_5, block_id="b"), BACK_5, *RIGHT[2:4], OTHER, trip("late", "MH", (90, 99), "b")], {"blocks"}),
        ([trip("slow", "TMH", (5, 21, 30)), *RIGHT[1:]], {"order"}),
        ([trip("backwards", "TMH", (5, 4, 30)), *RIGHT[1:]], {"order"}),
        ([trip("a", "TH", (5, 30)), BACK_5, trip("b", "TH", (10, 35)), *RIGHT[3:]], {"stops_served"}),
    ],
)
def test_a_fault_is_found_by_its_own_check(trips, failed):
    assert failed_checks(trips) == failed


def test_a_fault_that_todays_feed_has_too_is_not_held_against_the_proposal():
    overlapping = [replace(OTHER, block_id="c"), trip("too soon", "YX", (5, 15), "c", route_id="8")]
    assert failed_checks([*RIGHT[:-1], *overlapping], [*TODAY[:-1], *overlapping]) == set()
