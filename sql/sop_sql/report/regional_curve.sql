-- Grain: day type, total departures. Far from the chosen total, the price of the unserved would flatten the rest of a chart.
select day_type, departures, round(total_cost, 2) as total_cost, chosen
from regional_curve
qualify regional_curve.total_cost <= 2 * max(regional_curve.total_cost) filter (chosen) over (partition by day_type)
    and departures <= 2 * max(departures) filter (chosen) over (partition by day_type)
order by day_type, departures
