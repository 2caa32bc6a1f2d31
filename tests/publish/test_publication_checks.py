"""Stored results are spoiled just before they are published, as a fault of the planner would spoil them."""

import duckdb
import pytest

import sop_core
from sop_core.config import load_config
from sop_core.pipeline.running import run_project
from tests.published_results import recorded_passengers, shown_files, shown_passengers
from tests.small_region import CONFIG, published, write_config, write_day

RULES = 'stops = ["N"]\nmin_headway_minutes = 10\nmax_headway_minutes = 40\nrequired = ["06:00"]'
SPOILS = {
    "update line_days set demand = [each * 0.9 for each in demand]": "records do not add up",
    "delete from line_days": "records do not add up",
    "delete from line_day_kpis": "no KPIs",
    "update line_day_kpis set passengers = passengers + 1 where timetable = 'current'": "other passengers",
    "update line_days set boardings = [each / 2 for each in boardings]": "boardings and unserved",
    "update line_days set boardings = [list_sum(boardings)]": "boards too many",
    "update line_day_kpis set max_load_pct = 101": "over capacity",
    "update line_days set departures_s = [each + 300 for each in departures_s]": "required is not kept",
    "update line_days set departures_s = [21600 + 300 * no for no in range(len(boardings))]": "min_headway_minutes",
    "update line_days set departures_s = [21600 + 3000 * no for no in range(len(boardings))]": "max_headway_minutes",
}


@pytest.mark.parametrize(("spoil", "fault"), SPOILS.items(), ids=SPOILS.values())
def test_wrong_results_are_not_published(region, spoil, fault):
    before = shown_files(region)
    config = write_config(region, CONFIG.replace('stops = ["N"]', RULES))

    def call_stage(stage, run, *inputs):
        result = stage(run, *inputs)
        if stage.__name__ == "solve":
            joint = "and" if "where" in spoil else "where"
            run.connection.execute(f"{spoil} {joint} terminal_id = 'north' and service_date = '2025-03-04'")
        return result

    with pytest.raises(sop_core.SopError, match=rf"(?s)failed their checks.*north.*2025-03-04.*{fault}"):
        run_project(load_config(config), call_stage=call_stage)
    assert shown_files(region) == before


def test_a_new_day_is_held_to_the_rules_though_the_days_before_it_are_kept(region):
    write_day(region, 7)

    def call_stage(stage, run, *inputs):
        result = stage(run, *inputs)
        if stage.__name__ == "solve":
            at_once = "departures_s = [25200 for each in departures_s]"
            run.connection.execute(f"update line_days set {at_once} where service_date = '2025-03-10'")
        return result

    with pytest.raises(sop_core.SopError, match="2025-03-10: vehicles_per_slot is not kept"):
        run_project(load_config(region / "sop.toml"), call_stage=call_stage)


def test_a_rebuild_mends_a_spoiled_warehouse(region):
    with duckdb.connect(region / "out/warehouse.duckdb") as connection:
        connection.execute("update line_days set demand = [each * 2 for each in demand]")
    with pytest.raises(sop_core.SopError, match="--rebuild"):
        sop_core.run(region / "sop.toml")
    sop_core.run(region / "sop.toml", rebuild=True)
    assert shown_passengers(region) == recorded_passengers(region)


def test_a_rebuild_mends_the_spoiled_summary_of_an_archived_day(region):
    counts = published(region, "from passenger_counts")
    (region / "arrivals/2025-03-03.csv").unlink()
    sop_core.run(region / "sop.toml")
    with duckdb.connect(region / "out/warehouse.duckdb") as connection:
        connection.execute("update summary_cache set recorded = 0")
    sop_core.run(region / "sop.toml", rebuild=True)
    assert published(region, "from passenger_counts") == counts
