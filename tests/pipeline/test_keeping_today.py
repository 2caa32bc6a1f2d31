"""What a proposal keeps of today's service, and the warnings where it does not. One run, a terminal for each case."""

import pytest

import sop_core
from tests.planning.cases import Results, daily

pytestmark = pytest.mark.slow
TERMINALS = """
[[terminals]]
id = "free"
stops = ["A"]
window = ["05:00", "12:00"]
current = ["06:02", { every_minutes = 60, window = ["07:00", "10:00"] }, "10:58"]

[[terminals]]
id = "kept"
stops = ["A"]
window = ["05:00", "12:00"]
current = ["06:02", { every_minutes = 60, window = ["07:00", "10:00"] }, "10:58"]
keep_span = true

[[terminals]]
id = "recorded"
stops = ["R"]
window = ["05:00", "12:00"]
keep_span = true

[[terminals]]
id = "impossible"
stops = ["A"]
window = ["05:00", "12:00"]
current = ["06:00", "11:00"]
departures = 1
keep_span = true
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("today")


@pytest.fixture(scope="module")
def results(folder):
    arrivals = [*daily("A", [480, 540], 60), *daily("R", [480, 540], 60)]
    return Results(folder, TERMINALS, arrivals, daily("R", [360, 510, 660], 0))


def test_keep_span_holds_the_first_and_the_last_departure(results):
    assert results.minutes("free") == [480, 540]
    for terminal in ("kept", "recorded"):
        first, *between, last = results.minutes(terminal)
        assert (first <= 360, between, last >= 660) == (True, [480, 540], True)


def test_no_best_move_gives_up_the_span(results):
    removed = "best_moves where action = 'remove' and from_s // 60 in (362, 658)"
    assert results.of("free", "count(*)", removed) == [(2,)]
    assert results.of("kept", "count(*)", removed) == [(0,)]


def test_a_span_that_cannot_be_kept_is_named(results):
    assert 'keep_span asks line "impossible" for a departure by 06:00' in results.warnings("impossible")


def test_a_draft_that_gives_up_the_span_is_told_so(results, folder):
    draft = {("kept", "kept", "weekday"): ["06:00", "09:00"]}
    [broken] = sop_core.evaluate_timetable(folder / "sop.toml", draft).broken_rules
    assert (broken.rule, broken.detail) == ("keep_span", "it has 0 departures from 10:58 to 12:00, and needs 1")
