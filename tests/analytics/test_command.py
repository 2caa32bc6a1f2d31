import csv
import io
import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from sop_core import UsageError
from sop_flows.cli import app


def sop_query(*arguments):
    return CliRunner().invoke(app, ["query", *map(str, arguments)], catch_exceptions=False)


def test_with_no_argument_it_lists_the_queries_and_needs_no_config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    listed = {row["name"]: row["parameters"] for row in json.loads(sop_query("--format", "json").stdout)}
    assert len(listed) == 15
    assert listed["crowded_departures"] == "terminal, line, top=20"


def test_a_table_keeps_empty_columns_and_small_numbers_and_disarms_control_codes(config):
    sql = "select 2025 as year, null as gap, 0.004::double as tiny, 1 / 3 as third, chr(27) || '[2J' as text"
    assert sop_query(sql, "-c", config).stdout.splitlines() == [
        "year  gap   tiny  third  text",
        "----  ---  -----  -----  -------",
        r"2025       0.004   0.33  \x1b[2J",
    ]


def test_a_long_table_is_cut_and_says_so_but_csv_is_whole(config):
    table = sop_query("from range(1500)", "-c", config)
    assert len(table.stdout.splitlines()) == 1002
    assert "The first 1,000 of 1,500 rows" in table.stderr
    assert len(sop_query("from range(1500)", "-c", config, "--format", "csv").stdout.splitlines()) == 1501


def test_json_holds_dates_as_text_and_no_nan(config):
    sql = "select date '2025-03-03' as day, 'nan'::double as wait, 1.5 as share, $name as name"
    printed = sop_query(sql, "-c", config, "--format", "json", "-p", "name==1+1").stdout
    assert json.loads(printed) == [{"day": "2025-03-03", "wait": None, "share": 1.5, "name": "=1+1"}]


def test_csv_holds_no_formula_in_a_cell_or_a_heading(config):
    sql = """select '=1+1' as "@x", ' +a' as b, '-5' as c, -5 as d, '=e'::enum('=e') as e, 'a,"b' as f, null as g"""
    assert list(csv.reader(io.StringIO(sop_query(sql, "-c", config, "--format", "csv").stdout))) == [
        ["'@x", "b", "c", "d", "e", "f", "g"],
        ["'=1+1", "' +a", "-5", "-5", "'=e", 'a,"b', ""],
    ]


def test_an_empty_result_keeps_its_columns(config):
    printed = sop_query("select line_id, capacity from lines where false", "-c", config, "--format", "csv").stdout
    assert printed == "line_id,capacity\n"


@pytest.mark.parametrize(("given", "message"), [(["top"], "NAME=VALUE"), (["top=1", "top=2"], "twice")])
def test_a_malformed_parameter_is_refused(config, given, message):
    with pytest.raises(UsageError, match=message):
        sop_query("worst_waits", "-c", config, *(f"--param={each}" for each in given))


@pytest.mark.slow
def test_a_mistake_in_sql_exits_with_2_and_no_traceback(config):
    command = [sys.executable, "-m", "sop_flows", "query", "select nope from lines", "--config", config]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("Error: Binder Error")
    assert "daily_kpis" in done.stderr
