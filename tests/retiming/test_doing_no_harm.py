"""What a retiming leaves intact beside the connections. Each rule is asked of the optimiser and of the check."""

from dataclasses import replace

import pytest

import sop_core
from sop_core.report.connection_summary import connection_summary
from sop_core.retiming.planner import retime
from sop_core.transit.places import Stop
from tests.gtfs_export.feeds import CALLS, write_tables
from tests.retiming.networks import STOPS, arrives, best, by_id, interchanges_of, leaves, network, trip
from tests.retiming.test_changes import broken
from tests.retiming.test_runs import BUSES, CONFIG, TRAINS
from tests.small_region import published, write_config

TRAIN_TIMES = (601, 653, 723, 775, 840, 896)
HOURLY = [leaves(f"bus{hour}", 60 * hour) for hour in range(10, 16)]
UNEVEN_TRAINS = [arrives(f"train{at}", at, "rail") for at in TRAIN_TIMES]


def test_a_clock_face_moves_as_one_if_it_is_kept_and_lifting_that_is_a_looser_limit():
    free = best(network(HOURLY, UNEVEN_TRAINS))
    assert list(free.values()) == [3, -5, 5, -3, 2, -2]
    whole = network(HOURLY, UNEVEN_TRAINS, keep_clock_faces=True)
    plan = retime(interchanges_of(whole), whole.config.limits)
    assert plan.shifts_min.tolist() == [5] * 6
    assert [by_id(whole, each.shifts_min) for each in plan.looser_limits if each.key == "keep_clock_faces"] == [free]
    assert (broken(whole, bus15=1), broken(network(HOURLY, UNEVEN_TRAINS), bus15=1)) == (["even_headway"], [])


def test_four_trips_are_no_clock_face_and_five_are_one_on_any_date():
    four = network(HOURLY[:4], UNEVEN_TRAINS, keep_clock_faces=True)
    assert (list(best(four).values()), broken(four, bus10=1)) == ([3, -5, 5, -3], [])
    buses = [*HOURLY[:4], replace(HOURLY[4], service_id="rare")]
    five = network(buses, UNEVEN_TRAINS, keep_clock_faces=True, days=[{"daily"}, {"daily", "rare"}])
    assert (set(best(five).values()), broken(five, bus10=1)) == ({5}, ["even_headway"])


def test_a_kept_span_may_grow_and_not_shrink():
    whole = network(HOURLY, UNEVEN_TRAINS, keep_span=True)
    assert best(whole) == {"bus11": -5, "bus12": 5, "bus13": -3, "bus14": 2}
    assert broken(whole, bus10=1, bus15=-1) == ["span", "span"]
    assert broken(whole, bus10=-1, bus15=1) == []


def test_an_empty_run_keeps_its_drive_by_default():
    # A and B are 5.56 km apart, which takes 11.1 of the 15 minutes at 30 km/h. Both trips would move by 5.
    buses = [leaves("out", 480, block="x"), trip("back", "s", block="x", B=515, hub=540)]
    trains = [arrives("in", 483, "rail"), leaves("away", 537, "rail")]
    whole = network(buses, trains)
    assert len(best(whole)) == 2
    assert best(whole)["out"] - best(whole)["back"] == 3
    assert (broken(whole, out=3), broken(whole, out=4)) == ([], ["empty_run"])


def test_a_layover_may_be_a_share_of_the_running_time():
    buses = [leaves("out", 478, block="x"), trip("on", "s", block="x", A=508, B=520)]
    whole = network(buses, [arrives("train", 480, "rail")], min_layover_share=0.4)  # 8 of today's 10 minutes
    assert (best(whole), broken(whole, out=2), broken(whole, out=3)) == ({"out": 4, "on": 2}, [], ["layover"])


