-- The rows of `demand` for the days after $kept_until, in order of date.
with new_days as not materialized (from line_days where service_date > $kept_until),

grids as (
    select *, [clock(time_s) for time_s in times_s] as times
    from (
        select distinct first_slot_s, slot_length_s, len(demand) as slots,
            range(first_slot_s, first_slot_s + slots * slot_length_s, slot_length_s)::integer[] as times_s
        from new_days
    )
)

select
    terminal_id, line_id, service_date, unnest(times_s) as slot_s, unnest(times) as slot_time,
    unnest(demand) as passengers
from (
    select terminal_id, line_id, service_date, times_s, times, demand
    from new_days
    join grids
        on (grids.first_slot_s, grids.slot_length_s, slots) = (new_days.first_slot_s, new_days.slot_length_s, len(demand))
    order by service_date, terminal_id, line_id
)
