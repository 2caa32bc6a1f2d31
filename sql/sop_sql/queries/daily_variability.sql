-- How much a line's passengers vary from day to day.
-- Grain: line, day type. Over the days that the proposal learns from. variation_pct is the standard deviation over the mean.
with at_terminal as (
    select terminal_id, line_id, day_type, service_date, sum(demand.passengers) as passengers
    from demand
    join history using (terminal_id, service_date)
    where basis <> 'left out'
        and terminal_id = coalesce($terminal, terminal_id)
        and line_id = coalesce($line, line_id)
        and day_type = coalesce($day_type, day_type)
    group by all
),

later as (
    select terminal_id, line_id, service_date, max(later_passengers) as later
    from daily_kpis
    semi join (from later_counts where is_used) using (terminal_id, line_id, service_date)
    group by all
),

marked as (
    select *, avg((later is not null)::integer) over (partition by terminal_id, line_id, day_type) > 0.5 as is_whole
    from at_terminal
    left join later using (terminal_id, line_id, service_date)
),

-- Where most days have counts along the line, those days count, with all their riders. Borrowed riders never vary.
days as (
    select * replace (passengers + if(is_whole, later, 0) as passengers) from marked where later is not null or not is_whole
)

select
    terminal_id, line_id, day_type,
    count(*) as days,
    avg(passengers) as mean_passengers,
    min(passengers) as min_passengers,
    max(passengers) as max_passengers,
    stddev_samp(passengers) as stddev_passengers,
    100 * stddev_passengers / nullif(mean_passengers, 0) as variation_pct,
    if(bool_or(is_whole), 'whole line', 'terminal') as counted_at
from days
group by terminal_id, line_id, day_type
order by variation_pct desc nulls last, terminal_id, line_id, day_type
