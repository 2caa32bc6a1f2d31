-- Every recorded passenger is in the demand or counted apart, and every replay accounts for the demand.
with replayed as (
    select terminal_id, service_date, timetable, sum(passengers - later_passengers) as passengers, count(*) as line_count
    from daily_kpis
    group by all
),

slots as (
    select terminal_id, service_date, sum(passengers) as in_slots
    from demand
    where service_date > getvariable('checked_until')
    group by all
),

boarded as (
    select terminal_id, line_id, service_date, sum(boardings) as boardings from daily_departures group by all
)

select format('{} on {}: the records do not add up to the demand', terminal_id, service_date)
from passenger_counts
left join slots using (terminal_id, service_date)
where service_date > getvariable('checked_until')
    and abs(recorded + estimated - replaced + fed - before_window - after_window - no_line - coalesce(in_slots, 0))
    > 1e-3 + 1e-9 * recorded
union all
select format('{} on {}: the {} replay has other passengers than the demand', terminal_id, service_date, timetable)
from replayed
join passenger_counts using (terminal_id, service_date)
join (select terminal_id, count(*) as line_count from lines group by all) using (terminal_id, line_count)
where abs(passengers - in_demand) > 1e-3 + 1e-9 * in_demand
union all
select format('{}, line {}, on {}: boardings and unserved are not the passengers', terminal_id, line_id, service_date)
from daily_kpis
left join boarded using (terminal_id, line_id, service_date)
-- The boardings are the terminal's, while some of the unserved may be at later stops.
where timetable = 'hindsight' and coalesce(boardings, 0) + unserved - (passengers - later_passengers)
    not between -1e-3 - 1e-9 * passengers and least(unserved, later_passengers) + 1e-3 + 1e-9 * passengers
union all
select format('{}, line {}, on {}: the optimum has no KPIs', terminal_id, line_id, service_date)
from solves
anti join (from daily_kpis where timetable = 'hindsight') using (terminal_id, line_id, service_date)
where status in ('optimal', 'feasible')
