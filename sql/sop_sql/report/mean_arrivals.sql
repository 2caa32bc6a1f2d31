-- Grain: line, day type. Passengers in each slot of a mean day, over the days that the proposal learns from.
with mean_day as (
    select terminal_id, line_id, day_type, slot_s, avg(demand.passengers) as passengers
    from demand
    join history using (terminal_id, service_date)
    where basis <> 'left out' and service_date >= (select min(service_date) from history)
    group by all
)

select terminal_id, line_id, day_type, min(slot_s) as first_slot_s, list(round(passengers, 3) order by slot_s) as passengers
from mean_day
group by all
