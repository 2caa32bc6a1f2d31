import random
import shutil
from datetime import timedelta

import pytest

from sop_core import UsageError, run
from sop_core.config import load_config
from sop_core.pipeline.running import locked_warehouse
from sop_core.publish.schema import published_tables
from sop_core.warehouse.day_results import save_days
from sop_core.warehouse.forgetting import forget_files
from tests.published_results import table_rows
from tests.small_region import CONFIG, MONDAY, published, small_region, write_config, write_day

pytestmark = pytest.mark.slow

ABOUT_THE_RUNS = {"news", "runs", "publication", "timetable_changes"}
LINKED = 'id = "north"\nfeeds = { terminal = "south", running_minutes = 7, share = 0.5, replaces_routes = [] }'
CONFIG_CHANGES = [
    ("departure_cost = 20", "departure_cost = 35"),
    ("slot_minutes = 5", "slot_minutes = 10"),
    ('passengers = "count" }', 'passengers = "count" }\ninterval_minutes = 15'),
    ('[[terminals]]\nid = "south"', '[[terminals]]\nid = "west"\nstops = ["W"]\n[[terminals]]\nid = "south"'),
    ('id = "north"', LINKED),
    ("[defaults]", "[region]\ndepartures = 9\n[defaults]"),
    ("[[sources]]", '[calendar]\nholidays = ["2025-03-04"]\n[[sources]]'),
    ('timezone = "UTC"', 'timezone = "UTC"\nday_starts = "06:30"'),
]


def work(result):
    return result.files_read, result.days_solved, result.proposals_fitted


def results(folder):
    return table_rows(folder, published_tables().keys() - ABOUT_THE_RUNS)


@pytest.mark.parametrize("seed", [1, 2])
def test_any_sequence_of_changes_equals_a_run_from_scratch(tmp_path, seed):
    chance, nightly, changed = random.Random(seed), tmp_path / "nightly", set()
    for offset in range(4):
        write_day(nightly, offset, stops="NSW")
    run(write_config(nightly))
    for night in range(4):
        for _ in range(chance.randint(1, 2)):
            write_day(nightly, chance.randrange(9), seed=chance.randrange(3), stops="NSW")  # new, corrected or the same
        if chance.random() < 0.5:
            shutil.copy(chance.choice(sorted(nightly.glob("arrivals/*"))), nightly / "arrivals" / f"again-{night}.csv")
        changed ^= set(chance.sample(range(len(CONFIG_CHANGES)), chance.choice([0, 1, 3])))
        text = CONFIG + "[planning]\nkeep_proposal = false\n"
        for no in sorted(changed):
            text = text.replace(*CONFIG_CHANGES[no])
        run(write_config(nightly, text))
        scratch = shutil.copytree(nightly, tmp_path / f"scratch-{night}", ignore=shutil.ignore_patterns("out"))
        run(scratch / "sop.toml")
        assert results(nightly) == results(scratch)


def test_a_night_does_only_the_new_work(tmp_path):
    config = small_region(tmp_path, days=6)
    assert work(run(config)) == (6, 12, 4)
    write_day(tmp_path, 0)
    assert work(run(config)) == (0, 0, 0)
    write_day(tmp_path, 7, stops="N")
    assert work(run(config)) == (1, 1, 1)
    assert work(run(write_config(tmp_path, CONFIG + "capacity = 40\n"))) == (0, 6, 2)
    assert work(run(config, backfill=(MONDAY, MONDAY + timedelta(1))))[:2] == (2, 4)


def test_history_outlives_its_file_until_it_is_forgotten(tmp_path):
    config, days = small_region(tmp_path, days=2), "select terminal_id, count(*) from solves group by all order by all"
    write_day(tmp_path, 1, stops="NSW")
    run(config)
    project = load_config(config)
    with locked_warehouse(project) as connection, pytest.raises(UsageError, match="still there"):
        forget_files(connection, project, ["arrivals/2025-03-03.csv"])

    (tmp_path / "arrivals" / "2025-03-03.csv").unlink()
    result = run(write_config(tmp_path, CONFIG + '[[terminals]]\nid = "west"\nstops = ["W"]\n'), rebuild=True)
    assert published(tmp_path, days) == [("north", 2), ("south", 2), ("west", 1)]
    assert any("2025-03-03.csv were archived" in warning for warning in result.warnings)

    with locked_warehouse(project) as connection:
        forget_files(connection, project, ["arrivals/2025-03-03.csv"])
    run(config)
    assert published(tmp_path, days) == [("north", 1), ("south", 1), ("west", 1)]


def test_the_days_that_were_saved_before_a_run_broke_off_are_not_solved_again(tmp_path, monkeypatch):
    def break_off_at_the_fourth(*given):
        saved.append(save_days(*given))
        if len(saved) == 4:
            raise KeyboardInterrupt

    config, saved = small_region(tmp_path), []
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("sop_core.warehouse.day_store._RECORDS_PER_CHUNK", 1)  # one line-day in each chunk
        patch.setattr("sop_core.pipeline.daily._SAVE_EVERY_S", -1)
        patch.setattr("sop_core.pipeline.daily.save_days", break_off_at_the_fourth)
        run(config)
    assert run(config).days_solved == 10 - 3
    assert published(tmp_path, "select count(*), count(distinct (terminal_id, service_date)) from solves") == [(10, 10)]
