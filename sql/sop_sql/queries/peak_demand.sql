-- The busiest hour of each line, with the riders after its terminal where they are known.
-- Grain: line, day type. A mean over the days that the proposal learns from. The hour is the one that ends at last_slot_time.
with at_terminal as (
    select terminal_id, line_id, day_type, slot_s, slot_time, avg(demand.passengers) as passengers
    from demand
    join history using (terminal_id, service_date)
    where basis <> 'left out'
        and terminal_id = coalesce($terminal, terminal_id)
        and line_id = coalesce($line, line_id)
        and day_type = coalesce($day_type, day_type)
    group by all
),

mean_day as (
    select at_terminal.* replace (at_terminal.passengers + coalesce(later_demand.passengers, 0) as passengers)
    from at_terminal
    left join later_demand using (terminal_id, line_id, day_type, slot_s)
),

hours as (
    select
        terminal_id, line_id, day_type,
        min(slot_time) over last_hour as first_slot_time,
        slot_time as last_slot_time,
        -- Where slots do not divide the hour, only a part of the first is in it.
        sum(passengers) over last_hour
            - first(passengers) over last_hour * greatest(count(*) over last_hour - 60 / slot_minutes, 0)
            as peak_hour_passengers,
        sum(passengers) over (partition by terminal_id, line_id, day_type) as passengers_per_day
    from mean_day
    join terminals using (terminal_id)
    window last_hour as (partition by terminal_id, line_id, day_type order by slot_s range 3599 preceding)
)

select *, 100 * peak_hour_passengers / passengers_per_day as peak_hour_pct
from hours
where passengers_per_day > 0
qualify row_number() over (
    partition by terminal_id, line_id, day_type order by round(peak_hour_passengers, 6) desc, last_slot_time
) = 1
order by peak_hour_passengers desc, terminal_id, line_id, day_type
