"""Whole regions, planned on days that are handed in. A departure costs 100 and a minute's wait 1."""

import pytest

from sop_core.errors import UsageError
from sop_core.planning.demand.history import choose_histories
from sop_core.planning.proposals.proposing import propose
from sop_core.planning.proposals.standing import Incumbent
from sop_core.planning.region.plan import choose_timetables
from sop_core.planning.region.planner import RegionPlanner
from sop_core.transit.timetable import Timetable
from tests.paper_days import PaperDays, arrivals_of, config_of, day_of, minutes_of, weekday

EXACT = {"smoothing_minutes": 0}


class Store(dict):
    put = dict.update


def plan_of(config, days, before=None, store=None):
    """`before` is the plan that was published last."""
    incumbents = (
        {key: Incumbent(each.final.proposed, each.standing) for key, each in before.proposals.items()} if before else {}
    )
    store = Store() if store is None else store
    return RegionPlanner(config, PaperDays(days), store, lambda jobs: list(map(propose, jobs)), {}, incumbents).plan()


def repeated(groups, numbers, *current):
    return [day_of(number, groups, *current) for number in numbers]


def proposed(plan, terminal_id="t"):
    return minutes_of(plan.proposals[terminal_id, "weekday"].final.proposed[terminal_id])


def test_the_last_three_tenths_of_the_history_are_scored():
    history = choose_histories(
        config_of({}, planning={"history_days": 10}), PaperDays({"t": repeated({10: 9}, range(12))})
    )
    [own] = history.values()
    assert (own.fitted, own.scored) == ([weekday(no) for no in range(2, 9)], [weekday(no) for no in range(9, 12)])


def test_no_day_before_a_change_of_pattern_is_used():
    days = repeated({10: 9, 40: 9}, range(10)) + repeated({25: 9, 55: 9}, range(10, 13))
    [history] = choose_histories(config_of({}), PaperDays({"t": days})).values()
    assert (history.changed_on, history.final, history.scored) == (
        weekday(10),
        [weekday(no) for no in (10, 11, 12)],
        [weekday(12)],
    )
    assert set(history.left_out.values()) == {f"the arrival times changed on {weekday(10)}"}


def test_a_proposal_is_scored_on_days_that_its_fit_did_not_see():
    days = repeated({10: 2, 50: 9}, range(3), [60]) + repeated({10: 8, 50: 9}, [3], [60])
    proposal = plan_of(config_of({}, planning=EXACT), {"t": days}).proposals["t", "weekday"]
    assert [minutes_of(fit.proposed["t"]) for fit in (proposal.backtest, proposal.final)] == [[50], [10, 50]]
    scored = {each.timetable: each.kpis.total_cost for each in proposal.scores if each.basis == "scored"}
    assert (scored["proposed"], scored["current"]) == (100 + 8 * 40, 100 + 8 * 50 + 9 * 10)
    [same_departures] = [each for each in proposal.answers if each.question == "same_departures"]
    assert (same_departures.departures, same_departures.mean_wait_min) == (1, pytest.approx(320 / 17))


def test_a_budget_gives_its_third_departure_to_the_line_that_saves_most():
    days = {"a": repeated({10: 4, 50: 9}, [0]), "b": repeated({10: 5, 50: 9}, [0])}
    plan = plan_of(config_of({"id": "a"}, {"id": "b"}, region={"departures": 3}), days)
    assert (proposed(plan, "a"), proposed(plan, "b")) == ([50], [10, 50])


def test_a_budget_below_the_rules_is_refused():
    with pytest.raises(UsageError, match="too small for a weekday"):
        plan_of(config_of({"min_departures": 3}, region={"departures": 2}), {"t": repeated({10: 4}, [0])})


def test_a_fed_terminal_meets_the_feeders_proposal_and_not_its_recorded_trip():
    config = config_of({"id": "up", "feeds": {"terminal": "down", "running_minutes": 20}}, {"id": "down"})
    days = {"up": repeated({10: 9}, [0], [30]), "down": [day_of(0, arrivals_of({50: 9}, feeder_no=0))]}
    plan = plan_of(config, days)
    assert (proposed(plan, "up"), proposed(plan, "down")) == ([10], [30])


