"""The product gets the numbers that docs/methods/worked-example.md and docs/guide/prices.md work out by hand."""

import shutil
import tomllib

import numpy as np
import pytest

import sop_core
from tests.manual import ROOT, blocks, text_of
from tests.small_region import published

PAGE = "docs/methods/worked-example.md"


def table(page, first_heading):
    """The cells of the page's table that starts with this heading, without its two header lines."""
    text = text_of(page)
    lines = text[text.index(f"\n| {first_heading} |") + 1 :].split("\n\n")[0].splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[2:]]


def mean_morning(departure_cost):
    demand = np.zeros(7)
    demand[[1, 3, 4]] = [np.mean([int(count) for count in row[1:8]]) for row in table(PAGE, "train")]
    return sop_core.Problem(demand, 60, departure_cost, wait_cost=10 * 0.2)


def test_the_page_shows_the_files_that_it_runs():
    assert tomllib.loads(blocks(PAGE, "toml")[0]) == tomllib.loads(text_of("data/worked-example/sop.toml"))
    rows = [line.split(",") for line in text_of("data/worked-example/arrivals.csv").splitlines()[1:]]
    for train, *counts in table(PAGE, "train"):
        assert counts == [count for _, time, count in rows if time.endswith(train)]


def test_the_four_timetables_cost_what_the_page_says():
    for times, _, _, *costs in table(PAGE, "departures"):
        plan = sop_core.evaluate(mean_morning(40), [int(time[3]) for time in times.split(", ")])
        assert [plan.waiting_cost, plan.operating_cost, plan.cost] == pytest.approx([float(each) for each in costs])
    assert sop_core.solve(mean_morning(8)).departures == (1, 3, 4)


@pytest.mark.slow
def test_a_run_gives_the_pages_timetable_scores_and_verdict(tmp_path):
    shutil.copytree(ROOT / "data/worked-example", tmp_path, ignore=shutil.ignore_patterns("out"), dirs_exist_ok=True)
    sop_core.run(tmp_path / "sop.toml")

    assert published(tmp_path, "select departure_time from timetables order by all") == [("07:10:00",), ("07:40:00",)]
    days = published(
        tmp_path,
        """select now.passengers, now.passengers * now.mean_wait_min, fit.passengers * fit.mean_wait_min,
                  now.total_cost, fit.total_cost, now.total_cost - fit.total_cost
           from daily_kpis now join daily_kpis fit using (service_date)
           where now.timetable = 'current' and fit.timetable = 'proposed' and fit.basis = 'scored'
           order by service_date""",
    )
    assert np.array(days) == pytest.approx(np.array([row[1:] for row in table(PAGE, "day")], float))
    waits = dict(published(tmp_path, "select timetable, mean_wait_min from backtest"))
    [(verdict, *gains)] = published(tmp_path, "select verdict, cost_gain, cost_gain_low, cost_gain_high from verdicts")
    figures = [f"{figure:.1f}" for figure in (waits["current"], waits["proposed"], *gains)]
    assert figures == [row[-1] for row in table(PAGE, "figure")]
    assert f"the verdict is **{verdict}**" in text_of(PAGE)


def test_the_solver_finds_the_headways_of_the_square_root_rule():
    for per_hour, headway_min in table("docs/guide/prices.md", "`wait_cost_per_hour`"):
        plan = sop_core.solve(sop_core.Problem([180 / 60] * 240, None, 120, wait_cost=float(per_hour) / 60))
        assert set(np.diff(plan.departures)) == {int(headway_min)}
