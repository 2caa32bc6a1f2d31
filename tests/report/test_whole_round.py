"""A service change from the proposal to its repair, on exo's public feeds, through the browser and the command.

The feeds are read back with the standard library. The trains' second timetable is synthetic.
"""

import csv
import io
import re
import shutil
import zipfile
from datetime import date
from functools import cache
from itertools import product
from pathlib import Path

import pytest

from sop_core.config import load_config
from tests.following import run_sop
from tests.gtfs_export.feeds import clock, validator_errors
from tests.manual import ROOT
from tests.report.deciding import broken_rules, press, save, states, type_in
from tests.report.test_editor import figures
from tests.retiming.read_back import files_of, rows, seconds, trips_on, visits
from tests.small_region import published

pytestmark = pytest.mark.slow
BEFORE, STARTS_ON, TRAINS_CHANGE_ON = date(2024, 8, 2), date(2024, 8, 5), date(2024, 8, 12)
DELAYED_TRAINS = ("4086019", "4086020", "4086021")  # the 17:10, 17:30 and 18:00 at McMasterville
WALK_S, KEPT_SPARE_S = 120, 900
TABLES = ("calendar", "calendar_dates", "trips", "stop_times")


def write_project(ridership):
    text = (ROOT / "data/richelieu.toml").read_text(encoding="utf-8")
    trains, buses = (ridership / name for name in re.findall(r'path = "ridership/(.+)"', text))
    Path("trains").mkdir()
    shutil.copyfile(trains, "trains/1.zip")
    shutil.copyfile(buses, "buses.zip")
    text = re.sub(r"(?m)^(workspace|first_date|last_date) = .+$", "", text)
    text = re.sub(r'path = ".+trains.+"', 'path = "trains/*.zip"', text).replace(
        f"ridership/exo-richelieu/{buses.name}", "buses.zip"
    )
    Path("sop.toml").write_text(f"{text}starts_on = {STARTS_ON}\n", encoding="utf-8")
    return buses


def write_later_trains(path):
    """The trains' feed from the day of their change on, with three of them four minutes later."""
    files = files_of(Path("trains/1.zip"))
    calls = rows(files, "stop_times")
    for call, column in product(calls, ("arrival_time", "departure_time")):
        call[column] = clock(seconds(call[column]) + 240 * call["trip_id"].startswith(DELAYED_TRAINS))
    writer = csv.DictWriter(text := io.StringIO(), list(calls[0]))
    writer.writeheader()
    writer.writerows(calls)
    files["stop_times.txt"] = text.getvalue()
    for name in ("calendar.txt", "feed_info.txt"):
        files[name] = files[name].replace(b"20240722", f"{TRAINS_CHANGE_ON:%Y%m%d}".encode())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)


def trips_of(feed, day):
    files = files_of(feed)
    return _trips_on(tuple((name, files.get(f"{name}.txt", b"")) for name in TABLES), day)


@cache
def _trips_on(tables, day):
    return trips_on({f"{name}.txt": content for name, content in tables}, day)


def timetable(feed, day):
    """A date's trips without their ids, which a feed of two timetables must change."""
    return sorted((trip["route_id"], trip["calls"]) for trip in trips_of(feed, day).values())


def shifts_s(before, after, day):
    old, new = (trips_of(feed, day) for feed in (before, after))
    assert old.keys() == new.keys()
    moved = {name: new[name]["calls"][0][2] - trip["calls"][0][2] for name, trip in old.items()}
    assert all(
        new[name]["calls"]
        == [(stop, comes + moved[name], leaves + moved[name]) for stop, comes, leaves in trip["calls"]]
        for name, trip in old.items()
    )
    return {name: shift_s for name, shift_s in moved.items() if shift_s}


def spare_s(buses, trains, day):
    """The time to spare from each delayed train to each bus, by terminal, train and bus."""
    ours, theirs = (trips_of(feed, day) for feed in (buses, trains))
    return {
        (terminal.id, train["trip_id"], bus["trip_id"]): leaves_s - comes_s - WALK_S
        for terminal in load_config("sop.toml").config.terminals
        for train, comes_s in visits(theirs, terminal.stops["trains"])[0]
        for bus, leaves_s in visits(ours, terminal.stops["buses"])[1]
        if train["trip_id"].startswith(DELAYED_TRAINS)
    }


