-- The rows of `daily_departures` for the days after $kept_until, in order of date.
select
    terminal_id, line_id, service_date, unnest(departures_s) as departure_s, clock(departure_s) as departure_time,
    unnest(boardings) as boardings
from (
    select terminal_id, line_id, service_date, departures_s, boardings
    from line_days
    where service_date > $kept_until
    order by service_date, terminal_id, line_id
)
