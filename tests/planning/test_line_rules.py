import numpy as np

from sop_core.planning.proposals.line_rules import (
    clock_face_repeats,
    line_rules,
    max_wait_slots,
    with_headways_for_max_wait,
)
from sop_core.planning.proposals.model import SolverLimits, TerminalModel
from sop_core.solver import Repeat, Window
from tests.paper_days import terminal_of


def rules_of(**keys):
    terminal = terminal_of(**keys)
    return line_rules(terminal, terminal.lines[0])


def test_minutes_are_rounded_to_the_safe_side():
    rules = rules_of(min_headway_minutes=11, max_headway_minutes=29, fleet=2, round_trip_minutes=31)
    assert (rules.min_headway, rules.max_headway, rules.round_trip) == (2, 2, 4)


def test_clock_times_become_slots():
    rules = rules_of(
        required=["00:10"], forbidden=[["00:25", "00:40"]], periods=[{"window": ["00:10", "00:30"], "departures": 1}]
    )
    assert (rules.required, rules.forbidden, rules.windows) == ((1,), (3, 4), (Window(1, 2, 1, 1),))


def test_a_weighted_wait_costs_more_past_its_step():
    # Ten minutes cost 10, and each ten after the first twenty cost 30.
    assert rules_of(wait_weights=[{"after_minutes": 20, "weight": 3}]).wait_curve[:5].tolist() == [0, 10, 20, 50, 80]


def test_a_maximum_wait_counts_from_the_first_passenger_of_a_slot():
    terminal = terminal_of(max_wait_minutes=25)
    ready_s = np.array([np.inf, 60, 1200, np.inf, np.inf, np.inf, np.inf])
    # Ready at 00:01, they must leave by 00:26, one slot after their own. Ready at 00:20, by 00:45.
    assert max_wait_slots(terminal, terminal.lines[0], ready_s)[1:3].tolist() == [1, 2]


def test_a_maximum_wait_can_be_eased_to_a_headway():
    terminal = terminal_of(max_wait_minutes=25)
    eased = with_headways_for_max_wait(terminal, terminal.lines[0], line_rules(terminal, terminal.lines[0]))
    assert (eased.max_wait, eased.max_headway) == (None, 2)


def test_a_clock_face_starts_anew_at_a_period():
    terminal = terminal_of(window=["00:00", "04:00"], periods=[{"window": ["02:00", "04:00"], "capacity": 5}])
    assert clock_face_repeats(terminal, terminal.lines[0]) == (Repeat(0, 11, 6), Repeat(12, 24, 6))


def test_a_clash_of_rules_is_told_in_clock_times():
    model = TerminalModel(terminal_of(required=["00:10", "00:20"], min_headway_minutes=30), SolverLimits(5, 64))
    [plan] = model.solve(np.ones((1, 1, 7)), model.rules("weekday", None)).values()
    assert plan.status == "infeasible"
    assert all(part in plan.reason for part in ("min_headway_minutes 30", "00:10", "00:20"))
