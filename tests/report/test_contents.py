"""Cases that the demo lacks, on rows that can be checked on paper."""

from datetime import date

import duckdb

from sop_core.report import write_report
from sop_core.report.contents import read_contents
from sop_core.report.wording import figure, hours, money
from tests.published_rows import publish_rows

# Only line 1 is to be adopted, and its saving is measured from a stand-in that needs two vehicles.
ROWS = """
insert into publication (run_id, timezone, job) values ('r', 'UTC', 'rebuild');
insert into terminals (terminal_id, name, status, slot_minutes, transfer_minutes, window_start_s, window_end_s)
values ('a', 'A', 'ok', 5, 0, 0, 3600);
insert into lines (terminal_id, line_id, departure_cost, wait_cost_per_hour) values ('a', '1', 1, 1), ('a', '2', 1, 1);
insert into proposals (terminal_id, line_id, day_type, departures, history_days)
values ('a', '1', 'weekday', 0, 3), ('a', '2', 'weekday', 0, 3);
insert into verdicts (
    terminal_id, day_type, judged_as, reason, test_days, extra_unserved, line_id, verdict, cost_gain, compared_with
)
select 'a', 'weekday', 'line', 'as it is', 2, 0, * from (values
    ('1', 'adopt', 30, 'current_evened'), ('2', 'on paper', 500, 'current')
);
insert into recommended_gains (day_type, lines, cost_gain) values ('weekday', 1, 30);
insert into backtest (
    terminal_id, day_type, fit_days, test_days, passengers, unserved, departures,
    line_id, timetable, vehicles, mean_wait_min, operating_cost, waiting_cost
)
select 'a', 'weekday', 1, 2, 100, 0, 2, * from (values
    ('1', 'current', 1, 10, 40, 100), ('1', 'current_evened', 2, 8, 40, 80), ('1', 'proposed', 1, 6, 30, 60),
    ('2', 'current', 1, 60, 20, 600), ('2', 'proposed', 1, 10, 20, 100)
);
insert into history (terminal_id, day_type, service_date, basis) values
    ('a', 'weekday', '2025-03-03', 'fitted'), ('a', 'weekday', '2025-03-04', 'scored'),
    ('a', 'weekday', '2025-03-05', 'scored'), ('a', 'weekday', '2025-03-06', 'left out');
insert into daily_kpis (
    terminal_id, day_type, line_id, service_date, basis, timetable,
    passengers, mean_wait_min, operating_cost, departures
)
select 'a', 'weekday', * from (values
    ('1', '2025-03-03', 'fitted', 'current', 100, 50, 50, 2),
    ('1', '2025-03-04', 'scored', 'current', 100, 10, 40, 2), ('1', '2025-03-04', 'scored', 'proposed', 100, 4, 30, 3),
    ('2', '2025-03-04', 'scored', 'current', 300, 2, 20, 1), ('2', '2025-03-04', 'scored', 'proposed', 300, 8, 10, 1),
    ('1', '2025-03-05', 'scored', 'current', 100, 90, 90, 1), ('1', '2025-03-05', 'scored', 'proposed', 100, 1, 1, 3),
    ('2', '2025-03-05', 'scored', 'proposed', 300, 1, 1, 1), ('1', '2025-03-06', null, 'current', 1, 1, 1, 2)
);
insert into current_departures (terminal_id, line_id, service_date, departure_s) values
    ('a', '1', '2025-03-04', 1200), ('a', '1', '2025-03-04', 600), ('a', '1', '2025-03-05', 900);
insert into demand (terminal_id, line_id, service_date, slot_s, passengers) values
    ('a', '1', '2025-02-03', 0, 500), ('a', '1', '2025-03-03', 0, 10), ('a', '1', '2025-03-04', 0, 20),
    ('a', '1', '2025-03-05', 0, 60), ('a', '1', '2025-03-06', 0, 1)
"""


def test_figures_rest_on_the_right_days(tmp_path):
    publish_rows(tmp_path, ROWS)
    with duckdb.connect(tmp_path / "out/published/sop.duckdb", read_only=True) as connection:
        [day] = read_contents(connection)["days"]
        write_report(connection, tmp_path)
    total, line = day.recommended, day.lines[0]
    assert (total.current_wait_min, total.proposed_wait_min, total.cost_gain_pct) == (10, 6, 25)
    assert (total.current_operating_cost, total.proposed_operating_cost) == (40, 30)
    assert (line.row.current_vehicles, line.row.current_cost, line.row.evened_cost) == (1, 140, 120)
    assert line.arrivals.passengers == [30]
    assert (line.current.service_date, line.current.departures_s) == (date(2025, 3, 4), [600, 1200])
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "only for the 1 line to adopt" in page
    assert "today evened out: 120" in page


def test_a_timetable_keeps_empty_hours_seconds_and_hours_past_midnight():
    assert hours([85_800, 85_800, 90_030], added_s=[85_800], current_s=[85_859]) == [
        ("23", [("50", True), ("50", False)], "50"),
        ("24", [], ""),
        ("25", [("00:30", False)], ""),
    ]


def test_figures_have_no_negative_zero_and_small_amounts_keep_a_decimal():
    assert [figure(-0.04), money(-0.67), money(1234.6), money(None)] == ["0.0", "\u22120.7", "1,235", "\u2013"]
