-- Grain: day type, and each of its best few changes that the planner did not force. With the trip that leads it.
with page as (
    select 3 as most_rows  -- a judgement: what fits beside the map
),

shifts as (
    select trip_shifts.*, trip_shifts.rowid as row_no, day_type
    from trip_shifts
    join dashboard_day_types on contains(', ' || day_types || ', ', ', ' || day_type || ', ')
    where not is_decided
),

leaders as (
    select *, list(trip_id) over (partition by day_type, change_no) as trip_ids
    from shifts
    qualify row_number() over (partition by day_type, change_no order by row_no) = 1
),

shares as (
    select change_no, saved_pct - lag(saved_pct, 1, 0) over (order by change_no) as gain_pct from retiming_curve
)

select leaders.*, gain_pct
from leaders
left join shares using (change_no)
qualify row_number() over (partition by day_type order by change_no) <= (select most_rows from page)
order by change_no
