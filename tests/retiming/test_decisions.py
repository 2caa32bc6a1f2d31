"""A planner's decisions: their file, their bounds on the optimum, and their clashes."""

import random
from dataclasses import replace
from itertools import product

import numpy as np
import openpyxl
import pytest

from sop_core import UsageError
from sop_core.evaluation.feeds.holds import held_trips
from sop_core.evaluation.feeds.kept_decisions import broken_decisions
from sop_core.ingest.drafts.decisions import read_decisions
from sop_core.pipeline.decisions import with_decisions
from sop_core.retiming.cut import best_shifts
from sop_core.retiming.gaps import find_gaps
from sop_core.retiming.problem import shift_problem
from sop_core.transit.decisions import Decision
from tests.retiming.networks import arrives, best, by_id, interchanges_of, leaves, network, random_network, trip
from tests.retiming.test_against_enumeration import broken, plain_costs

TRAIN = trip("train", "rail", C=900, hub=922, C_=940)


def decided(whole, tmp_path, text):
    (tmp_path / "decisions.csv").write_text(text)
    return with_decisions(whole, "decisions.csv", read_decisions(tmp_path / "decisions.csv"))


def unkept(whole, shifts_min):
    shifts_s = {name: 60 * minutes for name, minutes in shifts_min.items()}
    return broken_decisions(whole.decisions, whole.own.schedule, whole.planned_trip_ids, shifts_s)


@pytest.mark.parametrize(
    ("text", "shift_min"),
    [
        ("trip_id,shift_minutes\n", -5),
        ("trip_id,proposed_shift_minutes\nschool,2", -5),
        ("trip_id,shift_minutes\nschool,0", 0),
        ("trip_id,shift_s\nschool,120", 2),
        ("trip_id,min_shift_minutes,max_shift_minutes\nschool,1,3", 1),
        ("trip_id,not_before\nschool,15:05", 0),
        ("trip_id,not_before\nschool,15:06:30", 2),
        ("trip_id,stop_id,not_after\nschool,hub,15:22", -5),
        ("stop_id,not_before\nA,15:05", 0),
        ("stop_id,not_before\nA,15:07", -5),  # it is before that line today
        ("stop_id,from_time,until_time,not_before\nA,14:50,15:20,15:07", 2),
        ("route_id,from_time,until_time,min_shift_minutes\nr,15:00,16:00,0", 0),
        ("trip_id,current_start_time,shift_minutes\nschool,15:03,3", 1),  # the feed already has two of the three
    ],
)
def test_a_school_trip_meets_its_train_unless_a_decision_forbids_it(tmp_path, text, shift_min):
    # It reaches the hub at 15:25. The train leaves at 15:22, and the walk takes two minutes.
    whole = decided(network([arrives("school", 925)], [TRAIN]), tmp_path, text)
    assert best(whole).get("school", 0) == shift_min
    assert not unkept(whole, {"school": shift_min})
    assert bool(unkept(whole, {"school": -5})) == (shift_min != -5)


def test_a_time_after_midnight_may_be_written_either_way(tmp_path):
    whole = network([leaves("night", 1450)], [trip("train", "rail", C=1400, hub=1443)])
    for clock in ("00:08", "24:08"):
        assert best(decided(whole, tmp_path, f"trip_id,not_before\nnight,{clock}")) == {"night": -2}


