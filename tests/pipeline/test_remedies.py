"""Each check of a rebuild is made to fail, its remedy is followed, and the check passes. A minute's wait costs 0.2."""

import random
import re
from typing import NamedTuple

import pytest

import sop_core
from sop_core.config.checks import CHECKS
from tests.gtfs_export.feeds import CALENDAR, CALLS, SMALL_FEED, write_tables
from tests.paper_days import weekday
from tests.pipeline.test_scheduled_feeders import CONFIG as TRAINS
from tests.pipeline.test_scheduled_feeders import LATENESS, write_trains
from tests.planning.cases import stamp, times
from tests.small_region import published, write_config

pytestmark = pytest.mark.slow
HEAD = """timezone = "UTC"
run = { workers = 1 }
defaults = { wait_cost_per_hour = 12, departure_cost = 60, window = ["06:00", "10:00"] }
"""
DAYS = range(20)
HALF_HOURS = range(390, 601, 30)
COLUMNS = 'stop = "stop", time = "time", passengers = "count"'


class Setup(NamedTuple):
    """One terminal's files and keys. `records` gives a day's (minute, count) from its number and a source of chance."""

    records: object
    keys: str = f"current = {times(HALF_HOURS)}"
    source: str = ""
    second_source: str = ""
    departures: bool = False  # whether that source holds departures as run, and else boardings at a later stop


def feeders(early=10, count=lambda day, no, chance: 30):
    return lambda day, chance: [(each - early, count(day, no, chance)) for no, each in enumerate(HALF_HOURS)]


def frequent_feeders(count):
    return lambda day, chance: [(each, count(no, chance)) for no, each in enumerate(range(365, 600, 5))]


def timed(day, chance):
    """Few come on the fitted days, so the fit cuts. On the scored days, many would wait at home."""
    return [(each - chance.uniform(1, 6), 1) for each in HALF_HOURS for _ in range(6 if day < 14 else 25)]


def changed(setup, **keys):
    return lambda remedy: setup._replace(**keys)


def with_quoted(setup, pattern):
    """Pastes the setting that the remedy itself spells out."""
    return lambda remedy: setup._replace(keys=f"{setup.keys}\n{re.search(pattern, remedy)[0]}")


PLAIN, QUIET = Setup(feeders()), Setup(feeders(count=lambda *_: 2))
GUESSED = PLAIN._replace(keys=f"{PLAIN.keys}\ndeparture_cost = 50  # guess: money per departure")
AS_RUN = Setup(feeders(0), "", second_source='columns = { stop = "stop", time = "time" }', departures=True)
# The feeders come just after the vehicles are due, and nearly always before they leave.
HELD = Setup(feeders(-1.05), "", "", 'columns = { stop = "stop", time = "time", scheduled_time = "due" }', True)
PULSES = [(360, 900), (420, 100), (480, 900), (540, 100)]
HOURLY = Setup(lambda *_: PULSES, source="interval_minutes = 60")
BY_MINUTE = Setup(lambda *_: [(start + 5 * no + 4, count / 12) for start, count in PULSES for no in range(12)])
HOLE = Setup(feeders(count=lambda day, no, chance: 0 if no in (2, 3) else 30))
FULL = Setup(
    feeders(0, lambda *_: 11), f"{PLAIN.keys}\ncapacity = 10\ndeparture_cost = 900", 'recorded_at = "boarding"'
)
TIMED = Setup(timed)
SAME_FEW = Setup(lambda *_: [(380, 30), (470, 30), (590, 30)], source="counted_share = 0.2")

