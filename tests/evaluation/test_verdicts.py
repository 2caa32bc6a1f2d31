import random

import numpy as np
import pytest

from sop_core.evaluation.backtest.comparison import Pair, mean_interval, measure_gain
from sop_core.evaluation.queues.kpis import Kpis
from sop_core.evaluation.verdict.checks import Doubt, failed, feed_checks, passed
from sop_core.evaluation.verdict.judge import Evidence, Saving, judge
from sop_core.evaluation.verdict.line_evidence import LineEvidence, judge_lines
from tests.paper_days import weekday


@pytest.mark.parametrize(("count", "student"), [(2, 12.706), (6, 2.571), (7, 2.447), (12, 2.201), (31, 2.042)])
def test_the_interval_of_unlike_days_is_students(count, student):
    values = [(-1) ** no * no for no in range(count)]
    interval = mean_interval(values)
    assert interval.high - interval.mean == pytest.approx(student * np.std(values, ddof=1) / count**0.5, rel=2e-3)


@pytest.mark.parametrize(("autocorrelation", "widest"), [(0, 1.4), (0.4, 2.4), (0.7, 5)])
def test_the_interval_holds_the_truth_when_days_come_in_spells(autocorrelation, widest):
    chance = np.random.default_rng(5)
    days = chance.normal(size=(500, 40))
    for day in range(1, 40):
        days[:, day] = autocorrelation * days[:, day - 1] + (1 - autocorrelation**2) ** 0.5 * days[:, day]
    intervals = np.array([mean_interval(each[28:], each[:28]) for each in days.tolist()])
    assert np.mean((intervals[:, 1] < 0) & (intervals[:, 2] > 0)) > 0.92
    assert np.median(intervals[:, 2] - intervals[:, 0]) < widest * 2.201 / 12**0.5


def day(waiting_cost, unserved=0):
    figures = {"passengers": 100, "waiting_cost": waiting_cost, "unserved": unserved}
    return Kpis(**dict.fromkeys(Kpis._fields, 0) | figures | {"total_cost": waiting_cost + 1000 * unserved})


@pytest.mark.parametrize(
    ("proposed", "verdict"),
    [
        ([day(80), day(82), day(79)], "adopt"),
        ([day(100), day(100), day(100)], "keep current"),
        ([day(80), day(115), day(90)], "too little history"),
        ([day(80), day(115), day(90), day(110), day(95)], "keep current"),
        ([day(80, unserved=5), day(82), day(79)], "keep current"),
        ([day(10)], "too little history"),
    ],
)
def test_only_a_gain_beyond_chance_is_adopted(proposed, verdict):
    gain = measure_gain([{weekday(no): Pair(day(100), each) for no, each in enumerate(proposed)}])
    assert judge(Evidence(Saving.of_costs(gain), 10, len(proposed)))[0] == verdict


def test_a_saving_at_the_cost_of_those_who_come_before_the_window_is_not_adopted():
    gain = measure_gain([{weekday(no): Pair(day(100), day(80), opening_cost=30) for no in range(3)}])
    verdict, reason = judge(Evidence(Saving.of_costs(gain), 10, 3))
    assert (verdict, "before the window opens" in reason) == ("keep current", True)


def line(name, gain, *, at="t", coupled=False, feeds=None, checks=(), doubt=None, assumed=()):
    """A line that gains the same on each of three days."""
    pairs = {weekday(no): Pair(day(100), day(100 - gain)) for no in range(3)}
    doubts = (
        ()
        if doubt is None
        else (Doubt(name, "timed_riders", dict.fromkeys(pairs, doubt), "found", "risk", "Mend it."),)
    )
    return LineEvidence(at, name, coupled, feeds, 10, 3, True, pairs, {}, checks, doubts, assumed)


def verdicts(*lines, budget=False):
    return [(each.judged_as, each.judgement.verdict) for each in judge_lines(lines, share_a_budget=budget).lines]


def test_lines_stand_or_fall_with_those_that_they_share_something_with():
    assert verdicts(line("a", 20), line("b", -5)) == [("line", "adopt"), ("line", "keep current")]
    assert verdicts(line("a", 20, coupled=True), line("b", -5, coupled=True)) == [("terminal", "adopt")] * 2
    assert verdicts(line("a", 5, feeds="u"), line("b", -20, at="u")) == [("link", "keep current")] * 2
    assert verdicts(line("a", 20), line("b", -5, at="u"), budget=True) == [("region", "adopt")] * 2


GUESSED = (passed("season", "fine"), failed("prices", "the prices are guesses", "Set them."))


