"""The score of connections, and the verdict on a retiming, in cases that can be worked out on paper."""

from datetime import timedelta
from pathlib import Path

import pytest

from sop_core.config import Project
from sop_core.config.guesses import Guesses
from sop_core.evaluation.connections.gain_range import gain_range
from sop_core.evaluation.connections.interchanges import score_timetables
from sop_core.evaluation.connections.recorded import Counts, Records
from sop_core.evaluation.connections.status import statuses
from sop_core.evaluation.verdict.shift_evidence import judge_retiming
from sop_core.retiming.planner import retime
from sop_core.transit.lateness import Observation, ScheduledCall
from sop_core.transit.visits import terminal_visits
from tests.gtfs_export.feeds import MONDAY
from tests.retiming.networks import arrives, interchanges_of, leaves, network, trip

TRAIN = arrives("train", 480, "rail")


def score(buses, trains, records=None, **keys):
    found = interchanges_of(network(buses, trains, **keys), records)
    return found.score(found.connections.today)


@pytest.mark.parametrize(
    ("minutes", "wait_min", "miss_share", "status"),
    [
        ([485], (3 + 2 + 1 + 0) / 4, 0, "made"),
        ([484, 514], (2 + 1 + 0 + 29) / 4, 0.25, "tight"),
        ([483, 513], (1 + 0 + 29 + 28) / 4, 0.5, "missed"),
        ([481, 511], 27.5, 0, "missed"),
        ([470, 500], 16.5, 0, "long"),
        ([452], 60, 1, "missed"),
        ([470, 600], 60, 1, "missed"),
    ],
)
@pytest.mark.parametrize("direction", ["from the feeder", "to the feeder"])
def test_the_wait_is_the_same_in_a_mirror(direction, minutes, wait_min, miss_share, status):
    if direction == "from the feeder":
        waits = score([leaves(f"bus{at}", at) for at in minutes], [TRAIN], late=3)
    else:
        waits = score([arrives(f"bus{at}", 960 - at) for at in minutes], [leaves("train", 480, "rail")], late=3)
    assert (*waits.wait_min, *waits.miss_share, *statuses(waits)) == (wait_min, miss_share, status)


def test_a_line_over_half_an_hour_from_the_ready_time_is_no_connection():
    assert [len(score([leaves("bus", at)], [TRAIN]).wait_min) for at in (451, 452, 512, 513)] == [0, 1, 1, 0]


def test_two_bays_in_turn_are_one_visit_and_a_loop_is_two():
    trips = [trip("through", A=0, hub=10, B=11, C=20), trip("loop", hub=30, A=40, B=50), trip("inside", hub=60, B=61)]
    arrivals, departures = terminal_visits(trips, {"terminal": ["hub", "B"]})["terminal"]
    assert [[each.time_s / 60 for each in side] for side in (arrivals, departures)] == [[10, 50], [11, 30]]


def test_a_feeders_riders_are_shared_among_its_lines():
    buses, riders = [leaves("a", 485, "r"), leaves("b", 490, "s"), leaves("c", 495, "t")], {"riders_per_trip": 60}
    assert score(buses, [TRAIN]).riders.tolist() == [1, 1, 1]
    assert score(buses, [TRAIN], train_keys=riders).riders.tolist() == [20, 20, 20]
    half = {"lines": [{"id": "r", "share": 0.5}]}
    assert score(buses, [TRAIN], train_keys=riders, terminal=half).riders.tolist() == [30, 15, 15]


def verdicts(whole, records=None, guessed=(), feed_fault=None):
    found = interchanges_of(whole, records)
    result = retime(found, whole.config.limits)
    proposed = found.connections.today.shifted(result.shifts_min)
    scored, points = score_timetables(found, proposed), list(gain_range(found, proposed))
    project = Project(whole.config, Path("sop.toml"), "", Guesses(frozenset(guessed)))
    judged = judge_retiming(project, scored, result.shifts_min, result.backtest, points, feed_fault)
    return {day_type: each.region for day_type, each in judged.items()}


def verdict(whole, records=None, **keys):
    region = verdicts(whole, records, **keys)["weekday"]
    return region, [check.name for check in region.checks if check.outcome == "failed"]


def test_a_gain_that_holds_with_no_walk_is_adopted():
    region, failed = verdict(network([leaves("bus", 479)], [TRAIN]))
    assert (region.verdict, failed, region.gain.wait_min.mean) == ("adopt", [], 60)


def test_a_gain_that_only_the_assumed_walk_makes_is_on_paper_unless_it_is_vouched_for():
    region, failed = verdict(network([leaves("bus", 481)], [TRAIN]))
    assert (region.verdict, failed) == ("on paper", ["range"])
    assert "1 of today's 1 connections" in region.reason
    assert verdict(network([leaves("bus", 481)], [TRAIN], assume=["range"]))[0].verdict == "adopt"


