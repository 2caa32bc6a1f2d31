-- The rows of `current_departures` for the days after $kept_until, in order of date.
select
    terminal_id, line_id, service_date, unnest(current_s) as departure_s, clock(departure_s) as departure_time,
    unnest(current_boardings) as boardings
from (
    select terminal_id, line_id, service_date, current_s, current_boardings
    from line_days
    where service_date > $kept_until
    order by service_date, terminal_id, line_id
)
