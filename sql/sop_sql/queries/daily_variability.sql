-- How much a line's passengers vary from day to day.
-- Grain: line, day type. Over the days that the proposal learns from. variation_pct is the standard deviation over the mean.
with days as (
    select terminal_id, line_id, day_type, service_date, sum(demand.passengers) as passengers
    from demand
    join history using (terminal_id, service_date)
    where basis <> 'left out'
        and terminal_id = coalesce($terminal, terminal_id)
        and line_id = coalesce($line, line_id)
        and day_type = coalesce($day_type, day_type)
    group by all
)

select
    terminal_id, line_id, day_type,
    count(*) as days,
    avg(passengers) as mean_passengers,
    min(passengers) as min_passengers,
    max(passengers) as max_passengers,
    stddev_samp(passengers) as stddev_passengers,
    100 * stddev_passengers / nullif(mean_passengers, 0) as variation_pct
from days
group by terminal_id, line_id, day_type
order by variation_pct desc nulls last, terminal_id, line_id, day_type
