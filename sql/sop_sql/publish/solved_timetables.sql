-- Grain: line and occasion, which is a day type for a proposal and a date after `checked_until` for a day's optimum.
with proposed as (
    select terminal_id, line_id, day_type, list(departure_s) as departures_s from timetables where not stale group by all
),

daily as (
    select terminal_id, line_id, service_date, list(departure_s) as departures_s
    from daily_departures
    where service_date > getvariable('checked_until')
    group by all
)

select terminal_id, day_type, day_type, true, line_id, list_sort(coalesce(departures_s, []))
from proposals
left join proposed using (terminal_id, line_id, day_type)
union all
select terminal_id, service_date::varchar, coalesce(day_type, ''), false, line_id, list_sort(coalesce(departures_s, []))
from solves
left join daily using (terminal_id, line_id, service_date)
left join day_types using (service_date)
where status in ('optimal', 'feasible') and service_date > getvariable('checked_until')
order by 1, 2, 4
