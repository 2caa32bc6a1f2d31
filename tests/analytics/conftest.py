import pytest

from tests.published_rows import publish_rows

# Terminal a has lines 1 and 2, b has line 3, and c has no data. 3 March 2025 is a Monday. The 5th is a broken day.
ROWS = """
insert into terminals (terminal_id, status) values ('a', 'ok'), ('b', 'ok'), ('c', 'failed');
insert into lines (terminal_id, line_id, capacity) values ('a', '1', 50), ('a', '2', 20), ('b', '3', null);
insert into history (terminal_id, day_type, service_date, basis) values
    ('a', 'weekday', '2025-03-03', 'fitted'), ('a', 'weekday', '2025-03-04', 'fitted'),
    ('a', 'weekday', '2025-03-05', 'left out'), ('a', 'weekday', '2025-03-10', 'scored');
insert into passenger_counts (terminal_id, service_date, recorded, replaced, fed, in_demand) values
    ('a', '2025-03-03', 90, 0, 0, 80), ('a', '2025-03-04', 110, 0, 0, 100), ('a', '2025-03-05', 5, 0, 0, 5),
    ('a', '2025-03-10', 150, 10, 55, 115), ('b', '2025-03-03', 10, 0, 0, 10);
insert into demand
select 'a', '1', day::date, 21600 + 1800 * (slot - 1),
    ['06:00:00', '06:30:00', '07:00:00', '07:30:00'][slot], people[slot]
from (values
    ('2025-03-03', [10, 20, 40, 10]), ('2025-03-04', [10, 30, 50, 10]), ('2025-03-05', [900, 0, 0, 0]),
    ('2025-03-10', [10, 40, 60, 10])
) as days(day, people), range(1, 5) as slots(slot);
insert into daily_kpis (terminal_id, line_id, service_date, day_type, timetable, p95_wait_min) values
    ('a', '1', '2025-03-03', 'weekday', 'current', 12), ('a', '1', '2025-03-04', 'weekday', 'current', 31),
    ('a', '1', '2025-03-05', 'weekday', 'current', null), ('a', '1', '2025-03-10', 'weekday', 'proposed', 99),
    ('b', '3', '2025-03-03', 'weekday', 'current', 20);
insert into current_departures values
    ('a', '1', '2025-03-03', 25200, '07:00:00', 40), ('a', '2', '2025-03-03', 27000, '07:30:00', 19),
    ('b', '3', '2025-03-03', 28800, '08:00:00', 70);
insert into verdicts (terminal_id, line_id, day_type, verdict, test_days, cost_gain) values
    ('a', '1', 'weekday', 'adopt', 6, 70), ('a', '2', 'weekday', 'keep current', 5, -20),
    ('b', '3', 'weekday', 'no current timetable', 6, null);
insert into backtest (terminal_id, line_id, day_type, timetable, operating_cost, waiting_cost, unserved, total_cost)
values
    ('a', '1', 'weekday', 'current', 100, 200, 2, 9300), ('a', '1', 'weekday', 'proposed', 130, 100, 0, 230),
    ('a', '1', 'weekday', 'hindsight', 100, 10, 0, 110), ('a', '2', 'weekday', 'current', 60, 40, 0, 100),
    ('a', '2', 'weekday', 'proposed', 50, 70, 0, 120), ('b', '3', 'weekday', 'proposed', 10, 10, 0, 20);
insert into timetable_changes values
    ('a', '1', 'weekday', 27000, '07:30:00', 'added', 'r1'), ('a', '1', 'weekday', 21600, '06:00:00', 'added', 'r1'),
    ('a', '1', 'weekday', 25200, '07:00:00', 'removed', 'r1'), ('b', '3', 'sunday', 28800, '08:00:00', 'removed', 'r1')
"""


@pytest.fixture(scope="package")
def config(tmp_path_factory):
    return publish_rows(tmp_path_factory.mktemp("it's known"), ROWS)