def test_our_own_guesses_put_a_gain_on_paper():
    assert verdict(network([leaves("bus", 479)], [arrives("t", 479.5, "rail")], late=None, walk=1))[1] == ["lateness"]
    guessed = [("hub", None, "transfer_minutes")]
    assert verdict(network([leaves("bus", 479)], [TRAIN]), guessed=guessed)[1] == ["walk"]


def test_a_gain_with_no_feed_is_on_paper():
    region, failed = verdict(network([leaves("bus", 479)], [TRAIN]), feed_fault="stops.txt is broken.")
    assert (region.verdict, failed, region.checks[0].remedy) == ("on paper", ["feed"], "stops.txt is broken.")


WEEK = [{"daily", "weekday"}] * 5 + [{"daily", "saturday"}]


def test_a_day_type_that_loses_follows_the_one_whose_trips_it_shares_and_its_loss_is_no_saving():
    # The bus moves from 07:59 to 08:02 for the weekday train. Saturday's riders, ready at 07:59, then wait 3 minutes.
    trains = [arrives("week", 480, "rail", service="weekday"), arrives("sat", 477, "rail", service="saturday")]
    weekday, saturday = verdicts(network([leaves("bus", 479)], trains, days=WEEK)).values()
    assert (weekday.verdict, saturday.verdict, saturday.gain.wait_min.mean) == ("adopt", "adopt", -3)
    assert saturday.reason == "its trips move for the sake of weekday, when they run too"
    assert not any("saves -" in check.detail for check in saturday.checks)


def test_a_check_that_fails_on_one_day_type_holds_back_all_that_share_its_trips():
    # On Saturday the bus is missed only through the assumed walk.
    trains = [arrives("week", 480, "rail", service="weekday"), arrives("sat", 478, "rail", service="saturday")]
    weekday, saturday = verdicts(network([leaves("bus", 479)], trains, days=WEEK)).values()
    assert (weekday.verdict, saturday.verdict) == ("on paper", "on paper")
    assert "its trips also run on saturday, when with no walk" in weekday.reason
    apart = [leaves("bus", 479, service="weekday"), leaves("other", 479, service="saturday")]
    assert [each.verdict for each in verdicts(network(apart, trains, days=WEEK)).values()] == ["adopt", "on paper"]


@pytest.mark.parametrize(("days", "split"), [(4, (0, 0)), (5, (3, 2)), (10, (7, 3))])
def test_a_retiming_holds_back_the_days_that_a_rebuild_would(days, split):
    region, _ = verdict(network([leaves("bus", 482), leaves("next", 512)], [TRAIN]), lateness([3] * days))
    assert (region.fit_days, region.test_days) == split


def test_nothing_to_gain_keeps_the_current_timetable():
    assert verdict(network([leaves("bus", 482)], [TRAIN]))[0].verdict == "keep current"


def test_a_trip_that_would_overflow_fails_the_check_of_seats():
    for capacity, failed in ((50, ["seats"]), (70, [])):
        keys = {"train_keys": {"riders_per_trip": 60}, "terminal": {"capacity": capacity}}
        assert verdict(network([leaves("bus", 479)], [TRAIN], **keys))[1] == failed


def lateness(minutes):
    """Of the 08:00 train, on the weekdays before the feed's."""
    days = [day for back in range(60, 0, -1) if (day := MONDAY - timedelta(back)).weekday() < 5][: len(minutes)]
    calls = (ScheduledCall("hub", day, 480 * 60, "rail", "1", "train") for day in days)
    return Records({"trains": [Observation(call, 60 * late) for call, late in zip(calls, minutes, strict=True)]})


def test_with_recorded_days_the_gain_is_that_of_the_days_held_back():
    whole = network([leaves("bus", 482), leaves("next", 512)], [TRAIN])
    # Always 3 minutes late: riders wait 27 minutes today, and none if the bus leaves 3 minutes later.
    region, failed = verdict(whole, lateness([3] * 20))
    assert (region.verdict, failed, region.fit_days, region.test_days) == ("adopt", [], 14, 6)
    assert region.gain.wait_min.mean == 27
    # On time on the held-back days: the shift that the earlier days call for then costs 3 minutes.
    region, _ = verdict(whole, lateness([3] * 14 + [0] * 6))
    assert (region.verdict, region.gain.wait_min.mean) == ("keep current", -3)


def test_shifts_that_are_fitted_to_one_day_of_riders_are_on_paper():
    records = Records(walk_ins=[Counts("hub", "weekday", MONDAY, {600 * 60: 30})])
    assert verdict(network([leaves("bus", 606)], [TRAIN]), records)[1] == ["recorded_days"]
