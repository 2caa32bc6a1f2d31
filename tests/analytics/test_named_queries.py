"""Each named query, on the rows of conftest.py."""

from datetime import date

import pytest

from sop_core import UsageError, query
from tests.published_rows import publish_rows


def march(day):
    return date(2025, 3, day)


def test_worst_waits_rank_the_days_of_one_timetable(config):
    def days(**parameters):
        return query("worst_waits", config, **parameters).select("line_id", "service_date", "p95_wait_min").rows()

    assert days() == [("1", march(4), 31), ("3", march(3), 20), ("1", march(3), 12)]
    assert days(terminal="a", top=1) == [("1", march(4), 31)]
    assert days(line=3) == [("3", march(3), 20)]
    assert days(timetable="proposed", day_type="weekday") == [("1", march(10), 99)]


def test_crowded_departures_rank_by_load_and_put_unlimited_vehicles_last(config):
    rows = query("crowded_departures", config).select("line_id", "departure_time", "boardings", "load_pct").rows()
    assert rows == [("2", "07:30:00", 19, 95), ("1", "07:00:00", 40, 80), ("3", "08:00:00", 70, None)]


def test_peak_demand_is_the_busiest_hour_of_the_mean_sound_day(config):
    # The mean day is 10, 30, 50, 10 in half hours.
    assert query("peak_demand", config).rows() == [("a", "1", "weekday", "06:30:00", "07:00:00", 80, 100, 80)]


def test_the_peak_hour_is_an_hour_on_slots_that_do_not_divide_one(tmp_path):
    rows = """insert into terminals (terminal_id, slot_minutes) values ('a', 45);
        insert into history (terminal_id, day_type, service_date, basis)
        values ('a', 'weekday', '2025-03-03', 'fitted');
        insert into demand select 'a', '1', '2025-03-03', 2700 * range, range::varchar, 45 from range(4)"""
    assert query("peak_demand", publish_rows(tmp_path, rows))["peak_hour_passengers"].to_list() == [pytest.approx(60)]


def test_demand_trend_compares_periods_with_every_recorded_day(config):
    assert query("demand_trend", config, terminal="a").rows() == [
        ("a", "weekday", march(3), 3, pytest.approx(205 / 3), None, 1, "terminal", pytest.approx(205 / 3)),
        ("a", "weekday", march(10), 1, 150, pytest.approx(100 * (450 / 205 - 1)), 0, "terminal", 150),
    ]
    assert query("demand_trend", config, terminal="a", period="month").rows() == [
        ("a", "weekday", march(1), 4, 355 / 4, None, 1, "terminal", 355 / 4)
    ]


def test_a_survey_along_the_line_is_no_jump_in_the_trend(tmp_path):
    rows = """insert into terminals (terminal_id) values ('a');
        insert into passenger_counts (terminal_id, service_date, recorded)
        values ('a', '2025-03-03', 10), ('a', '2025-03-10', 12), ('a', '2025-03-17', 30);
        insert into daily_kpis (service_date, day_type) select service_date, 'weekday' from passenger_counts;
        insert into later_counts values ('a', '1', '2025-03-10', 88, true), ('a', '1', '2025-03-17', 80, true)"""
    trend = query("demand_trend", publish_rows(tmp_path, rows)).select("passengers_per_day", "change_pct", "counted_at")
    assert trend.rows() == [
        (10, None, "terminal"),
        (100, pytest.approx(20), "whole line"),
        (110, pytest.approx(10), "whole line"),
    ]


def test_a_run_that_lacks_the_newer_tables_is_still_queried(tmp_path):
    config = publish_rows(tmp_path, "drop table later_counts; drop table departure_loads; drop table later_demand")
    for name in ("demand_trend", "crowded_departures", "peak_demand", "daily_variability"):
        assert query(name, config).is_empty()


def test_savings_count_losses_too_and_leave_out_the_price_of_the_unserved(config):
    assert query("savings_by_terminal", config).rows() == [
        ("a", "weekday", 2, 2, "adopt, keep current", 5, 50, -20, 70, -2),
        ("b", "weekday", 1, 0, "no current timetable", None, None, None, None, None),
    ]


def test_daily_variability_is_over_the_sound_days(config):
    assert query("daily_variability", config).rows() == [("a", "1", "weekday", 3, 100, 80, 120, 20, 20, "terminal")]


def test_data_coverage_counts_gaps_and_lists_a_terminal_without_data(config):
    # Terminal a: 300 in the demand, of 355 recorded - 10 replaced + 55 fed.
    assert query("data_coverage", config).rows() == [
        ("a", "ok", march(3), march(10), 4, 4, 3, 1, 75),
        ("b", "ok", march(3), march(3), 1, 0, 0, 0, 100),
        ("c", "failed", None, None, 0, None, 0, 0, None),
    ]


def test_changes_between_runs_list_the_times_in_order(config):
    assert query("changes_between_runs", config).rows() == [
        ("a", "1", "weekday", "r1", 2, 1, "06:00:00 07:30:00", "07:00:00"),
        ("b", "3", "sunday", "r1", 0, 1, None, "08:00:00"),
    ]


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("worst_wait", {}, 'Did you mean "worst_waits"'),
        ("verdicts", {}, '"from verdicts"'),
        ("worst_waits", {"termnal": "a"}, 'Did you mean "terminal"'),
        ("worst_waits", {"terminal": "a' or 1=1 --"}, "Choose from: a, b, c"),
        ("worst_waits", {"top": "2.6"}, "whole number"),
        ("demand_trend", {"period": "day"}, "month, week"),
    ],
)
def test_a_mistyped_name_or_parameter_is_refused(config, name, parameters, message):
    with pytest.raises(UsageError, match=message):
        query(name, config, **parameters)


def test_waiting_by_month_weighs_by_riders_and_compares_only_like_with_like(tmp_path):
    rows = """insert into passenger_counts (terminal_id, service_date, recorded) values
            ('a', '2025-01-06', 10), ('a', '2025-01-07', 30), ('a', '2025-02-03', 30), ('a', '2025-03-03', 30),
            ('b', '2025-02-03', 10), ('b', '2025-03-03', 10);
        insert into later_counts values ('a', '1', '2025-03-03', 70, true);
        insert into daily_kpis (terminal_id, service_date, day_type, timetable, passengers, mean_wait_min)
        select terminal_id, service_date, 'weekday', timetable, recorded, if(timetable = 'current', 120 / recorded, 1)
        from passenger_counts, (values ('current'), ('hindsight')) as both_of(timetable)"""
    months = query("waiting_by_month", publish_rows(tmp_path, rows)).drop("day_type").rows()
    assert months[:6] == [
        ("(all)", "2025-01", 2, 40, 20, None, 6, None, "terminal"),
        ("(all)", "2025-02", 1, 40, 40, None, 6, None, "terminal"),
        ("(all)", "2025-03", 1, 110, 110, None, 6, None, "mixed"),
        ("a", "2025-01", 2, 40, 20, None, 6, None, "terminal"),
        ("a", "2025-02", 1, 30, 30, 50, 4, -2, "terminal"),
        ("a", "2025-03", 1, 100, 100, None, 4, None, "whole line"),
    ]
