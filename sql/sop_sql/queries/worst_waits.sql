-- The days on which passengers waited longest.
-- Grain: line, day. Ranked by the wait within which 95% leave. A proposal's wait is tested only where basis is scored.
select
    terminal_id, line_id, service_date, day_type, timetable, basis,
    passengers, mean_wait_min, p95_wait_min, max_wait_min, unserved
from daily_kpis
where timetable = $timetable
    and p95_wait_min is not null
    and terminal_id = coalesce($terminal, terminal_id)
    and line_id = coalesce($line, line_id)
    and ($day_type is null or day_type = $day_type)
order by p95_wait_min desc, terminal_id, line_id, service_date
limit $top
