-- Grain: connection. For each day type, those that cost riders the most time today.
with page as (
    select 10 as most_rows  -- a judgement: a list to take in at a glance. `sop query worst_connections` gives more
)

select connections.*, name, line_name
from connections
join (select * exclude (riders, route_id) from connection_waits)
    using (timetable, terminal_id, line_id, day_type, direction)
join terminals using (terminal_id)
where timetable = 'current' and is_usual and connections.status <> 'made'
qualify row_number() over (
    partition by day_type order by wait_min * riders desc, terminal_id, feeder_s, direction, line_id
) <= (select most_rows from page)
order by wait_min * riders desc, terminal_id, feeder_s, direction, line_id
