"""`sop print` on small synthetic feeds, read back from the pages."""

import random
import re
from datetime import date, datetime, timedelta
from html import unescape

import pytest
from openpyxl import load_workbook
from typer.testing import CliRunner

import sop_core
from sop_core.config import load_config
from sop_core.errors import UsageError
from sop_core.ingest.drafts.tables import rows_of_file
from sop_core.paper.dates import dates_in_words
from sop_flows.cli import app
from tests.gtfs_export.feeds import CALENDAR, CALLS, SMALL_FEED, write_tables

CONFIG = """
timezone = "America/New_York"
[[sources]]
name = "trains"
path = "trains"
late_minutes = 0
[[sources]]
name = "buses"
path = "buses"
role = "departures"
late_minutes = 0
[[terminals]]
id = "hub"
name = "Hub <b>"
stops = ["HUB"]
transfer_minutes = 2
[retime]
max_shift_minutes = 5
"""
# Route 1M has the id 10, and route 10 the id 2.
ROUTES = "route_id,agency_id,route_short_name,route_type\n10,a,1M,3\n2,a,10,3"
TODAY = {  # route, service, direction, block and calls
    "out": ("10", "wk", 0, "V1", "H1 08:00, A 08:10, B 08:15, C 08:20"),
    "back": ("10", "wk", 1, "V1", "C 08:40, H1 09:00"),
    "short": ("10", "wk", 0, "V2", "A 07:10, B 07:15"),
    "night": ("2", "sat", 0, "", "H2 24:30, B 24:45"),
}


def write_feed(folder, trips):
    heads, calls = ["trip_id,route_id,service_id,direction_id,block_id"], [CALLS.strip()]
    for trip_id, (*head, stops) in trips.items():
        heads.append(",".join(map(str, [trip_id, *head])))
        for no, (stop, time) in enumerate(map(str.split, stops.split(", "))):
            calls.append(f"{trip_id},{time}:00,{time}:00,{stop},{no}")
    calendar = CALENDAR + "wk,1,1,1,1,1,0,0,20250303,20250330\nsat,0,0,0,0,0,1,0,20250303,20250330"
    tables = {"routes": ROUTES, "calendar": calendar, "trips": "\n".join(heads), "stop_times": "\n".join(calls)}
    return write_tables(folder, SMALL_FEED | tables)


@pytest.fixture(scope="module")
def retimed(tmp_path_factory):
    """A train arrives at 08:01, so the 08:00 bus must wait until 08:03."""
    folder = tmp_path_factory.mktemp("paper")
    write_feed(folder / "buses", TODAY)
    write_feed(folder / "trains", {"train": ("2", "wk", 0, "", "C 07:50, H2 08:01")})
    (folder / "sop.toml").write_text(CONFIG, encoding="utf-8")
    sop_core.run(folder / "sop.toml")
    return folder


def printed(folder, out, *arguments):
    """By kind, and by each sheet's heading: its dates, its rows as lists of texts, and the line below."""
    words = ["print", "-c", folder / "sop.toml", "--out", out, *arguments]
    CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)

    def texts(tag, html):
        html = html.replace("\N{EN DASH}", "-")
        return [unescape(re.sub("<.*?>", "", each)) for each in re.findall(f"<{tag}(?: [^>]*)?>(.*?)</{tag}>", html)]

    return {
        page.stem: {
            texts("h2", sheet)[0]: [
                *texts("p", sheet),
                *(" | ".join(cells) for row in sheet.split("<tr") if (cells := texts("t[dh]", row))),
            ]
            for sheet in page.read_text(encoding="utf-8").split("<section")[1:]
        }
        for page in out.glob("*.html")
    }


@pytest.mark.slow
def test_a_retiming_is_printed_under_public_names_with_its_change_marked(retimed, tmp_path):
    pages, weekdays = printed(retimed, tmp_path), "Monday to Friday, 3 Mar 2025 to 28 Mar 2025."
    assert pages["timetables"] == {
        "1M to Birch / Cedar weekday": [
            weekdays,
            "Hub | Alder | Birch | Cedar | Change",
            "- | 07:10 | 07:15 | - | ",
            "08:03 | 08:13 | 08:18 | 08:23 | 3 min later",
        ],
        "1M to Hub bay 1 weekday": [weekdays, "Cedar | Hub", "08:40 | 09:00"],
        "10 to Birch saturday": ["Saturdays, 8 Mar 2025 to 29 Mar 2025.", "Hub | Birch", "00:30 | 00:45"],
    }
    assert pages["departures"]["Departures from Hub <b> weekday"][2:] == ["08:03 | 1M | Cedar | V1 | 3 min later"]
    assert pages["vehicles"]["Vehicle V1 weekday"][2:] == [
        "1M | Hub bay 1 | 08:03 was 08:00 | Cedar | 08:23 was 08:20 | 17 was 20 | 3 min later",
        "1M | Cedar | 08:40 | Hub bay 1 | 09:00 | - | ",
    ]
    assert pages["vehicles"]["Vehicle 1 (chained) saturday"][2:] == ["10 | Hub bay 2 | 24:30 | Birch | 24:45 | -"]


