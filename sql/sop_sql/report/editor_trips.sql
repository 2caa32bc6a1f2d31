-- Grain: day type and trip that the editor offers: those of the commonest dates, and those that move on other dates.
with usual as (
    select
        day_type, trip_id, route_name, headsign, current_start_s, current_end_s, shift_s, max_shift_s, held_because,
        next_trip_id, least_layover_s, false as is_rare
    from retiming_trips
),

limits as (
    select day_type, max(max_shift_s) as max_shift_s from usual group by all
),

rare as (
    select day_type, trip_id, route_name, headsign, current_start_s, shift_s, max_shift_s, true as is_rare
    from (trip_shifts join limits on contains(', ' || day_types || ', ', ', ' || day_type || ', '))
    anti join usual using (day_type, trip_id)
)

select
    day_type, trip_id as id, route_name as route, headsign, current_start_s as "startS", current_end_s as "endS",
    shift_s as "shiftS", max_shift_s as "maxShiftS", held_because as "heldBecause", next_trip_id as "nextId",
    least_layover_s as "leastLayoverS", is_rare as "isRare"
from (from usual union all by name from rare)
order by current_start_s, trip_id
