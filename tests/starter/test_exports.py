"""`sop init` on synthetic files in the shapes that agencies export: it reads them rightly, asks, or says why not."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from sop_core.config import load_config
from sop_core.errors import MappingMismatch, SopError, UsageError
from sop_core.pipeline.preview import preview
from sop_core.starter import write_starter
from tests.gtfs_export.feeds import CALLS, SMALL_FEED, write_tables
from tests.starter.test_init import CONFIG, in_empty_folder, passengers, start  # noqa: F401


def hourly(header, *rows, name="a.csv", hours=range(6, 20), encoding="utf-8"):
    """Each of `rows` for each hour `h` of five dates `d`, so usually 70 times. A day's `n` add up to 30."""
    lines = [row.format(d=f"2025-03-{day}", h=h, n=h % 5) for day in range(17, 22) for h in hours for row in rows]
    Path(name).write_text("\n".join([header, *lines, ""]), encoding=encoding)
    return Path(name)


def answering(*answers):
    left = list(answers)
    return lambda question, options: left.pop(0)


@pytest.mark.parametrize(
    ("header", "rows", "reason"),
    [
        ("date,station,entries", ["{d},A,900"], "totals of whole days"),
        ("date,station,entries", ["{d} 05:00:00+00,S{h},900"], "totals of whole days"),
        ("date,route,revenue hours,boardings", ["{d},4,{h},900"], "totals of whole days"),
        ("station,Jan 2025,Feb 2025", ["S{h},900,800"], "totals of whole days"),
        ("date,station,period,entries", ["{d},S{h},AM Peak,9", "{d},S{h},Midday,9"], "as a range, such as 07:00-09:00"),
        ("time,stop,load", ["{d} {h}:07,A,{n}"], 'no riders.*"load" is a load'),
        ("time,temperature", ["{d} {h}:00,{n}"], "no riders.*one row for every 60 minutes"),
        ("trip,stop,departure_time", ["T{h},A,{h}:07"], "no riders, and looks like a timetable"),
        ("date,interval,station,entries", ["{d},{h}0,A,9"], '"interval" seems to number'),
        ("time,address,riders", ["{d} {h}:07,{h} Oak St {d},1"], "name no stop"),
    ],
    ids=[
        "days",
        "days in UTC",
        "hours of service",
        "months",
        "named periods",
        "loads",
        "weather",
        "timetable",
        "slots",
        "addresses",
    ],
)
def test_a_file_that_cannot_give_arrivals_is_told_why(header, rows, reason):
    with pytest.raises(SopError, match=reason):
        start(hourly(header, *rows))
    assert not CONFIG.exists()


@pytest.mark.parametrize(
    ("header", "rows", "stops", "total"),
    [
        ("card,time,station,credit", ["C{h},{d} {h}:07,A,{n}"], "A", 70),
        ("card,time,station,event", ["C{h},{d} {h}:07,A,Fare", "C{h},{d} {h}:09,A,Top up"], "A", 70),
        ("time,bus,route,run,driver", ["{d} {h}:07,70{n},R1,{n},Li", "{d} {h}:09,71,R2,1,Wu"], "R1 R2", 140),
        ("time,stop,offs_front,offs_rear", ["{d} {h}:07,A,1,2"], "A", 210),
        ("date,hour,North,South,West", ["{d},{h},{n}{n}{n},{n}{n},{n}"], "North South West", 5 * 30 * 123),
        ("month,day type,hour,stop,bus boardings", ["2025-03,Weekday,{h},A,1"], "A", 70),
        ("date,period,stop,entries", ["{d},({h:02}:30:00),A,2"], "A", 140),
        ("time,stop,entries", ["{d} {h}:00,A,20", "{d} {h}:30,A,<18"], "A", 1400),
    ],
    ids=["taps", "top-ups", "farebox", "two doors", "stops as columns", "a month", "brackets", "withheld"],
)
def test_each_person_counts_once(header, rows, stops, total):
    config, _ = start(hourly(header, *rows))
    assert " ".join(each.stop_ids[0] for each in config.terminals) == stops
    assert passengers(config) == total


