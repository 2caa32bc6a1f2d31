-- The proposed departures that were added or removed since the run published before.
-- Grain: line, day type. A line that did not change has no row. A moved departure is one removed and one added.
select
    terminal_id, line_id, day_type, previous_run_id,
    count(*) filter (change = 'added') as added,
    count(*) filter (change = 'removed') as removed,
    string_agg(departure_time, ' ' order by departure_s) filter (change = 'added') as added_times,
    string_agg(departure_time, ' ' order by departure_s) filter (change = 'removed') as removed_times
from timetable_changes
where terminal_id = coalesce($terminal, terminal_id)
    and line_id = coalesce($line, line_id)
    and day_type = coalesce($day_type, day_type)
group by all
order by all
