-- No departure carries more than it has room for.
select format('{}, line {}, on {}: a {} departure is over capacity', terminal_id, line_id, service_date, timetable)
from daily_kpis
where max_load_pct > 100.001
union all
select format('{}, line {}, on {}: {} boards too many', terminal_id, line_id, service_date, departure_time)
from daily_departures
join capacity_rules using (terminal_id, line_id)
where departure_s >= first_s and departure_s < end_s and boardings > capacity + 1e-3
