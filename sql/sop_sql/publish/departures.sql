-- The rows of `daily_departures` or `current_departures` for the days after $kept_until, in order of date.
-- $times and $boardings name the two lists in `line_days` that they come from.
select
    terminal_id, line_id, service_date, unnest(times_s) as departure_s, clock(departure_s) as departure_time,
    unnest(loads) as boardings
from (
    select terminal_id, line_id, service_date, columns([$times]) as times_s, columns([$boardings]) as loads
    from line_days
    where service_date > $kept_until
    order by service_date, terminal_id, line_id
)
