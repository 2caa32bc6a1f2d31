import json
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from sop_core.errors import SopError, UsageError
from sop_flows.commands.solve import solve
from tests.solver import brute_force

INSTANCES = Path(__file__).parents[2] / "data" / "instances"


def run(instance, *options):
    app = typer.Typer()
    app.command()(solve)
    return CliRunner().invoke(app, [str(INSTANCES / instance), *options], catch_exceptions=False)


def test_summary_gives_the_status_cost_and_slots():
    result = run("three-slots.json")
    assert result.exit_code == 0
    assert "optimal (labels): cost 30.00" in result.stdout and "slots: 0, 2" in result.stdout


@pytest.mark.parametrize("method", ["labels", "flp"])
def test_json_holds_the_optimum_of_the_example(method):
    plan = json.loads(run("every-rule.json", "--json", "--method", method).stdout)
    best = brute_force.optimum(json.loads((INSTANCES / "every-rule.json").read_text()))
    assert (plan["status"], plan["method"], plan["cost"], plan["gap"]) == ("optimal", method, pytest.approx(best), 0)


def test_tradeoff_has_a_row_for_each_number_of_departures():
    rows = run("three-slots.json", "--tradeoff").stdout.splitlines()[1:]
    assert [row.split()[:2] for row in rows] == [["1", "75.00"], ["2", "30.00"], ["3", "45.00"]]
    plans = json.loads(run("three-slots.json", "--tradeoff", "--json", "--max-departures", "2").stdout)
    assert [plan["departures"] for plan in plans] == [[2], [0, 2]]


def test_infeasible_problem_exits_1_with_its_reason():
    result = run("too-few-seats.json", "--json")
    plan = json.loads(result.stdout)
    assert (result.exit_code, plan["status"], plan["cost"]) == (1, "infeasible", None)
    assert "135 passengers" in plan["reason"]
    with pytest.raises(SopError, match="135 passengers"):
        run("too-few-seats.json", "--tradeoff")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"demand": [1,', "not valid JSON .*line 1"),
        ("[1, 2]", "one object"),
        ('{"capacty": 5}', 'did you mean "capacity".*demand is missing'),
        ('{"demand": [1], "demand": [2]}', '"demand" is given twice'),
        ('{"demand": [1, NaN]}', r"demand\[1\]"),
    ],
)
def test_bad_file_is_a_usage_error(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(UsageError, match=message):
        run(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.json"], "Cannot read .*absent.json"),
        (["three-slots.json", "--method", "simplex"], "auto, labels, lsp, flp"),
        (["three-slots.json", "--max-departures", "2"], "goes with --tradeoff"),
    ],
)
def test_bad_argument_is_a_usage_error(arguments, message):
    with pytest.raises(UsageError, match=message):
        run(*arguments)
