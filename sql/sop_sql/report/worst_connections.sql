-- Grain: connection. For each day type, those that cost riders the most time today, and what the proposal makes of them.
with page as (
    select 10 as most_rows  -- a judgement: a list to take in at a glance. `sop query worst_connections` gives more
),

proposed as (
    select terminal_id, day_type, direction, line_id, connection_no, status as proposed_status, wait_min as proposed_wait_min
    from connections
    where timetable = 'proposed'
)

select connections.*, name, line_name, proposed_status, proposed_wait_min
from connections
left join proposed using (terminal_id, day_type, direction, line_id, connection_no)
join (select * exclude (riders, route_id) from connection_waits)
    using (timetable, terminal_id, line_id, day_type, direction)
join terminals using (terminal_id)
where timetable = 'current' and is_usual and connections.status <> 'made'
qualify row_number() over (
    partition by day_type order by wait_min * riders desc, terminal_id, feeder_s, direction, line_id
) <= (select most_rows from page)
order by wait_min * riders desc, terminal_id, feeder_s, direction, line_id