def test_with_only_a_trips_start_time_its_first_stop_is_planned_against_the_trips_as_run():
    rows = ("{d},T{h},{h}:07,1,71,Quay,5,0", "{d},T{h},{h}:07,2,72,Mill,1,6")
    config, _ = start(hourly("date,trip,time,seq,stop_id,stop_name,ons,offs", *rows))
    assert (config.sources[0].recorded_at, config.terminals[0].name) == ("boarding", "Quay")
    [terminal] = preview(load_config(CONFIG)).terminals
    assert [(day.recorded, day.departures) for day in terminal.days.values()] == [(14 * 5, 14)] * 5


def test_counts_by_trip_and_stop_give_one_whole_line_and_allow_todays_gaps():
    calls = ("4,T{h},A,{h}:07,0,0", "4,T{h},B,{h}:12,5,0", "4,T{h},C,{h}:30,0,5", "9,U{h},B,{h}:01,9,0")
    path = hourly("date,route,trip,stop,time,ons,offs", *("{d}," + each for each in calls), hours=(6, 7, 9, 10))
    with pytest.raises(UsageError, match='no rows are of a route "5"'):
        start(path, line="5")
    config, _ = start(path, line="4")
    [terminal] = config.terminals
    assert [source.role for source in config.sources] == ["arrivals", "along_line", "departures"]
    assert (terminal.stop_ids, terminal.window) == (("A",), (6 * 3600, 11 * 3600))
    assert [(each.id, each.later_stops, each.max_headway_minutes) for each in terminal.lines] == [
        ("4", {"B": 5, "C": 23}, 120)
    ]
    assert passengers(config) == 5 * 4 * 5


def test_a_row_for_each_trip_plans_each_route_in_one_direction():
    rows = ("{d},4,North,{h}:07,9,9,{n}", "{d},4,South,{h}:31,7,7,{n}", "{d},12,South,{h}:12,1,1,{n}")
    config, _ = start(hourly("date,route,direction,start time,ons,offs,max load", *rows), ask=answering("South"))
    assert ([each.stop_ids for each in config.terminals], passengers(config)) == ([("4",), ("12",)], 70 * 8)


def test_the_passengers_of_each_sailing_boarded_it_even_if_it_leaves_on_the_hour():
    config, _ = start(hourly("date,departure,vessel,terminal,passengers", "{d},{h}:00,Swan,Quay,30"))
    found = [(each.role, each.recorded_at, each.interval_minutes) for each in config.sources]
    assert found == [("arrivals", "boarding", 0), ("departures", "arrival", None)]


@pytest.mark.parametrize(
    ("header", "row", "name"),
    [
        ("date,trip,stop,actual departure", "{d},T{h},A,{h}:07", "b.csv"),
        ("stop,time,route", "A,{d} {h}:07,12", "departures-2025.csv"),
    ],
    ids=["by its columns", "by its name"],
)
def test_a_log_of_departures_beside_the_counts_is_todays_timetable(header, row, name):
    log = hourly(header, row, name=name)
    starter = write_starter([hourly("time,stop,entries", "{d} {h}:00,A,9"), log], CONFIG)
    assert ([each.role for each in load_config(CONFIG).config.sources], starter.lacking) == (
        ["arrivals", "departures"],
        (),
    )


@pytest.mark.parametrize("counted_as", ["B", "QUAY  st."], ids=["a code that is another stop's id", "a name"])
def test_a_feed_knows_the_counted_stops_by_their_code_or_name(counted_as):
    tables = {
        "stops": "stop_id,stop_code,stop_name,stop_lat,stop_lon\nA,B,Quay St,40.7,-74\nB,C,Mill,40.8,-74",
        "trips": "route_id,service_id,trip_id\nr1,wk,one",
        "stop_times": CALLS + "one,8:10:00,,A,1\none,8:20:00,,B,2",
    }
    other = "C" if counted_as == "B" else "Mill"
    counts = hourly("time,stop,entries", f"{{d}} {{h}}:00,{counted_as},9", f"{{d}} {{h}}:00,{other},1")
    start(counts, write_tables(Path("feed"), SMALL_FEED | tables))
    quay = preview(load_config(CONFIG)).terminals[0]
    assert [(day.recorded, day.departures) for day in quay.days.values()] == [(14 * 9, 1)] * 5


