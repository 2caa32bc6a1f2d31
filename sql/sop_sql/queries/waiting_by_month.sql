-- Recorded riders, and their simulated wait under today's timetable, month by month.
-- Grain: day type, terminal, month. With several terminals, the rows of "(all)" come first and add them up.
-- Empty: it needs a rebuild. A retiming has no waits by date.
with along_lines as (
    select terminal_id, service_date, list(line_id order by line_id)::varchar as counted_lines, sum(recorded) as later
    from later_counts
    group by all
),

waits as (
    select
        terminal_id, service_date, any_value(day_type) as day_type,
        sum(passengers * mean_wait_min) filter (timetable = 'current') as waited_min,
        sum(passengers) filter (timetable = 'current' and mean_wait_min is not null) as waiting
    from daily_kpis
    group by terminal_id, service_date
),

days as (
    select
        terminal_id, day_type, strftime(service_date, '%Y-%m') as month, service_date, waited_min, waiting,
        recorded + coalesce(later, 0) as riders, coalesce(counted_lines, '') as counted_lines
    from passenger_counts
    join waits using (terminal_id, service_date)
    left join along_lines using (terminal_id, service_date)
    where terminal_id = coalesce($terminal, terminal_id) and day_type = coalesce($day_type, day_type)
),

-- A mean day is one on which the month's usual lines are counted, so that a survey along a line is no jump.
usual as (
    select terminal_id, day_type, month, counted_lines as usual_lines
    from days
    group by terminal_id, day_type, month, counted_lines
    qualify row_number() over (partition by terminal_id, day_type, month order by count(*) desc, counted_lines desc) = 1
),

by_terminal as (
    select
        terminal_id, day_type, month, usual_lines as counted, count(*) as days, sum(riders) as riders,
        avg(riders) filter (counted_lines = usual_lines) as riders_per_day, sum(waited_min) as waited_min,
        sum(waiting) as waiting, if(usual_lines = '', 'terminal', 'whole line') as counted_at, false as is_total
    from days
    join usual using (terminal_id, day_type, month)
    group by all
),

region as (
    select
        '(all)' as terminal_id, day_type, month, list(terminal_id || counted order by terminal_id)::varchar as counted,
        max(days) as days, sum(columns('^(riders|riders_per_day|waited_min|waiting)$')),
        if(min(counted_at) = max(counted_at), min(counted_at), 'mixed') as counted_at, true as is_total
    from by_terminal
    where (select count(distinct terminal_id) from by_terminal) > 1
    group by day_type, month
)

-- A change is from the last month with data, and is empty if that did not count the same terminals and lines.
select
    terminal_id, day_type, month, days, riders, riders_per_day,
    if(counted = lag(counted) over earlier, 100 * riders_per_day / nullif(lag(riders_per_day) over earlier, 0) - 100, null)
        as riders_change_pct,
    waited_min / nullif(waiting, 0) as simulated_wait_min,
    if(counted = lag(counted) over earlier, simulated_wait_min - lag(simulated_wait_min) over earlier, null) as wait_change_min,
    counted_at
from (from by_terminal union all by name from region)
left join dashboard_day_types using (day_type)
window earlier as (partition by is_total, terminal_id, day_type order by month)
order by is_total desc, terminal_id, day_type_no, day_type, month
