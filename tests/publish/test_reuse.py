"""A night uses the published files again where they still hold. It must equal a night that writes them all."""

import os
import shutil
import zipfile
from datetime import UTC, datetime, timedelta
from itertools import product

import duckdb
import polars as pl
import pytest

from sop_core import run
from sop_core.gtfs_export.rebuilt_feed import rebuilt_feed
from sop_core.pipeline import rebuild
from sop_core.publish.dashboard import FACTS
from sop_core.publish.manifest import MANIFEST_FILE
from sop_core.publish.schema import DAY_TABLES
from sop_core.report import write_report, write_workbook
from tests.gtfs_export.feeds import small_feed
from tests.published_results import recorded_passengers, shown_files, shown_passengers
from tests.small_region import CONFIG, HEAD, published, small_region, write_day

pytestmark = pytest.mark.slow

ABOUT_THE_RUN = ("runs.", "publication.", "sop.duckdb", "report.html", "timetables.xlsx", "digest.md", MANIFEST_FILE)
NEW_FEED = """[agency]
name = "Buses"
url = "https://example.org"

[calendar]
holidays = ["2025-05-01"]

[defaults]
running_minutes = 10
coordinates = [40.0, 12.0]
destination_coordinates = [40.1, 12.1]"""


def set_today(monkeypatch, today):
    class Clock(datetime):
        @classmethod
        def now(cls, tz=None):
            return today

    for module in ("pipeline.feed", "publish.source_notes"):
        monkeypatch.setattr(f"sop_core.{module}.datetime", Clock)


def results(folder):
    files = {name: content for name, content in shown_files(folder).items() if not name.startswith(ABOUT_THE_RUN)}
    for name, (kind, read) in product(FACTS, {"csv": pl.read_csv, "parquet": pl.read_parquet}.items()):
        files[f"{name}.{kind}"] = read(folder / f"out/published/{name}.{kind}").drop("run_id").rows()
    # The large Parquet files are compared by their rows, since DuckDB may group them differently.
    return files | {
        f"{name}.parquet": pl.read_parquet(folder / f"out/published/{name}.parquet").rows() for name in DAY_TABLES
    }


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist() if name != "docProps/core.xml"}


def copy_that_writes_everything(folder, copy):
    shutil.copytree(folder, copy, symlinks=True)
    (copy / "out/published" / MANIFEST_FILE).unlink()
    return copy


def test_an_unchanged_night_brings_the_dates_and_the_run_up_to_date(tmp_path, monkeypatch):
    folder, today = tmp_path / "region", datetime(2025, 3, 10, tzinfo=UTC)
    set_today(monkeypatch, today)
    config = small_region(folder, config=CONFIG.replace("[defaults]", NEW_FEED).replace("36500", "7"))
    run(config)
    write_day(folder, 5)
    before = run(config)
    assert published(folder, "from timetable_changes")
    kept = folder / "out/runs" / before.run_id
    kept_files = {file: file.read_bytes() for file in kept.iterdir()}
    whole = copy_that_writes_everything(folder, tmp_path / "whole")

    set_today(monkeypatch, today + timedelta(60))
    night, whole_night = run(config), run(whole / "sop.toml")

    assert list(night.stage_seconds) == ["ingest", "republish"]
    assert "publish" in whole_night.stage_seconds
    assert results(folder) == results(whole)
    assert night.warnings == whole_night.warnings
    assert "its last day is 2025-03-08, 62 days ago" in night.warnings[0]
    with zipfile.ZipFile(night.published / "gtfs.zip") as feed:
        assert b"20250509,20260509" in feed.read("feed_info.txt")
    assert published(folder, "from timetable_changes") == []
    assert published(folder, "select run_id, previous_run_id from publication") == [(night.run_id, before.run_id)]
    assert pl.read_csv(night.published / "runs.csv").select("run_id", "status").row(-1) == (night.run_id, "ok")
    assert f"Run {night.run_id}, compared with {before.run_id}" in (night.published / "report.html").read_text("utf-8")
    with zipfile.ZipFile(night.published / "timetables.xlsx") as workbook:
        assert night.run_id.encode() in workbook.read("xl/sharedStrings.xml")

    shared = night.published / "demand.csv"
    assert shared.samefile(kept / "demand.csv")
    assert not shared.stat().st_mode & 0o222
    assert not (night.published / "timetables.csv").samefile(kept / "timetables.csv")
    write_day(folder, 7)
    run(config)
    assert {file: file.read_bytes() for file in kept.iterdir()} == kept_files


