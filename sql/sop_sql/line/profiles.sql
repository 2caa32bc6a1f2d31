-- Grain: group of riders after the terminal, in the window of a wanted terminal-day. The cells are those of demand/profiles.
select day_no::bigint * $steps + floor((ready_s - window_start_s) / $step_s)::bigint as cell, passengers
from (select *, (start_s + end_s) / 2 as ready_s from later_riders)
semi join followed_lines using (terminal_no, line_no)
join wanted using (terminal_no, service_date)
join terminal_windows using (terminal_no)
where service_date between $first_date and $last_date and ready_s between window_start_s and window_end_s
