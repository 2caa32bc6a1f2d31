-- Grain: line, day type, period, from the first to the last with a departure. `label` is short enough to head a column.
select
    frequencies.*,
    if(
        period_start_s % 3600 = 0 and period_end_s - period_start_s = 3600,
        period_start_time[:2], period_start_time[:5] || '-' || period_end_time[:5]
    ) as label
from frequencies
join lines using (terminal_id, line_id)
window line as (partition by terminal_id, line_id, day_type)
qualify period_start_s
    between min(period_start_s) filter (departures > 0 or current_departures > 0) over line
    and max(period_start_s) filter (departures > 0 or current_departures > 0) over line
order by list_position((select list(day_type order by day_type_no) from dashboard_day_types), day_type) nulls last, day_type, lines.rowid, period_start_s
