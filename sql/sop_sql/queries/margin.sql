-- What one more departure or vehicle would buy, and what one fewer would cost.
-- Grain: day type, change, line, period. The best of each change by net gain, while today's other departures stay as they are.
with best as (
    select *, row_number() over (partition by day_type, change order by rank) as place
    from margin
    where terminal_id = coalesce($terminal, terminal_id)
        and line_id = coalesce($line, line_id)
        and day_type = coalesce($day_type, day_type)
    order by place, days desc, day_type, change desc
    limit $top
)

select
    day_type, change, rank, terminal_id, line_id, vehicles_change, operating_cost_change, waiting_change_hours,
    unserved_change, net_gain, net_gain_low, net_gain_high, breaks, failed_checks, times
from best
order by max(days) over (partition by day_type) desc, day_type, change desc, rank
