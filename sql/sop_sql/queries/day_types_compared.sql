-- Each line's day types side by side, such as term and holidays: riders, waiting, departures and the verdict.
-- Grain: line, day type. Passengers and today's wait are of all the days that [calendar] does not exclude.
with days as (
    select
        line_key, day_type, count(*) as days, avg(passengers) as passengers_per_day,
        sum(waiting_min) / nullif(sum(waiting_passengers), 0) as wait_min
    from dashboard_days
    join dashboard_dates using (service_date)
    where not is_excluded
    group by all
)

select
    terminal_id, line_name, day_type, days, passengers_per_day,
    if(basis = 'expected', current_mean_wait_min, wait_min) as simulated_wait_min,
    current_departures, proposed_departures, verdict, wait_gain_min, cost_gain
from days
join dashboard_lines using (line_key)
join dashboard_day_types using (day_type)
left join dashboard_verdicts using (line_key, day_type)
where ($terminal is null or terminal_id = $terminal) and ($line is null or coalesce(line_id, line_name) = $line)
order by terminal_id, line_name, line_key, day_type_no
