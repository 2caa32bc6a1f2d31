-- Recorded passengers per day, week by week or month by month.
-- Grain: terminal, day type, period. Every recorded day counts, and days_left_out says how many no proposal learns from.
with day_types as (
    select distinct service_date, day_type from daily_kpis where day_type is not null
),

days as (
    select terminal_id, day_type, service_date, date_trunc($period, service_date)::date as period_start, recorded, basis
    from passenger_counts
    join day_types using (service_date)
    left join (select terminal_id, service_date, basis from history) using (terminal_id, service_date)
    where terminal_id = coalesce($terminal, terminal_id) and day_type = coalesce($day_type, day_type)
),

at_terminal as (
    select
        terminal_id, day_type, period_start,
        count(*) as days, count(*) filter (basis = 'left out') as days_left_out, avg(recorded) as at_terminal
    from days
    group by all
),

by_line as (
    select terminal_id, day_type, period_start, line_id, count(*) as counted_days, avg(later_counts.recorded) as riders
    from days
    join later_counts using (terminal_id, service_date)
    group by all
),

-- A line's later stops count in a period if most of its days have counts there.
along_lines as (
    select terminal_id, day_type, period_start, list(line_id order by line_id) as line_ids, sum(riders) as later
    from by_line
    join at_terminal using (terminal_id, day_type, period_start)
    where 2 * counted_days > days
    group by all
)

-- The change is from the last period with data. It is the terminal's if the two do not count the same lines.
select
    terminal_id, day_type, period_start, days,
    at_terminal + coalesce(later, 0) as passengers_per_day,
    100 * if(
        coalesce(line_ids = lag(line_ids) over earlier, false),
        (at_terminal + later) / nullif(lag(at_terminal + later) over earlier, 0),
        at_terminal / nullif(lag(at_terminal) over earlier, 0)
    ) - 100 as change_pct,
    days_left_out,
    if(later is null, 'terminal', 'whole line') as counted_at,
    at_terminal as terminal_passengers_per_day
from at_terminal
left join along_lines using (terminal_id, day_type, period_start)
window earlier as (partition by terminal_id, day_type order by period_start)
order by terminal_id, day_type, period_start
