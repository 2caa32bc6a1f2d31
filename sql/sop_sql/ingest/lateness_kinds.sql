-- Grain: source of realtime updates. How many arrivals were observed, how many predicted, and how long before.
select
    source,
    count(*) filter (not is_prediction) as observed,
    count(*) filter (is_prediction) as predicted,
    greatest(
        median(
            epoch(timezone($zone, service_date + interval 12 hour)) - 43200 + time_s - epoch(reported_at)
        ) filter (is_prediction) / 60,
        0
    ) as ahead_min
from (select distinct source, source_rank from active_loads where standard = 'gtfs-realtime')
left join realtime_words using (source_rank)
group by all
order by all
