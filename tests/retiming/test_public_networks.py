"""The configs in data/, on the public feeds. The waits are worked out again with the standard library."""

import shutil
from datetime import date
from statistics import fmean

import pytest

import sop_core
from sop_core.config import load_config
from tests.gtfs_export.feeds import validator_errors
from tests.manual import ROOT
from tests.retiming.read_back import check_retimed, plain_waits

pytestmark = pytest.mark.slow


def retimed(name, ridership, folder):
    (folder / "ridership").symlink_to(ridership)
    config = shutil.copy(ROOT / "data" / f"{name}.toml", folder)
    return load_config(config).config, sop_core.run(config).published, lambda sql: sop_core.query(sql, config).rows()


def test_richelieu_waits_a_quarter_less_and_its_feed_keeps_every_rule(ridership, tmp_path):
    config, published, rows = retimed("richelieu", ridership, tmp_path)
    assert rows("select distinct verdict from verdicts") == [("adopt",)]

    trains, buses = (tmp_path / source.path for source in config.sources)
    stops = [(terminal.stops["buses"], terminal.stops["trains"]) for terminal in config.terminals]
    day = date(2024, 8, 7)
    shifts = check_retimed(buses, published / "gtfs.zip", trains, day, stops, 120)
    assert shifts == dict(rows("select trip_id, shift_s from trip_shifts"))
    for name, moved in (("current", {}), ("proposed", shifts)):
        waits = plain_waits(buses, trains, day, stops, moved)
        [found] = rows(f"select count(*), avg(wait_min) from connections where timetable = '{name}'")
        assert found == (len(waits), pytest.approx(fmean(waits)))
    assert fmean(waits) < 0.75 * fmean(plain_waits(buses, trains, day, stops, {}))
    assert len(validator_errors(published / "gtfs.zip", day)) <= len(validator_errors(buses, day))


def test_rockaway_gains_only_on_paper(ridership, tmp_path):
    _, _, rows = retimed("rockaway", ridership, tmp_path)
    assert rows("select verdict, round(wait_gain_pct) from region_verdicts") == [("on paper", 90)]
    failed = dict(rows("select distinct \"check\", detail from verdict_checks where outcome = 'failed'"))
    assert "only through the assumed walk and lateness" in failed["range"]
    assert "slower_pairs" in failed
