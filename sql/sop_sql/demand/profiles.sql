-- Grain: group of passengers in the window of a wanted terminal-day. Each day has $steps cells of $step_s seconds.
-- A timetable's riders stand where they are due, or else a gap in the records of lateness would look like a new timetable.
select day_no::bigint * $steps + floor((ready_s - window_start_s) / $step_s)::bigint as cell, passengers
from (select *, coalesce(if(is_from_timetable, due_s, null), (start_s + end_s) / 2) as ready_s from terminal_arrivals)
join wanted using (terminal_no, service_date)
join terminal_windows using (terminal_no)
where service_date between $first_date and $last_date and ready_s between window_start_s and window_end_s