@pytest.mark.slow
def test_a_draft_shows_what_is_new_what_goes_and_what_changes_vehicle(retimed, tmp_path):
    draft = {name: TODAY[name] for name in ("short", "night")} | {
        "early": ("10", "wk", 0, "V2", "H1 06:00, A 06:10, B 06:15, C 06:20"),
        "copy": ("10", "wk", 1, "V2", "C 08:38, H1 08:58"),
    }
    pages = printed(retimed, tmp_path / "paper", write_feed(tmp_path / "draft", draft), "--changed")
    assert [len(pages[kind]) for kind in ("timetables", "departures", "vehicles")] == [2, 1, 2]
    _, gone, _, first, _ = pages["timetables"]["1M to Cedar / Birch weekday"]
    assert (gone, first) == ("No longer running: 08:00 from Hub.", "06:00 | 06:10 | 06:15 | 06:20 | new")
    assert pages["vehicles"]["Vehicle V1 weekday"][1] == "No longer on this vehicle: 08:00 (1M), 08:40 (1M)."
    assert pages["vehicles"]["Vehicle V2 weekday"][-1].endswith("2 min earlier, from vehicle V1")


@pytest.mark.slow
def test_a_route_is_chosen_by_its_name_and_a_wrong_choice_is_named(retimed, tmp_path):
    pages = printed(retimed, tmp_path, "--route", "10", "--stop", "Hub", "--date", "2025-03-08")
    assert [*pages["timetables"], *pages["departures"]] == ["10 to Birch saturday", "Departures from Hub saturday"]
    for *wrong, words in (
        ("--route", "1N", "no route"),
        ("--stop", "Aldr", 'Did you mean "Alder"'),
        ("--date", "2025-03-09", "no trips on 2025-03-09"),
        (retimed / "sop.toml", "first write its feed"),
    ):
        with pytest.raises(UsageError, match=words):
            printed(retimed, tmp_path, *wrong)


@pytest.mark.slow
def test_the_workbook_has_public_names_and_reads_back_by_ids(retimed):
    path = retimed / "out/published/timetables.xlsx"
    book = load_workbook(path)
    assert book["Hub <b>"]["A3"].value == "1M to Cedar"
    assert dict(zip(*list(book["Verdicts"].values)[:2], strict=True))["line_name"] == "1M to Cedar"
    rows = rows_of_file(path, load_config(retimed / "sop.toml").config)
    assert {(row.terminal_id, row.line_id, row.day_type) for row in rows} == {("hub", "10/0", "weekday")}


def dates_of(text):
    """Reads the words back, as a rider would."""
    names = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]

    def listed(part):
        for ends in re.findall(r"(\d+ \w+ \d+)(?: to (\d+ \w+ \d+))?", part):
            first, last = (datetime.strptime(each or ends[0], "%d %b %Y").date() for each in ends)
            yield from (first + timedelta(no) for no in range((last - first).days + 1))

    text, _, also = text.partition(". Also ")
    text, _, but_not = text.partition(", but not ")
    weekdays = [no for no, name in enumerate(names) if name in text] or range(7)
    if "day to " in text:
        weekdays = range(weekdays[0], weekdays[1] + 1)
    return sorted({day for day in listed(text) if day.weekday() in weekdays} - {*listed(but_not)} | {*listed(also)})


def test_the_words_give_exactly_the_dates():
    for seed in range(300):
        chance = random.Random(seed)
        weekdays, noise = chance.sample(range(7), chance.randint(1, 7)), chance.choice([0, 0.05, 0.4])
        days = [date(2025, 3, 1) + timedelta(no) for no in range(chance.randint(1, 90))]
        dates = [day for day in days if (day.weekday() in weekdays) != (chance.random() < noise)] or days
        assert dates_of(dates_in_words(dates)) == dates, seed
