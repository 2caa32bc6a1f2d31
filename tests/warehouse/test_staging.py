"""Records are placed by runs of time, and inserted in groups that cut across files."""

import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from sop_core.warehouse import staging
from tests.warehouse.loaded import load, source

COLUMNS = 'columns = { stop = "stop", time = "time", passengers = "count" }'
ZONES = ("America/New_York", "Europe/Rome")


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_every_record_keeps_its_own_moment_in_any_order_and_zone(tmp_path, monkeypatch, is_shuffled):
    monkeypatch.setattr(staging, "ROWS_PER_GROUP", 7)
    monkeypatch.setattr(staging, "_ROWS_PER_INSERT", 14)
    chance, expected = random.Random(5), {}
    for zone_no, zone in enumerate(ZONES):
        for file_no in range(3):
            moments = sorted(
                datetime(2025, 6, 2 + file_no, 14, tzinfo=UTC) + timedelta(seconds=chance.randrange(3 * 3600))
                for _ in range(17)
            )
            if is_shuffled:
                chance.shuffle(moments)
            lines = ["stop,time,count"]
            for moment in moments:
                there, here = moment.astimezone(ZoneInfo(zone)), moment.astimezone(ZoneInfo(ZONES[0]))
                expected[len(expected) + 1] = (here.date(), here.hour * 3600 + here.minute * 60 + here.second)
                lines.append(f"HUB,{there:%F %T},{len(expected)}")
            (tmp_path / f"{zone_no}-{file_no}.csv").write_text("\n".join(lines) + "\n")
    keys = [f'{COLUMNS}\ntimezone = "{zone}"\nrunning_total = false' for zone in ZONES]

    loaded = load(tmp_path, *(source(f"s{no}", f"{no}-*.csv", keys=each) for no, each in enumerate(keys)))

    rows = loaded.rows("select passengers, service_date, time_s from records")
    assert sorted(rows) == [(count, *place) for count, place in expected.items()]
