"""A config as a dictionary, and rows as a frame."""

from datetime import date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sop_core import UsageError
from sop_core.config import load_config
from tests.fetching.agency import Nights

TIMES = [datetime(2025, 3, 3, 7), datetime(2025, 3, 3, 8), datetime(2025, 3, 4, 7)]
ROWS = {"stop": ["N", "S", "N"], "at": TIMES, "offs": [1, None, 3]}


@pytest.mark.parametrize(
    "frame",
    [
        pl.DataFrame(ROWS).with_columns(pl.col("stop").cast(pl.Categorical), other=pl.Series([[1], [2], [3]])),
        pl.DataFrame(ROWS).with_columns(pl.col("at").dt.replace_time_zone("Europe/Rome")).lazy(),
        pd.DataFrame(ROWS).astype({"stop": "category"}).set_index("at"),
        pd.DataFrame(ROWS | {"offs": [1, np.nan, "3"], 7: [object(), 1, {}]}),
        pd.DataFrame(ROWS | {"at": pd.DatetimeIndex(TIMES).to_period("h")}).astype({"offs": "Int64"}),
    ],
)
def test_a_frame_is_read_as_a_file_is(frame, tmp_path):
    nights = Nights(tmp_path)
    loaded = nights.load(frames={"counts": frame})
    assert nights.records() == [("N", "2025-03-03 07:00:00", 1), ("N", "2025-03-04 07:00:00", 3)]
    assert loaded.rows("select file, rows_read, rows_uncounted from ingest_log") == [("frame counts", 3, 1)]
    assert nights.load(frames={"counts": frame}).files_read == 0
    assert not list(tmp_path.iterdir())


def test_a_new_frame_replaces_the_last_and_totals_do_not_count(tmp_path):
    nights = Nights(tmp_path, path="not-read.csv")
    nights.load(frames={"counts": pl.DataFrame(ROWS)})
    rows = {"stop": ["N"] * 3, "at": TIMES[:1] * 3, "gate": ["A", "B", "Total"], "offs": [1, 2, 3]}
    nights.load(frames={"counts": pl.DataFrame(rows)})
    assert nights.riders() == {0: 3}


@pytest.mark.parametrize(
    ("frames", "message"),
    [
        ({"count": pl.DataFrame()}, 'no source of the config. Did you mean "counts"'),
        (pl.DataFrame(ROWS), "must be a dictionary"),
        ({"counts": ROWS}, "is a dict. Give a DataFrame"),
        ({"counts": pl.DataFrame(ROWS).drop("offs")}, 'frame counts: there is no column "offs"'),
        ({"counts": pd.DataFrame()}, "there is no column"),
    ],
)
def test_frames_that_cannot_be_used_say_why(frames, message, tmp_path):
    with pytest.raises(UsageError, match=message):
        Nights(tmp_path).load(frames=frames)


def test_a_dictionary_may_hold_pythons_own_values_and_is_stored_without_secrets():
    config = {
        "timezone": "UTC",
        "title": 'A "title"\n# with \x7f',
        "workspace": Path("a b"),
        "currency": None,
        "defaults": {"departure_cost": np.int64(20), "wait_cost_per_hour": np.float32(1.5)},
        "calendar": {"first_date": date(2025, 3, 3)},
        "sources": ({"name": "counts", "url": "postgresql://ann:hunter2@db/x"},),
        "terminals": [{"id": "north", "stops": pl.Series(["N", "S"])}],
    }
    project = load_config(config)
    assert (project.config.title, project.workspace) == (config["title"], Path.cwd() / "a b")
    assert project.config.terminals[0].lines[0].wait_cost_per_hour == 1.5
    assert project.config.terminals[0].stop_ids == ("N", "S")
    assert 'postgresql://ann:***@db/x"' in project.text
    with pytest.raises(UsageError, match=r"sources\.path: a config cannot hold a DataFrame.*frames="):
        load_config(config | {"sources": [{"name": "counts", "path": pd.DataFrame(ROWS)}]})