@pytest.mark.parametrize(
    ("keys", "verdict", "outcomes"),
    [
        ({"checks": GUESSED}, "on paper", ["passed", "failed"]),
        ({"checks": GUESSED, "assumed": ("prices",)}, "adopt", ["passed", "assumed"]),
        ({"doubt": 19}, "adopt", ["passed"]),
        ({"doubt": 20}, "on paper", ["failed"]),
        ({"doubt": 20, "assumed": ("timed_riders",)}, "adopt", ["assumed"]),
    ],
)
def test_a_gain_that_rests_on_a_failed_check_is_on_paper(keys, verdict, outcomes):
    [judged] = judge_lines([line("a", 20, **keys)], share_a_budget=False).lines
    assert (judged.judgement.verdict, [check.outcome for check in judged.judgement.checks]) == (verdict, outcomes)


def test_a_doubt_is_left_out_where_there_is_no_gain():
    assert judge_lines([line("a", -5, doubt=20)], share_a_budget=False).lines[0].judgement.checks == ()


def test_only_the_lines_to_adopt_are_added_up():
    lines = [line("a", 20), line("b", 7), line("c", -5), line("d", 50, checks=GUESSED)]
    assert judge_lines(lines, share_a_budget=False).recommended == (27, 27, 27)
    lines[1] = lines[1]._replace(pairs={weekday(no + 5): Pair(day(100), day(93)) for no in range(3)})
    assert judge_lines(lines, share_a_budget=False).recommended == (27, 27, 27)  # though they share no day
    assert judge_lines(lines[2:], share_a_budget=False).recommended is None


@pytest.mark.parametrize(
    ("today", "proposed", "opening_cost", "figures"),
    [
        (day(100), day(80), 0, ["20 a day less"]),
        (day(100), day(130), 0, ["30 a day more"]),
        (day(100, unserved=9), day(504), 0, ["404 a day more", "carries 9.0 more", "gains 8,596"]),
        (day(100), day(80, unserved=2), 0, ["2.0 more passengers", "-1,980"]),
        (day(100), day(80), 30, ["20 a day less", "take 30"]),
    ],
)
def test_a_reason_shows_the_figure_that_decided_it(today, proposed, opening_cost, figures):
    gain = measure_gain([{weekday(no): Pair(today, proposed, opening_cost) for no in range(3)}])
    for checks in ((), GUESSED):
        reason = judge(Evidence(Saving.of_costs(gain), 10, 3, checks))[1]
        assert [each for each in figures if each not in reason] == []


def test_a_failed_check_holds_back_its_group_and_names_its_line():
    judged = judge_lines(
        [line("a", 20, coupled=True), line("b", 5, coupled=True, checks=GUESSED)], share_a_budget=False
    )
    assert {each.judgement.reason for each in judged.lines} == {
        "it costs 25 a day less than today's timetable on 3 unseen days, by more than chance would explain, but on "
        'line "b" the prices are guesses'
    }


def test_no_verdict_is_adopt_beside_a_failed_check():
    chance, seen = random.Random(7), set()
    for _ in range(300):
        coupled = {at: chance.random() < 0.4 for at in "tuv"}
        lines = [
            line(
                f"{no}",
                chance.choice([-5, 0, 5, 40]),
                at=(at := chance.choice("tuv")),
                coupled=coupled[at],
                feeds=chance.choice([None, None, None, "v"]) if at != "v" else None,
                checks=chance.choice([(), (), (), (), GUESSED, feed_checks("It is broken.")]),
                doubt=chance.choice([None, None, 3, 10]),
                assumed=chance.choice([(), ("prices",), ("timed_riders",)]),
            )
            for no in range(chance.randint(1, 4))
        ]
        judged = judge_lines(lines, share_a_budget=chance.random() < 0.2)
        fails = [any(check.outcome == "failed" for check in each.judgement.checks) for each in judged.lines]
        seen |= {(each.judgement.verdict, has_failed) for each, has_failed in zip(judged.lines, fails, strict=True)}
        seen.add((judged.region.verdict, any(fails)))
    assert {("adopt", False), ("on paper", True)} <= seen
    assert ("adopt", True) not in seen


def test_a_failed_check_does_not_turn_a_loss_into_a_gain_on_paper():
    assert verdicts(line("a", -5, checks=GUESSED)) == [("line", "keep current")]


def test_spells_do_not_stretch_the_interval_below_the_worst_day():
    earlier, scored = [5, 6, 8, 9, 12, 20, 90, 300, 600, 900, 950, 1000], [700, 600, 450, 300, 200]
    assert mean_interval(scored, earlier).low == 5
    assert mean_interval(scored, [-400, *earlier]).low < 0