# By terminal id: the check, what makes it fail, and what its remedy asks for.
CASES = {
    "guess": ("prices", GUESSED, changed(GUESSED, keys=GUESSED.keys.partition("#")[0])),
    "schedule": ("same_delays", AS_RUN, changed(AS_RUN, keys=f"current = {times(each + 1 for each in HALF_HOURS)}")),
    "due": (
        "same_delays",
        AS_RUN,
        changed(AS_RUN, second_source='columns = { stop = "stop", time = "time", scheduled_time = "due" }'),
    ),
    "held": ("same_delays", HELD, changed(HELD, keys=f"current = {times(min(each + 3, 600) for each in HALF_HOURS)}")),
    "counters": (
        "counted_share",
        Setup(frequent_feeders(lambda no, chance: "" if no % 15 else 8)),
        lambda remedy: Setup(frequent_feeders(lambda no, chance: "" if no % 2 else 8)),
    ),
    "zeros": (
        "counted_share",
        Setup(frequent_feeders(lambda no, chance: chance.choice(["", 1, 2]))),
        lambda remedy: Setup(frequent_feeders(lambda no, chance: chance.choice([0, 1, 2]))),
    ),
    "omitted": (
        "counted_share",
        SAME_FEW,
        lambda remedy: Setup(
            lambda *_: [(each, 30 if each in (380, 470, 590) else "") for each in range(380, 600, 15)]
        ),
    ),
    "hourly": ("arrival_minutes", HOURLY, lambda remedy: BY_MINUTE),
    "timed": ("timed_riders", TIMED, changed(TIMED, keys=f"{TIMED.keys}\nmin_departures = 8")),
    "full": ("stranded", FULL, changed(FULL, keys=FULL.keys.replace("= 10", "= 12"))),
    "hole": ("empty_hours", HOLE, with_quoted(HOLE, r"periods = \[.*\]")),
    "mended": ("empty_hours", HOLE, lambda remedy: PLAIN),
    "cut": ("rest_of_line", QUIET, with_quoted(QUIET, r"min_departures = \d+")),
    "along": (
        "rest_of_line",
        QUIET,
        changed(QUIET, keys=f"{QUIET.keys}\nlater_stops = {{ later = 5 }}", second_source=f"columns = {{ {COLUMNS} }}"),
    ),
}
# Their remedies change the calendar, and so need runs of their own.
CALENDAR_CASES = {
    "steady_arrivals": (
        Setup(lambda day, chance: feeders(10 if day < 19 else 2)(day, chance)),
        f"calendar = {{ exclude = [{weekday(19)}] }}",
    ),
    "season": (
        Setup(feeders(count=lambda day, no, chance: 1 if day < 10 else 1.6)),
        f"calendar = {{ first_date = {weekday(10)} }}",
    ),
}


def source_of(folder, name, keys, rows):
    (folder / f"{name}.csv").write_text("\n".join(["stop,time,count,due", *(",".join(map(str, row)) for row in rows)]))
    return f'[[sources]]\nname = "{name}"\npath = "{name}.csv"\nsilent_after_days = 36500\n{keys}\n'


def run_setups(folder, setups, top=""):
    text, chance = HEAD + top + "\n", random.Random(1)
    folder.mkdir()
    for name, setup in setups.items():
        days = [(weekday(no), setup.records(no, chance)) for no in DAYS]
        rows = [(name, stamp(day, minute), count, "") for day, own in days for minute, count in own]
        text += source_of(folder, name, f"columns = {{ {COLUMNS} }}\n{setup.source}", rows)
        stops = f'{name} = ["{name}"]'
        if setup.departures:
            due = [(weekday(no), each + 1) for no in DAYS for each in HALF_HOURS[:-1]]
            rows = [(name, stamp(day, each + chance.uniform(0, 3)), 1, stamp(day, each)) for day, each in due]
            rows += [(name, stamp(weekday(no), 600), 1, stamp(weekday(no), 600)) for no in DAYS]
            text += source_of(folder, f"{name}2", f'role = "departures"\n{setup.second_source}', rows)
            stops += f', {name}2 = ["{name}"]'
        elif setup.second_source:
            rows = [("later", stamp(weekday(no), each - 5), 1, "") for no in DAYS for each in HALF_HOURS]
            text += source_of(folder, f"{name}2", f'role = "along_line"\n{setup.second_source}', rows)
        text += f'[[terminals]]\nid = "{name}"\nstops = {{ {stops} }}\n{setup.keys}\n'
    return checks_of(folder, text)


def checks_of(folder, config):
    """The outcome and the remedy, by terminal id and check."""
    sop_core.run(write_config(folder, config))
    sql = """select terminal_id, "check", outcome, remedy from verdict_checks where day_type = 'weekday'"""
    return {(terminal_id, check): found for terminal_id, check, *found in published(folder, sql)}


@pytest.fixture(scope="module")
def before(tmp_path_factory):
    setups = {name: case[1] for name, case in CASES.items()} | {name: case[0] for name, case in CALENDAR_CASES.items()}
    return run_setups(tmp_path_factory.mktemp("remedies") / "before", setups)


