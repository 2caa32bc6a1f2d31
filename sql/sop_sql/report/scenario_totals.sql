-- Grain: scenario, day type. The page shows no total for a scenario in which a line failed, since it would look cheap.
select
    scenario, day_type,
    count(*) filter (status = 'failed') as failed_lines,
    min(reason) as reason,
    if(bool_and(basis = 'scored'), 'scored', 'fitted') as basis,
    sum(departures) as departures,
    sum(passengers) as passengers,
    sum(mean_wait_min * passengers) / nullif(sum(passengers), 0) as mean_wait_min,
    sum(unserved) as unserved,
    sum(operating_cost) as operating_cost,
    sum(operating_cost + waiting_cost) as cost
from scenarios
group by all
order by min(rowid)
