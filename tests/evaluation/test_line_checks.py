from dataclasses import replace

import pytest

from sop_core.evaluation.backtest.comparison import Pair
from sop_core.evaluation.queues.kpis import Kpis
from sop_core.evaluation.verdict.line_checks import LineFacts, check_line
from tests.paper_days import summary_of, terminal_of, weekday

HOURLY = list(range(6 * 3600, 22 * 3600, 3600))
CUT, MORE = [HOURLY[::2]], [sorted(HOURLY * 2)]
NONE_FROM_8 = sum(1 << hour for hour in range(6, 22) if hour != 8)


def days(levels, first=300, **keys):
    return {weekday(first + no): summary_of(level, **keys) for no, level in enumerate(levels)}


def gains(*values):
    nothing = Kpis(*[0] * len(Kpis._fields))
    return {weekday(no): Pair(nothing._replace(waiting_cost=each), nothing) for no, each in enumerate(values)}


STEADY = days([1000] * 30)
FACTS = LineFacts(terminal_of().lines[0], STEADY, STEADY, None, gains(9, 11, 10), HOURLY, [HOURLY], (), False)
KNOWN = {"knows_rest_of_line": True}


@pytest.mark.parametrize(
    ("changes", "failures"),
    [
        ({}, {}),
        ({"guessed_prices": ["departure_cost"]}, {"prices": "departure_cost is a guess"}),
        ({"proposals_s": CUT}, {"rest_of_line": "by 50%"}),
        ({"proposals_s": [HOURLY[1:]]}, {}),
        ({"proposals_s": CUT, **KNOWN}, {}),
        ({"days": days(range(700, 1300, 20)), "proposals_s": CUT, **KNOWN}, {"season": "rising, from 790 to 1,190"}),
        ({"days": days(range(700, 1300, 20)), "proposals_s": MORE}, {}),
        ({"days": days(range(1300, 700, -20)), "proposals_s": MORE}, {"season": "falling"}),
        ({"same_type": days([3000] * 9, 150) | STEADY, "proposals_s": CUT, **KNOWN}, {"season": "much busier"}),
        ({"same_type": days([900] * 30 + [1800] * 30, 40), "proposals_s": CUT, **KNOWN}, {"season": "100% busier"}),
        ({"same_type": days([900] * 60 + [3000] * 60, 40), "proposals_s": CUT, **KNOWN}, {}),  # not for weeks yet
        ({"days": days([1000] * 5, hours_with_passengers=NONE_FROM_8)}, {}),
        (
            {"days": days([1000] * 5, hours_with_passengers=NONE_FROM_8), "proposals_s": [HOURLY[:2] + HOURLY[3:]]},
            {"empty_hours": "08:00 to 09:00"},
        ),
        ({"days": days([1000] * 5, estimated=800, uncounted_records=160)}, {}),
        ({"days": days([1000] * 5, estimated=950, uncounted_records=190)}, {"counted_share": "only 5%"}),
        (
            {"days": days([1000] * 5, estimated=500, uncounted_records=100, records_of_one=30)},
            {"counted_share": "may mean nobody"},
        ),
        ({"days": days([1000] * 5, scheduled_passengers=900)}, {"recorded_days": "timetable"}),
        ({"pairs": gains(9, 11, 10, 9, 11, -3)}, {"steady_arrivals": str(weekday(5))}),
        ({"pairs": gains(9, 25, -5, 9, 20, -3)}, {}),
    ],
)
def test_a_check_fails_only_where_the_gain_rests_on_it(changes, failures):
    found = {check.name: check for check in check_line(replace(FACTS, **changes)) if check.outcome == "failed"}
    assert found.keys() == failures.keys()
    assert all(text in found[name].detail and name in found[name].remedy for name, text in failures.items())


@pytest.mark.parametrize(
    ("changes", "absent"),
    [
        ({"pairs": {}}, {"same_delays", "recorded_days", "arrival_minutes", "timed_riders"}),
        ({"current_s": None}, {"rest_of_line", "season"}),
        ({"period_s": 900}, {"arrival_minutes", "timed_riders"}),  # the first is then a doubt's to settle
    ],
)
def test_a_check_with_nothing_to_check_is_left_out(changes, absent):
    usual, left = ({check.name for check in check_line(each)} for each in (FACTS, replace(FACTS, **changes)))
    assert usual - left == absent


def test_boardings_cannot_tell_whether_riders_are_timed():
    checks = {check.name: check for check in check_line(replace(FACTS, period_s=3600, has_boardings=True))}
    assert checks["timed_riders"].outcome == "untested"
