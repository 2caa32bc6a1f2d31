"""From public files to published tables, against control totals that were computed from the files with other tools."""

from pathlib import Path

import duckdb
import pytest

from sop_core.config import load_config
from sop_core.pipeline.running import run_project
from sop_core.starter import write_starter

DATA = Path(__file__).parents[2] / "data"
# Proposals are not under test here, so they get little time.
BRIEFLY = "\n[planning]\nhistory_days = 1\ntime_limit_seconds = 0.1\n[run]\nworkers = 1\n"


def published_totals(config, terminal, day):
    """The passengers in `demand`, and those plus the ones counted apart."""
    config.write_text(config.read_text(encoding="utf-8") + BRIEFLY, encoding="utf-8")
    project = load_config(config)
    run_project(project)
    rows = "where terminal_id = $terminal and ($day::date is null or service_date = $day::date)"
    sql = f"""select (select sum(passengers) from demand {rows}),
                     (select sum(before_window + after_window + no_line) from passenger_counts {rows})"""
    with duckdb.connect(project.workspace / "published" / "sop.duckdb", read_only=True) as connection:
        in_demand, apart = connection.execute(sql, {"terminal": terminal, "day": day}).fetchone()
    return in_demand, in_demand + apart


@pytest.mark.parametrize(
    ("file", "terminal", "day", "expected"),
    [
        ("sf-muni-apc/sf_routes.zip", "7235", "2012-10-02", 3_142),
        ("toronto-ferry/raw_data.csv", "raw-data", None, 2_059_737),
        ("bengaluru-metro/station-hourly.csv.zip", "nadaprabhu-kempegowda-station-majestic", None, 1_649_530),
    ],
)
def test_init_then_run_with_no_edit(ridership, tmp_path, file, terminal, day, expected):
    write_starter([ridership / file], tmp_path / "sop.toml")
    in_demand, in_all = published_totals(tmp_path / "sop.toml", terminal, day)
    assert in_all == pytest.approx(expected, abs=0.01)
    assert in_demand >= 0.99 * expected


@pytest.mark.parametrize(
    ("name", "terminal", "day", "expected"),
    [
        ("bengaluru-exits", "majestic", "2025-09-02", 38_788),
        ("bengaluru-workbooks", "whitefield", "2025-09-02", 9_681),
        ("london-morden", "morden", "2019-10-01", 16_833),
        ("xiamen-brt", "line-2", None, 463),
        ("salvador-5min", "piraja", "2024-03-05", 18_666 - 4 + 2),  # by service day, not by date
        ("salvador-network-days", "piraja", "2024-03-03", 8_617.38),
        ("san-francisco-excerpt", "4025", None, 56),
    ],
)
def test_a_config_in_data_publishes_its_control_total(ridership, tmp_path, name, terminal, day, expected):
    (tmp_path / "ridership").symlink_to(ridership)
    (tmp_path / "sop.toml").write_bytes((DATA / f"{name}.toml").read_bytes())
    _, in_all = published_totals(tmp_path / "sop.toml", terminal, day)
    assert in_all == pytest.approx(expected, abs=0.01)