def test_the_same_people_in_two_tables_count_once():
    pairs = hourly("time,origin,destination,riders", "{d} {h}:00,A,X,9", "{d} {h}:00,B,X,4", name="b.csv")
    config, warnings = start(hourly("time,station,entries", "{d} {h}:00,A,9", "{d} {h}:00,B,4"), pairs)
    assert (passengers(config), "b.csv is not used" in warnings) == (70 * 13, True)


def test_the_hour_after_midnight_ends_the_evening():
    config, _ = start(hourly("date,hour,stop,entries", "{d},{h},A,9", hours=[0, *range(6, 24)]))
    assert config.terminals[0].window == (6 * 3600, 25 * 3600)


def test_a_legacy_code_page_is_told_from_the_header():
    path = hourly("Дата;Время;Остановка;Вошло;Вышло", "{d};{h}:07;Вокзал;1;2", encoding="cp1251")
    config, _ = start(path)
    assert (config.terminals[0].stop_ids, passengers(config)) == (("Вокзал",), 140)


@pytest.mark.parametrize(
    ("header", "rows", "answer", "total"),
    [
        ("aeg,stop,sisse,välja", ["{d} {h}:07,A,{n}{n},{n}"], "välja", 5 * 30),
        ("month,day,hour,stop,entries", ["May,Monday,{h},A,1", "June,Monday,{h},A,2"], "June", 140),
        ("päev,tund,stop,entries", ["{d},{h},A,2"], "tund", 140),
    ],
    ids=["which count", "which month", "which hour"],
)
def test_what_cannot_be_told_is_asked_or_else_refuses_a_run(header, rows, answer, total):
    path = hourly(header, *rows)
    assert not write_starter([path], CONFIG, ask=answering("")).is_runnable
    with pytest.raises(MappingMismatch, match=r"DECIDE|columns\.time"):
        passengers(load_config(CONFIG).config)
    CONFIG.unlink()
    config, warnings = start(path, ask=answering("no such thing", answer))
    assert (passengers(config), "decide" in (warnings + CONFIG.read_text("utf-8")).lower()) == (total, False)


def test_times_in_utc_ask_for_the_zone_or_say_that_the_guess_seems_wrong(monkeypatch):
    monkeypatch.setenv("TZ", "UTC")
    path = hourly("time,stop,entries", "{d}T{h:02}:07:00Z,A,1", hours=[*range(14), 21, 22, 23])
    assert "seems wrong" in start(path)[1]
    CONFIG.unlink()
    assert start(path, ask=answering("Tokyo", "asia/tokyo"))[0].terminals[0].window == (6 * 3600, 23 * 3600)


def test_the_offered_timetable_loads_once_its_comment_is_gone():
    [lacking] = write_starter([hourly("time,stop,entries", "{d} {h}:07,A,1")], CONFIG).lacking
    assert "`current`" in lacking
    CONFIG.write_text(re.sub("# current", "current", CONFIG.read_text()))
    [times_s] = load_config(CONFIG).config.terminals[0].lines[0].current.values()
    assert times_s[:2] == (6 * 3600, 6 * 3600 + 15 * 60)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(("is_terminal", "count"), [(True, "ons"), (False, "offs")])
def test_the_command_asks_only_in_a_terminal(is_terminal, count):
    path = hourly("time,stop,ons,offs", "{d} {h}:07,A,1,2")
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"2\n")
    typed = {"stdin": terminal} if is_terminal else {"input": b"2\n"}
    command = [sys.executable, "-m", "sop_flows", "init", path]
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=terminal, check=True, timeout=120, **typed)
    os.close(keyboard)
    os.close(terminal)
    assert load_config(CONFIG).config.sources[0].columns.passengers == count
