-- Grain: day type, total departures. Far from the chosen total, the price of the unserved would flatten the rest of a chart.
with chart as (
    select 2 as reach  -- times the chosen total. A judgement, which puts that total in the middle
)

select day_type, departures, round(total_cost, 2) as total_cost, chosen
from regional_curve
cross join chart
qualify regional_curve.total_cost <= reach * max(regional_curve.total_cost) filter (chosen) over (partition by day_type)
    and departures <= reach * max(departures) filter (chosen) over (partition by day_type)
order by day_type, departures
