"""Totals that are shares of today's, and what a scenario takes from the plans before it."""

import random
from itertools import combinations, product

import pytest
from pydantic import ValidationError

from sop_core.errors import UsageError
from sop_core.planning.proposals.proposing import propose
from sop_core.planning.region.idle_limits import idle_fleets, idle_total
from sop_core.planning.region.planner import RegionPlanner
from tests.paper_days import PaperDays, config_of
from tests.planning.test_region_planner import EXACT, Store, plan_of, proposed, repeated

SLOTS = range(0, 61, 10)


def planned(config, days):
    """The plans of the base and the scenarios, each with the terminals that had to be fitted for it."""
    fitted = []

    def run_jobs(jobs):
        fitted.extend(job.options.terminal.id for job in jobs)
        return list(map(propose, jobs))

    planner = RegionPlanner(config, PaperDays(days), Store(), run_jobs, {}, {})
    for scenario in (None, *config.scenarios):
        fitted.clear()
        yield planner.plan(scenario), sorted(fitted)


def waited(groups, times):
    return sum(people * (min(each for each in times if each >= ready) - ready) for ready, people in groups.items())


@pytest.mark.parametrize("seed", range(5))
def test_a_share_of_todays_total_is_spent_as_well_as_by_any_timetables(seed):
    chance = random.Random(seed)
    prices = {"a": 100, "b": 70, "c": 130}
    riders = {key: {minute: chance.randint(1, 9) for minute in SLOTS} for key in prices}
    days = {key: repeated(riders[key], range(2), [15, 30, 45, 60]) for key in prices}
    totals = [{"budget": "95%"}, {"budget": "70%"}, {"departures": "120%"}]
    config = config_of(
        *({"id": key, "departure_cost": price} for key, price in prices.items()),
        planning=EXACT,
        scenarios=[{"name": str(no), "region": each} for no, each in enumerate(totals)],
    )
    least = {
        key: {
            count + 1: min(waited(groups, [*each, 60]) for each in combinations(SLOTS[:-1], count))
            for count in range(7)
        }
        for key, groups in riders.items()
    }
    sharings = [dict(zip(prices, counts, strict=True)) for counts in product(range(1, 8), repeat=3)]

    def money(counts):
        return sum(prices[key] * count for key, count in counts.items())

    def waiting(counts):
        return sum(least[key][count] for key, count in counts.items())

    _, *by_money, by_number = ({key: proposed(plan, key) for key in prices} for plan, _ in planned(config, days))
    for times, limit in zip(by_money, (0.95 * 1200, 0.7 * 1200), strict=True):
        best = min(waiting(each) for each in sharings if money(each) <= limit)
        assert sum(waited(riders[key], times[key]) for key in prices) == best
        assert limit - 70 < money({key: len(each) for key, each in times.items()}) <= limit
    best = min(waiting(each) + money(each) for each in sharings if sum(each.values()) == 14)
    assert sum(waited(riders[key], each) + prices[key] * len(each) for key, each in by_number.items()) == best


def test_a_scenario_fits_only_what_it_changes_and_no_share_twice():
    days = {"a": repeated({10: 4, 50: 9}, range(2), [10, 50]), "b": repeated({10: 5, 50: 9}, range(2), [10, 50])}
    scenarios = [
        {"name": "cut", "region": {"budget": "75%"}},
        {"name": "the same cut", "region": {"departures": 3}},
        {"name": "growth", "terminals": ["b"], "demand_growth": 0.5},
    ]
    config = config_of({"id": "a"}, {"id": "b"}, planning=EXACT, scenarios=scenarios)
    assert [fitted for _, fitted in planned(config, days)] == [["a", "b"], ["a"], [], ["b"]]


def test_a_line_may_get_far_more_than_it_has_today_or_would_get_alone():
    keys = {"slot_minutes": 1, "departure_cost": 5000}
    days = {"a": repeated({(0, 60): 600}, [0], [60]), "b": repeated({60: 1}, [0], list(range(21, 61)))}
    plan = plan_of(config_of({"id": "a", **keys}, {"id": "b", **keys}, region={"budget": "100%"}), days)
    assert (len(proposed(plan, "a")), len(proposed(plan, "b"))) == (40, 1)
    assert plan.config.region.budget == {"weekday": 41 * 5000}


def test_a_share_is_of_todays_prices_and_not_the_scenarios():
    config = config_of({}, scenarios=[{"name": "dearer", "departure_cost": 200, "region": {"budget": "100%"}}])
    _, (plan, _) = planned(config, {"t": repeated({(0, 60): 60}, [0], [15, 30, 45, 60])})
    assert len(proposed(plan)) == 2


def test_a_share_needs_todays_timetable():
    with pytest.raises(UsageError, match=r'on a weekday that of line "t" of "t" is unknown\. Set `current`'):
        plan_of(config_of({}, region={"budget": "95%"}), {"t": repeated({10: 4}, [0])})


@pytest.mark.parametrize("total", ["5%", "-5%", "95", "301%", "nan%", "most"])
def test_text_that_is_no_likely_share_is_refused(total):
    with pytest.raises(ValidationError, match='A cut of 5% is "95%"'):
        config_of({}, region={"budget": total})


def test_limits_that_do_not_bind_are_said():
    scenarios = [{"name": "more", "region": {"budget": "200%"}}, {"name": "buses", "fleet": 3}]
    config = config_of({"max_departures": 2, "round_trip_minutes": 50}, planning=EXACT, scenarios=scenarios)
    _, (more, _), (buses, _) = planned(config, {"t": repeated({10: 9, 50: 9}, [0], [10, 50])})
    assert next(idle_total(more, "weekday")).startswith("Only 200 of the weekday budget of 400 is spent")
    assert list(idle_fleets(buses, config.scenarios[1], "weekday")) == [
        'The limit fleet = 3 does not bind on a weekday: line "t" uses 2.'
    ]
