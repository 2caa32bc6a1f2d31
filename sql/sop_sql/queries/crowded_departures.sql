-- The fullest departures of today's timetable.
-- Grain: departure on a day. Boardings come from the replay. The load is of the all-day capacity, which periods may vary.
select
    terminal_id, line_id, service_date, departure_time, boardings,
    capacity as all_day_capacity, 100 * boardings / capacity as load_pct
from current_departures
join lines using (terminal_id, line_id)
where terminal_id = coalesce($terminal, terminal_id) and line_id = coalesce($line, line_id)
order by round(load_pct, 6) desc nulls last, round(boardings, 6) desc, service_date desc, departure_s, terminal_id, line_id
limit $top
