-- Grain: scenario, day type. Over the lines that the base could plan. If another fails, the total is too low to show.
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
anti join (from scenarios where scenario = 'base' and status = 'failed') using (terminal_id, line_id, day_type)
group by all
order by min(scenarios.rowid)
