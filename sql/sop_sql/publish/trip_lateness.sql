-- Fills `trip_lateness`. Needs publish/clock, and the day types of `dashboard_dates`.
insert into published.trip_lateness by name
with timed as (
    select *, 'arrival' as event from recorded_lateness
    union all by name
    select *, 'departure' as event from distinct_records where role = 'departures' and late_s is not null
),

-- A vehicle may have a record for each door or rider. Its first measured arrival counts, or its last departure.
calls as (
    select
        source_rank, terminal_id, service_date, event, coalesce(route_name, route) as route, direction, trip_id,
        round(scheduled_s)::integer as due_s, bool_and(is_prediction) as is_predicted,
        first(late_s order by is_prediction, if(event = 'arrival', late_s, -late_s)) / 60 as late_min
    from timed
    join source_stops using (source_rank, stop)
    group by all
)

select
    source, terminal_id, day_type, event, route, direction,
    if(count(distinct trip_id) = 1, min(trip_id), null) as trip_id, due_s as scheduled_s, clock(due_s) as scheduled_time,
    count(distinct service_date) as days,
    count(distinct service_date) filter (round(late_min, 6) > 5) as late_days,
    count(distinct service_date) filter (is_predicted) as predicted_days,
    round(avg(late_min), 6) as mean_late_min, median(late_min) as median_late_min,
    quantile_disc(late_min, 0.9) as p90_late_min, max(late_min) as max_late_min
from calls
join (select distinct source_rank, source from active_loads) using (source_rank)
join published.dashboard_dates using (service_date)
group by source, terminal_id, day_type, event, route, direction, due_s
order by source, terminal_id, day_type, event, due_s, route, direction
