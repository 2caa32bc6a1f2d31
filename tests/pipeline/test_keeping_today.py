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

[[terminals]]
id = "tired"
stops = ["H"]
window = ["05:00", "12:00"]
current = ["06:00", "07:00", "08:20", "09:20", "10:40", "11:40"]
round_trip_minutes = 60
fleet = 1

[[terminals]]
id = "rested"
stops = ["H"]
window = ["05:00", "12:00"]
current = ["06:00", "07:00", "08:20", "09:20", "10:40", "11:40"]
required = ["07:00", "08:20", "09:20", "10:40"]
round_trip_minutes = 60
fleet = 1

[[terminals]]
id = "mistyped"
stops = ["A", "R", "B22"]
window = ["05:00", "12:00"]
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("today")


@pytest.fixture(scope="module")
def results(folder):
    arrivals = [*daily("A", [480, 540], 60), *daily("R", [480, 540], 60), *daily("H", range(360, 661, 60), 60)]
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


def test_a_proposal_without_todays_breaks_is_warned_of_and_the_remedy_keeps_them(results):
    assert results.minutes("tired") == [360, 420, 480, 540, 600, 660]
    warning = "over 2.0 hours without a pause of 20 minutes, and in the proposal one works for 6.0"
    assert warning in results.warnings("tired")
    assert "breaks" not in results.warnings("rested")


def test_a_stop_that_no_source_has_is_named(results):
    assert 'at its stop "B22". ' in results.warnings("mistyped")
    assert "at its stop" not in results.warnings("kept")
