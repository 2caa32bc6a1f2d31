-- Grain: line, day type. Each point is [departures, mean wait in minutes, unserved passengers], on the fitted demand.
select
    terminal_id, line_id, day_type,
    list([departures, round(mean_wait_min, 2), round(unserved, 2)] order by departures) as points
from tradeoff
where mean_wait_min is not null
group by all