def test_an_unchanged_nights_report_and_workbook_are_those_that_its_tables_give(region, tmp_path):
    write_day(region, 5)
    run(region / "sop.toml")
    assert "<b>Added:</b>" in (region / "out/published/report.html").read_text("utf-8")
    night = run(region / "sop.toml")
    assert "republish" in night.stage_seconds
    with duckdb.connect(night.published / "sop.duckdb", read_only=True) as connection:
        write_report(connection, tmp_path)
        write_workbook(connection, tmp_path)
    assert (night.published / "report.html").read_bytes() == (tmp_path / "report.html").read_bytes()
    assert members(night.published / "timetables.xlsx") == members(tmp_path / "timetables.xlsx")


def test_a_feed_is_written_anew_only_when_a_departure_changes(tmp_path, monkeypatch):
    folder, today, written = tmp_path / "region", datetime(2025, 3, 10, tzinfo=UTC), []
    monkeypatch.setattr(rebuild, "rebuilt_feed", lambda *given: written.append(1) or rebuilt_feed(*given))
    set_today(monkeypatch, today)
    config = small_region(folder, config=CONFIG.replace("[defaults]", NEW_FEED))
    run(config)
    for offset, changes in ((7, False), (12, True)):  # a Monday, and the first Saturday
        write_day(folder, offset)
        whole = copy_that_writes_everything(folder, tmp_path / str(offset))
        set_today(monkeypatch, today + timedelta(offset))
        written.clear()
        run(config)
        assert bool(written) == bool(published(folder, "from timetable_changes")) == changes
        run(whole / "sop.toml")
        assert results(folder) == results(whole)


@pytest.mark.parametrize("table", ["", "/stop_times.txt"], ids=["folder", "one table"])
def test_a_file_of_the_input_feed_that_no_source_reads_still_reaches_the_published_feed(tmp_path, table):
    feed = small_feed(tmp_path)
    departures = f'[[sources]]\nname = "feed"\npath = "{feed.name}{table}"\nrole = "departures"\n'
    text = HEAD.replace("UTC", "America/New_York") + departures
    config = small_region(tmp_path, config=text + '[[terminals]]\nid = "hub"\nstops = { arrivals = "N", feed = "HUB" }')
    for name, stages in (("Old", "publish"), ("New", "publish"), (None, "republish")):
        if name:
            (feed / "areas.txt").write_text(f"area_id,area_name\n1,{name}\n")
        night = run(config)
        assert stages in night.stage_seconds
        assert (name or "New").encode() in members(night.published / "gtfs.zip")["areas.txt"]


@pytest.mark.parametrize("offsets", [[7], [2], [2, 7]], ids=["a new day", "a corrected day", "both"])
def test_a_night_with_other_days_has_the_files_of_one_that_writes_them_all(region, tmp_path, offsets):
    for offset in offsets:
        write_day(region, offset, seed=1)
    whole = copy_that_writes_everything(region, tmp_path / "whole")
    run(region / "sop.toml")
    run(whole / "sop.toml")
    assert results(region) == results(whole)
    assert shown_passengers(region) == recorded_passengers(region)


def test_files_are_copied_where_hard_links_are_refused_and_an_edited_one_is_not_used(region, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    first = results(region)
    assert "republish" in run(region / "sop.toml").stage_seconds
    good = results(region)
    assert {name for name in first if first[name] != good[name]} <= {"news.csv", "news.parquet"}

    edited = region / "out/published/timetables.csv"
    edited.write_bytes(edited.read_bytes().replace(b"north", b"NORTH"))
    run(region / "sop.toml")
    assert results(region) == good