def test_a_clash_is_told_with_its_chain_of_trips_and_rules(tmp_path):
    buses = [leaves("a", 930, block="x"), arrives("b", 976, block="x"), leaves("c", 981, "s", block="x")]
    whole = network(buses, [TRAIN], decisions="decisions.csv", hold_trips=["c"])
    free = network(buses, [TRAIN], decisions="decisions.csv")
    clashes = {
        (0, "a,3\nc,1"): "By row 2, the 15:30 of route r (trip a) must run at least 3 minutes later. By the layover "
        "rule, the 15:56 of route r (trip b) then must run at least 2 minutes later. By the layover rule, the 16:21 "
        "of route s (trip c) then must run at least 2 minutes later. But by row 3 it may run at most 1 minute later.",
        (1, "b,1"): "(trip c) then must run at least 1 minute later. But it stays where it is, since it is in hold_t",
        (0, "c,6"): "must run at least 6 minutes later. But max_shift_minutes is 5.",
        (0, "c,1\nc,2"): "By row 3, the 16:21 of route s (trip c) must run at least 2 minutes later. But by row 2 it",
    }
    for (is_held, rows), told in clashes.items():
        with pytest.raises(UsageError) as error:
            best(decided(whole if is_held else free, tmp_path, f"trip_id,shift_minutes\n{rows}"))
        assert told in str(error.value)
    with pytest.raises(UsageError, match="But for its connection with a feeder, it may run at most 1 minute earlier"):
        best(decided(network([leaves("a", 925)], [TRAIN]), tmp_path, "trip_id,shift_minutes\na,-2"))


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("trip,minutes\nschool,1", 'The columns found are "trip", "minutes"'),
        ("trip_id,shift_minutes,not_befor\nschool,,15:05", 'Did you mean "not_before"'),
        ("trip_id,shift_minutes\nschool,1.5", 'row 2: shift_minutes is "1.5"'),
        ("trip_id,shift_s\nschool,90", 'row 2: shift_s is "90"'),
        ("trip_id,not_before\nschool,soon", 'row 2: not_before is "soon"'),
        ("trip_id,shift_minutes\n,1", "row 2: it has no trip_id"),
        ("trip_id,shift_minutes,max_shift_minutes\nschool,3,2", "shift_minutes is 3 and max_shift_minutes is 2"),
        ("stop_id,from_time,not_before\nA,15:00,15:05", "both from_time and until_time"),
        ("trip_id,shift_minutes\nschool,0\nshcool,0", 'row 3: the feed has no trip "shcool"'),
        ("stop_id,not_before\nhub,15:05", 'no planned trip leaves stop "hub"'),
        ("stop_id,from_time,until_time,not_before\nA,3:00,3:20,3:05", 'leaves stop "A" from 03:00 to 03:20'),
    ],
)
def test_a_row_that_cannot_be_used_is_named(tmp_path, text, fault):
    with pytest.raises(UsageError) as error:
        decided(network([arrives("school", 925)], [TRAIN]), tmp_path, text)
    assert fault in str(error.value)


def test_decisions_are_read_as_spreadsheets_write_them(tmp_path):
    expected = [("=a", -2, None), ("école", 3, 54_300)]
    text = "Trip ID;Shift minutes;Not before;Route\r\n'=a;\u22122;;x\r\nécole;+3,0;3:05 PM;bell\r\nopen;;;\r\n"
    (tmp_path / "a.csv").write_text(text, encoding="utf-16")
    book = openpyxl.Workbook()
    for row in (["Decided in March"], ["trip_id", "shift_minutes", "not_before"], ["'=a", -2], ["école", 3.0, "15:05"]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    for name in ("a.csv", "a.xlsx"):
        assert [
            (row.trip_id, row.max_shift_min, row.not_before_s) for row in read_decisions(tmp_path / name)
        ] == expected


def test_under_seeded_decisions_the_cut_finds_what_brute_force_finds():
    every, outcomes = np.array(list(product(range(-2, 3), repeat=4))), set()
    for seed in range(24):
        chance, whole = random.Random(seed), random_network(seed)
        one, other = chance.sample(whole.trips, 2)
        least = chance.randint(-2, 1)
        decisions = (
            Decision("row 2", one.id, min_shift_min=least, max_shift_min=least + chance.randint(0, 1)),
            Decision("row 3", other.id, not_before_s=other.start_s + chance.randint(-150, 70)),
        )
        whole = replace(whole, decisions=decisions)
        limits, found = whole.config.limits, interchanges_of(whole)
        allowed = (row for row in every[np.argsort(plain_costs(whole, every))] if not unkept(whole, by_id(whole, row)))
        cheapest = next((row for row in allowed if not broken(whole, row)), None)
        arguments = (whole, limits, find_gaps(whole, limits), held_trips(whole, limits))
        if cheapest is None:
            outcomes.add("clash")
            with pytest.raises(UsageError, match="cannot all be kept"):
                shift_problem(*arguments, found.connections, found.conditions)
            continue
        problem = shift_problem(*arguments, found.connections, found.conditions)
        shifts, nearest = best_shifts(problem), problem.nearest_to_today()
        assert plain_costs(whole, np.array([shifts])) == pytest.approx(plain_costs(whole, np.array([cheapest]))), seed
        for row in (shifts, nearest):
            assert not broken(whole, row) and not unkept(whole, by_id(whole, row)), seed
        assert (np.abs(nearest) <= np.abs(cheapest)).all(), seed
        outcomes.add(min(np.count_nonzero(nearest), 2))
    assert outcomes == {"clash", 0, 1, 2}