@pytest.mark.parametrize(
    ("gap_min", "metres", "earlier_min"), [(2, 0, 0), (0, 0, 0), (3, 0, 1), (5, 230, 1), (3, 230, 0), (2, 230, 5)]
)
def test_two_of_our_trips_meet_by_their_own_stops(gap_min, metres, earlier_min):
    buses = [trip("in", "a", block="x", A=1125, bay=1147 - gap_min), leaves("last", 1147, "b")]
    keys = {"walk": 4, "terminal": {"stops": ["hub", "bay"]}, "hold_trips": ["in"], "change_cost_minutes": 0}
    whole = network(buses, [arrives("train", 1138, "rail")], **keys)
    stops = STOPS | {"bay": Stop("bay", "bay", (45 + metres / 111_195, -73))}
    whole = replace(whole, own=whole.own._replace(schedule=replace(whole.own.schedule, stops=stops)))
    assert best(whole).get("last", 0) == -earlier_min
    assert broken(whole, last=-earlier_min) == []
    assert earlier_min == 5 or broken(whole, last=-earlier_min - 1) == ["connection"]


@pytest.mark.parametrize(("holidays", "keys", "shift_min"), [(1, {}, -5), (2, {}, 0), (1, {"protected_share": 0}, 0)])
def test_a_connection_of_under_a_tenth_of_the_days_is_priced_and_not_held(holidays, keys, shift_min):
    trains = [arrives("usual", 473, "rail", service="usual"), arrives("holiday", 478, "rail", service="holiday")]
    days = [{"daily", "holiday"}] * holidays + [{"daily", "usual"}] * (20 - holidays)
    whole = network([leaves("bus", 480), leaves("next", 500)], trains, days=days, hold_trips=["next"], **keys)
    plan = retime(interchanges_of(whole), whole.config.limits)
    assert plan.shifts_min.tolist() == [shift_min, 0]
    assert broken(whole, bus=-5) == ([] if shift_min else ["connection"])
    assert [gap.rule for gap in plan.given_up if gap.rule != "span"] == (["rare_connection"] if shift_min else [])


def test_a_feeder_may_have_the_id_of_our_trip():
    assert broken(network([leaves("1", 482)], [arrives("1", 480, "rail")]), **{"1": -1}) == ["connection"]


@pytest.mark.slow
def test_a_run_says_what_is_lost_and_what_keeping_it_would_cost(tmp_path):
    def feed(base, trips):
        calls = [
            f"{each.id},{clock},{clock},{stop},{no}"
            for each, stops in trips
            for no, (call, stop) in enumerate(zip(each.calls, stops, strict=True))
            for clock in [f"{call.arrival_s // 3600}:{call.arrival_s // 60 % 60:02}:00"]
        ]
        heads = "route_id,service_id,trip_id,block_id\n" + "\n".join(f"r1,wk,{each.id},x" for each, _ in trips)
        tables = {name: text for name, text in base.items() if name != "frequencies"}
        return tables | {"trips": heads, "stop_times": CALLS + "\n".join(calls)}

    write_tables(tmp_path / "buses", feed(BUSES, [(each, ("H1", "A")) for each in HOURLY]))
    write_tables(tmp_path / "trains", feed(TRAINS, [(each, ("HUB", "A")) for each in UNEVEN_TRAINS]))
    result = sop_core.run(write_config(tmp_path, CONFIG + "[retime]"))
    # Nobody waits after the shifts. With all 5 minutes later the waits are 2, 10, 0, 8, 3 and 7.
    # With the span kept they are 52 for the first train, and 2 for the last.
    assert published(tmp_path, "from retiming_service") == [
        pytest.approx(("weekday", 320 / 60, 315 / 60, False, 1, 1, 30 / 6, False, 1, 1, 54 / 6))
    ]
    said = " ".join(connection_summary(result.published).doubts)
    lost = "1 of 1 clock faces is lost; keep_clock_faces = true would prevent that, and cost 5.00 minutes of the gain."
    assert lost in said
    assert lost in (result.published / "report.html").read_text(encoding="utf-8")
