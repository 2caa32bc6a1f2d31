-- Grain: day type and trip that the editor offers: those of the commonest dates, and those that move on other dates.
with usual as (
    select
        day_type, trip_id, route_name, headsign, current_start_s, current_end_s, shift_s, max_shift_s, held_because,
        next_trip_id, least_layover_s, adopted_shift_s, false as is_rare
    from retiming_trips
),

limits as (
    -- After an adoption, how far a rare trip has come is not published.
    select day_type, max(max_shift_s) as max_shift_s, if(bool_or(adopted_shift_s != 0), null, 0) as adopted_shift_s
    from usual
    group by day_type
),

rare as (
    select
        day_type, trip_id, route_name, headsign, current_start_s, shift_s, max_shift_s, limits.adopted_shift_s,
        true as is_rare
    from (trip_shifts join limits on contains(', ' || day_types || ', ', ', ' || day_type || ', '))
    anti join usual using (day_type, trip_id)
)

select
    day_type, trip_id as id, route_name as route, headsign, current_start_s as "startS", current_end_s as "endS",
    shift_s as "shiftS", max_shift_s as "maxShiftS", held_because as "heldBecause", next_trip_id as "nextId",
    least_layover_s as "leastLayoverS", adopted_shift_s as "adoptedS", is_rare as "isRare"
from (from usual union all by name from rare)
order by current_start_s, trip_id