def test_a_change_is_proposed_decided_exported_adopted_kept_and_repaired(ridership, open_report, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    original, draft, written = write_project(ridership), Path("draft.zip"), Path("out/published/gtfs.zip")
    known_errors = validator_errors(original, STARTS_ON)

    def assert_sound(feed):
        assert [error for error in validator_errors(feed, STARTS_ON) if error not in known_errors] == []
        assert timetable(feed, BEFORE) == timetable(original, BEFORE)

    # Propose.
    run_sop(["sop", "run", "--direct"])
    assert_sound(written)
    proposed = shifts_s(original, written, STARTS_ON)
    assert proposed == dict(published(tmp_path, "select trip_id, shift_s from trip_shifts")) != {}

    # Reject a change that another needs, and take a minute off a trip that moves alone. Then bound a third.
    [(needed,)] = published(tmp_path, "select min(try_cast(needs_changes as int)) from trip_shifts")
    sql = """select any_value(trip_id), any_value(current_start_time[:5]) from trip_shifts
             where needs_changes is null
             and change_no not in (select unnest(split(needs_changes, ', '))::int from trip_shifts)
             group by change_no having count(*) = 1 and min(shift_s) > 60 order by change_no limit 2"""
    (edited, _), (bounded, start) = published(tmp_path, sql)
    with open_report(tmp_path) as page:
        page.locator("#changes summary").click()
        press(page, f"Reject change {needed}")
        press(page, f"Edit trip {edited}")
        page.keyboard.press("ArrowLeft")
        press(page, f"Edit trip {bounded}")
        type_in(page, "not_after", start)
        page.reload()
        decided, on_page = states(page), figures(page)
        assert set(decided.values()) == {"open", "rejected", "blocked", "edited", "out of bounds"}
        assert broken_rules(page) == []
        save(page, Path("decisions.csv"))

    # Export from the date.
    scores = run_sop(["sop", "score", "decisions.csv", "--gtfs", "draft.zip"])
    assert "The draft keeps every rule." in scores and f"{on_page['connection_wait_min'][0]:.2f}" in scores
    assert_sound(draft)
    adopted = {name: shift_s for name, shift_s in proposed.items() if decided[name] == "open"}
    adopted[edited] = proposed[edited] - 60
    assert shifts_s(original, draft, STARTS_ON) == adopted

    # Adopt it, and publish it as our feed. The next night finds nothing to change.
    run_sop(["sop", "adopt", "--draft", "decisions.csv"])
    shutil.copyfile(draft, "buses.zip")
    config = Path("sop.toml").read_text(encoding="utf-8") + 'decisions = "decisions.csv"\n'
    Path("sop.toml").write_text(config, encoding="utf-8")
    run_sop(["sop", "run", "--direct"])
    assert_sound(written)
    assert shifts_s(draft, written, STARTS_ON) == {}
    assert published(tmp_path, "select distinct verdict from region_verdicts") == [("keep current",)]
    assert dict(published(tmp_path, "select trip_id, shift_s from adopted_shifts")) == adopted

    # Receive new train times, and repair.
    write_later_trains(later_trains := Path("trains/2.zip"))
    Path("sop.toml").write_text(config.replace(f"starts_on = {STARTS_ON}", 'objective = "repair"'), encoding="utf-8")
    run_sop(["sop", "run", "--direct"])
    assert_sound(written)
    assert f"{TRAINS_CHANGE_ON}" in Path("out/published/digest.md").read_text(encoding="utf-8")
    assert timetable(written, STARTS_ON) == timetable(draft, STARTS_ON)

    worked = spare_s(draft, Path("trains/1.zip"), STARTS_ON)
    unrepaired, repaired = (spare_s(feed, later_trains, TRAINS_CHANGE_ON) for feed in (draft, written))
    sql = "select (terminal_id, feeder_trip_id, trip_id), is_mended from broken_connections where spare_min < 0"
    listed = dict(published(tmp_path, sql))
    line_of = {name: (trip["route_id"], trip["direction_id"]) for name, trip in trips_of(draft, STARTS_ON).items()}
    served = {(*key[:2], line_of[key[2]]) for key, each_s in unrepaired.items() if 0 <= each_s <= KEPT_SPARE_S}
    missed = [key for key in worked if unrepaired[key] < 0 <= worked[key]]
    assert listed.keys() == {key for key in missed if (*key[:2], line_of[key[2]]) not in served}
    assert any(listed.values()) and all(repaired[key] >= 0 for key, is_mended in listed.items() if is_mended)
    assert all(repaired[key] >= 0 for key in worked if 0 <= unrepaired[key] <= KEPT_SPARE_S)
    repairs = shifts_s(draft, written, TRAINS_CHANGE_ON)
    assert not repairs.keys() & {name for name, state in decided.items() if state in ("rejected", "edited")}
    assert max(map(abs, shifts_s(original, written, TRAINS_CHANGE_ON).values())) <= 300