@pytest.fixture(scope="module")
def after(tmp_path_factory, before):
    setups = {name: follow(before[name, check][1] or "") for name, (check, _, follow) in CASES.items()}
    return run_setups(tmp_path_factory.mktemp("remedies") / "after", setups)


@pytest.mark.parametrize("name", CASES)
def test_a_remedy_for_the_files_or_the_line(before, after, name):
    key = (name, CASES[name][0])
    assert (before[key][0], after[key][0]) == ("failed", "passed")


@pytest.mark.parametrize("check", CALENDAR_CASES)
def test_a_remedy_in_the_calendar(tmp_path, before, check):
    setup, calendar = CALENDAR_CASES[check]
    after = run_setups(tmp_path / "after", {check: setup}, calendar)
    assert (before[check, check][0], after[check, check][0]) == ("failed", "passed")


def test_the_remedies_for_a_feeders_timetable(tmp_path):
    write_trains(tmp_path, later_minute=10)
    before = checks_of(tmp_path, TRAINS)
    assert before["hub", "recorded_days"][0] == before["hub", "steady_arrivals"][0] == "failed"

    first_date = re.search(r"first_date = [\d-]+", before["hub", "steady_arrivals"][1])[0]
    days = [f"2025-02-{day:02}" for day in range(3, 29)]
    rows = [f"H1,{day} 0{hour}:12,{day} 0{hour}:10" for day in days for hour in (7, 8)]
    (tmp_path / "late.csv").write_text("\n".join(["stop,time,due", *rows]))
    calendar = f"calendar = {{ {first_date}, last_date = {days[-1]} }}"
    after = checks_of(tmp_path, TRAINS.replace("25 }]", f"25 }}, {LATENESS}]") + calendar)
    assert after["hub", "recorded_days"][0] == after["hub", "steady_arrivals"][0] == "passed"


def test_the_remedies_for_a_feed_that_cannot_be_written_or_run(tmp_path):
    """The feed is in another time zone, and a route leaves both ways. These checks are listed only when they fail."""
    trips = {f"{way}{hour}": (way, hour) for way in (0, 1) for hour in (7, 8, 9)}
    calls = [
        f"{trip},0{hour}:{minute}:00,0{hour}:{minute}:00,{stop},{no}"
        for trip, (way, hour) in trips.items()
        for no, (stop, minute) in enumerate([("H1", "00"), ("AB"[way], "20")])
    ]
    tables = {
        "calendar": CALENDAR + "wk,1,1,1,1,1,0,0,20250106,20250530",
        "trips": "route_id,service_id,trip_id,direction_id\n" + "\n".join(f"r1,wk,{key},{key[0]}" for key in trips),
        "stop_times": CALLS + "\n".join(calls),
    }
    write_tables(tmp_path / "buses", SMALL_FEED | tables)
    rows = [("H1", stamp(weekday(no), each), 30, "") for no in range(5) for each in (410, 470, 530)]
    config = HEAD + source_of(tmp_path, "counts", f"columns = {{ {COLUMNS} }}", rows)
    config += '[[sources]]\nname = "buses"\nrole = "departures"\npath = "buses"\n[[terminals]]\nid = "H1"\n'
    remedy = checks_of(tmp_path, config + 'routes = ["r1"]')["H1", "feed"][1]
    config = config.replace('timezone = "UTC"', re.search(r'timezone = ".*"', remedy)[0])
    remedy = checks_of(tmp_path, config + 'routes = ["r1"]')["H1", "runnable"][1]

    ways = re.findall(r'direction = "\d"', remedy)
    lines = ", ".join(f'{{ id = "{no}", routes = ["r1"], share = 0.5, {way} }}' for no, way in enumerate(ways))
    assert not {("H1", "runnable"), ("H1", "feed")} & checks_of(tmp_path, f"{config}lines = [{lines}]").keys()
    assert (tmp_path / "out/published/gtfs.zip").exists()


def test_no_check_lacks_a_remedy_that_is_followed_here():
    followed = {*(case[0] for case in CASES.values()), *CALENDAR_CASES, "recorded_days", "runnable", "feed"}
    assert followed == {name for name, kind in CHECKS.items() if kind.of_rebuild}
