import pytest

from sop_core.evaluation.queues.rules import broken_max_wait, broken_rules, terminal_rules
from tests.paper_days import terminal_of

TWO_LINES = [{"id": "t", "share": 0.5}, {"id": "u", "share": 0.5}]


@pytest.mark.parametrize(
    ("keys", "rule", "detail"),
    [
        ({"departures": 4}, "departures", "it has 3 departures from 00:00 to 01:00, and needs 4"),
        ({"max_departures": 2}, "max_departures", "it has 3 departures from 00:00 to 01:00, and may have 2"),
        ({"required": ["00:20"]}, "required", "it has 0 departures at 00:20, and needs 1"),
        ({"forbidden": [["00:15", "00:20"]]}, "forbidden", "it has 1 departure from 00:15 to 00:20, and may have none"),
        ({"periods": [{"window": ["00:20", "00:50"], "min_departures": 1}]}, "min_departures", "from 00:20 to 00:50"),
        ({"min_headway_minutes": 8}, "min_headway_minutes", "the departures at 00:10 and 00:17 are too close"),
        ({"max_headway_minutes": 30}, "max_headway_minutes", "nothing leaves for 33 minutes from 00:17 to 00:50"),
        ({"fleet": 1, "round_trip_minutes": 8}, "fleet", "from 00:10 to 00:17 need 2 at once, and the limit is 1"),
        ({"lines": TWO_LINES, "berths": 1, "berth_minutes": 2}, "berths", "from 00:49 to 00:50 need 2 at once"),
        ({"lines": TWO_LINES, "shared_fleet": 1, "round_trip_minutes": 5}, "shared_fleet", "from 00:49 to 00:50"),
        ({"window": ["00:00", "02:00"], "clock_face": True}, "clock_face", "00:10 and 01:10"),
    ],
)
def test_a_broken_rule_is_named_with_its_times(keys, rule, detail):
    departures_s = {"t": [600, 1020, 3000], "u": [2940]}
    [broken] = broken_rules(departures_s, terminal_rules(terminal_of(**keys), "weekday"))
    assert broken.rule == rule
    assert detail in broken.detail


def test_rules_that_are_just_kept_are_not_named():
    terminal = terminal_of(departures=3, min_headway_minutes=7, max_headway_minutes=33, fleet=1, round_trip_minutes=7)
    assert broken_rules({"t": [600, 1020, 3000]}, terminal_rules(terminal, "weekday")) == []


def test_a_maximum_wait_is_judged_by_the_simulated_wait():
    [line] = terminal_of(max_wait_minutes=20).lines
    assert (broken_max_wait(line, 20), broken_max_wait(line, 21).rule) == (None, "max_wait_minutes")