def test_only_a_terminal_whose_days_changed_is_fitted_again():
    config, store = config_of({"id": "a"}, {"id": "b"}), Store()
    plan_of(config, {"a": repeated({10: 4}, [0]), "b": repeated({10: 4}, [0])}, store=store)
    plan_of(config, {"a": repeated({10: 4}, [0]), "b": repeated({20: 4}, [0])}, store=store)
    assert len(store) == 3


def test_a_failed_terminal_keeps_its_last_good_timetable():
    plan = plan_of(config_of({"id": "a"}, {"id": "b"}), {"a": repeated({10: 4}, [0]), "b": []})
    last_good = {("b", "weekday"): Timetable.of({"b": [600], "gone": [0]})}
    chosen = choose_timetables(plan, {"b"}, last_good, {("b", "weekday"): {"b": [None]}})
    assert [(dict(each.departures_s), each.is_stale) for each in chosen] == [
        ({"a": (600,)}, False),
        ({"b": (600,)}, True),
    ]


class TestAStandingProposal:
    """An early departure pays if over 2.5 people a day come for it. The first ten days have 2.4."""

    CONFIG = config_of({}, planning=EXACT)
    FIRST = tuple(repeated({10: 2.4, 50: 90}, range(10)))

    def after(self, new_days, config=CONFIG):
        before = plan_of(self.CONFIG, {"t": self.FIRST})
        assert proposed(before) == [50]
        days = {"t": [*self.FIRST, *new_days]}
        plan = plan_of(config, days, before)
        return proposed(plan), proposed(plan_of(config, days)), plan.proposals["t", "weekday"]

    def test_stands_against_a_new_fit_that_wins_by_chance(self):
        noisy = [day_of(10 + no, {10: early, 50: 90}) for no, early in enumerate([6, 1, 1, 5, 1, 4])]
        kept, from_scratch, proposal = self.after(noisy)
        assert (kept, from_scratch, proposal.standing.since) == ([50], [10, 50], weekday(9))
        plan = proposal.final.plans["t"]
        assert (plan.status, plan.cost, plan.bound) == ("feasible", pytest.approx(100 + 40 * 42 / 16), 200)

    def test_gives_way_to_one_that_wins_on_days_that_neither_saw(self):
        kept, _, proposal = self.after(repeated({10: 3.5, 50: 90}, range(10, 16)))
        assert (kept, proposal.standing.since) == ([10, 50], weekday(15))
        assert proposal.standing.reason == "a new timetable cost 17% less on 3 days that neither had seen"  # 40 of 240

    def test_goes_when_the_config_changes(self):
        kept, _, proposal = self.after([], config_of({"departure_cost": 95}, planning=EXACT))
        assert (kept, proposal.standing.reason) == ([10, 50], "the config changed")

    def test_stays_when_only_todays_timetable_is_entered(self):
        noisy = [day_of(10, {10: 6, 50: 90})]
        assert self.after(noisy, config_of({"current": ["00:50"]}, planning=EXACT))[:2] == ([50], [10, 50])

    def test_goes_when_the_feeder_moves(self):
        kept, _, proposal = self.after(repeated({10: 2.4, 30: 90}, [10, 11]))
        assert (kept, proposal.standing.reason) == ([30], f"the arrival times changed on {weekday(10)}")

    def test_keeps_its_share_of_a_budget(self):
        config = config_of({"id": "a"}, {"id": "b"}, region={"departures": 3}, planning=EXACT)
        days = {"a": repeated({10: 4, 50: 90}, range(5)), "b": repeated({10: 4.1, 50: 90}, range(5))}
        before = plan_of(config, days)
        days = {"a": [*days["a"], day_of(5, {10: 5, 50: 90})], "b": [*days["b"], day_of(5, {10: 4, 50: 90})]}
        assert [proposed(plan, "a") for plan in (before, plan_of(config, days, before), plan_of(config, days))] == [
            [50],
            [50],
            [10, 50],
        ]
