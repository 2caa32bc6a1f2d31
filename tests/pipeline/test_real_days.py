"""Falls, crowds and riders along the line, from synthetic counts to the reports. One run, a terminal for each case."""

from datetime import date

import pytest

import sop_core
from tests.paper_days import weekday
from tests.planning.cases import stamp
from tests.small_region import published

pytestmark = pytest.mark.slow
DAYS = [weekday(no) for no in range(25)]  # the last four are in April
TRIPS = (420, 450, 480, 510)
HEAD = """
timezone = "UTC"
run = { workers = 1 }
calendar = { include = [2025-03-05] }

[defaults]
capacity = 50
departure_cost = 100
wait_cost_per_hour = 10
window = ["06:30", "08:30"]
current = { every_minutes = 30, window = ["07:00", "08:30"] }

[[sources]]
name = "terminal"
path = "counts.csv"
columns = { stop = "stop", time = "time", passengers = "ons" }

[[sources]]
name = "line"
role = "along_line"
path = "counts.csv"
columns = { stop = "stop", time = "time", passengers = "ons", alightings = "offs" }
"""
# By terminal: from the day's number and the trip, who boards at the terminal and at the next stop.
RIDERS = {
    "falling": lambda no, trip: (30 if no < 15 else 3, None),
    "fallen": lambda no, trip: (30 if no < 8 else 3, None),
    "stadium": lambda no, trip: (210 if no in (23, 24) and trip == 480 else 10, None),
    "snow": lambda no, trip: (2 if no in (2, 7) else 30, None),
    "split": lambda no, trip: (own := 1 if no == 5 else 39 if no == 9 else 8 if no < 21 else 16, 40 - own),
    "unvisited": lambda no, trip: (0, 40) if no == 6 else (2, 38),
    "emptied": lambda no, trip: (4, 36 if no < 20 else 3),
    "crowded": lambda no, trip: (5, 45) if trip == 480 else (10, 5),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, config, rows = tmp_path_factory.mktemp("real"), HEAD, []
    for name, riders in RIDERS.items():
        config += f'[[terminals]]\nid = "{name}"\n'
        if riders(0, 420)[1] is not None:
            config += f"later_stops = {{ {name}-B = 5, {name}-X = 10, {name}-C = 15 }}\n"
        for no, day in enumerate(DAYS):
            for trip in TRIPS:
                first, second = riders(no, trip)
                rows += [(name, stamp(day, trip), first, 0)] if first else []
                if second is not None:
                    rows += [(f"{name}-B", stamp(day, trip + 5), second, 0)]
                    rows += [(f"{name}-C", stamp(day, trip + 15), 0, first + second)]
    # Each bus of this line is emptied and filled again, so it carries 80 riders in its 50 places.
    config += '[[terminals]]\nid = "turning"\nlater_stops = { turning-B = 5, turning-C = 15 }\n'
    for day in DAYS:
        for ready in (420, 445, 480, 510):
            rows += [("turning", stamp(day, ready), 40, 0), ("turning-B", stamp(day, ready + 5), 40, 40)]
            rows += [("turning-C", stamp(day, ready + 15), 0, 40)]
    (folder / "counts.csv").write_text("\n".join(["stop,time,ons,offs", *(",".join(map(str, row)) for row in rows)]))
    (folder / "sop.toml").write_text(config)
    sop_core.run(folder / "sop.toml")
    return folder


def left_out(folder, terminal):
    sql = f"select service_date from history where terminal_id = '{terminal}' and basis = 'left out' order by 1"
    return [day for (day,) in published(folder, sql)]


def warnings(folder, terminal):
    sql = f"select message from notes where level = 'warning' and terminal_id = '{terminal}'"
    return " ".join(message for (message,) in published(folder, sql))


def months(folder, terminal):
    trend = sop_core.query("demand_trend", folder / "sop.toml", terminal=terminal, period="month")
    return trend.select("passengers_per_day", "days_left_out").rows()


def test_a_lasting_fall_is_named_with_both_remedies_and_holds_the_verdict(folder):
    assert left_out(folder, "falling") == DAYS[15:]
    parts = ("latest 10 days in a row", "10% of the earlier", "first_date = 2025-03-24", "last_date = 2025-03-21")
    assert all(part in warnings(folder, "falling") for part in parts)
    assert "broken" not in warnings(folder, "falling")
    assert months(folder, "falling") == [(pytest.approx((15 * 120 + 6 * 12) / 21), 6), (12, 4)]
    sql = """select outcome from verdict_checks where terminal_id = 'falling' and "check" = 'season'"""
    assert published(folder, sql) == [("failed",)]


def test_once_the_fall_is_most_of_the_history_the_earlier_days_go(folder):
    assert left_out(folder, "fallen") == [day for day in DAYS[:8] if day != date(2025, 3, 5)]


def test_matches_stay_in_the_fit_and_the_trend_and_are_no_new_pattern(folder):
    assert left_out(folder, "stadium") == []
    assert "crowd far above the usual came on 2025-04-03, 2025-04-04" in warnings(folder, "stadium")
    assert months(folder, "stadium") == [(40, 0), (140, 0)]


def test_include_brings_a_day_back(folder):
    assert (DAYS[2], left_out(folder, "snow")) == (date(2025, 3, 5), [DAYS[7]])


def test_a_changed_split_between_the_stops_changes_nothing(folder):
    assert (left_out(folder, "split"), months(folder, "split")) == ([], [(pytest.approx(160), 0)] * 2)
    assert "earlier days" not in warnings(folder, "split")
    spread = sop_core.query("daily_variability", folder / "sop.toml", terminal="split")
    assert spread.select("min_passengers", "max_passengers").rows() == [pytest.approx((160, 160))]


def test_a_day_without_a_row_at_the_first_stop_is_not_missing(folder):
    sql = f"""select passengers, mean_wait_min from daily_kpis
              where terminal_id = 'unvisited' and service_date = '{DAYS[6]}' and timetable = 'current'"""
    assert (published(folder, sql), left_out(folder, "unvisited")) == ([pytest.approx((160, 0))], [])


def test_a_fall_after_the_terminal_is_not_hidden_by_borrowed_riders(folder):
    assert "(28 passengers a day, down from 160)" in warnings(folder, "emptied")


def test_the_fullest_departure_and_the_peak_are_those_of_the_whole_line(folder):
    fullest = sop_core.query("crowded_departures", folder / "sop.toml", terminal="crowded", top=1)
    assert fullest.select("departure_time", "boardings", "load_pct", "busiest_section").rows() == [
        ("08:00:00", 5, 100, "crowded-B to crowded-X")
    ]
    peak = sop_core.query("peak_demand", folder / "sop.toml", terminal="crowded")
    assert peak.select("peak_hour_passengers", "passengers_per_day").rows() == [pytest.approx((65, 95))]


def test_a_later_stop_that_no_record_has_is_named(folder):
    assert 'at its stop "crowded-X". ' in warnings(folder, "crowded")


def test_the_best_changes_know_that_riders_alight(folder):
    # 80 riders wait five minutes less, at 10 an hour.
    sql = "select changes, cost_gain from best_changes where terminal_id = 'turning'"
    assert published(folder, sql) == [("shift 07:30 to 07:25", pytest.approx(80 * 5 / 6))]
