"""What a notebook gets from a run."""

import pytest

import sop_core
from tests.published_results import recorded_passengers
from tests.small_region import CONFIG, published, write_config, write_day


def test_a_result_prints_its_summary_and_keeps_its_own_tables(region):
    result, passengers = sop_core.run(region / "sop.toml"), recorded_passengers(region)
    lines = str(result).splitlines()
    for terminal_id, verdict in published(region, "select terminal_id, verdict from verdicts"):
        assert any(line.startswith(terminal_id) and verdict in line for line in lines)
    assert lines[-1].startswith(f"Published run {result.run_id}.")

    write_day(region, 5)
    later = sop_core.run(region / "sop.toml")
    assert 'New: Terminal "north", line "north", saturday' in str(later)
    assert result.tables["demand"]["passengers"].sum() == passengers
    assert sop_core.query("select sum(passengers) from demand", result).item() == passengers
    assert sop_core.query("select sum(passengers) from demand", later).item() == recorded_passengers(region)
    assert result.tables.describe("news")["column"].to_list() == later.tables["news"].columns
    assert result.tables.describe()["table"].to_list() == list(result.tables)
    assert result.tables.get("verdict") is None
    with pytest.raises(sop_core.UsageError, match='Did you mean "verdicts"'):
        result.tables["verdict"]

    sop_core.run(write_config(region, f"{CONFIG}\n[run]\nkeep_runs = 1"))
    with pytest.raises(sop_core.UsageError, match="no longer kept"):
        result.tables["demand"]
    assert "no longer kept" in str(result)
