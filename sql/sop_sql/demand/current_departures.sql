-- Grain: line, wanted day. Where several sources or feed versions give a line's departures that day, one counts.
with by_source as (
    select
        wanted.day_no, line_routes.line_no, records.precedence, list(records.time_s) as departures_s,
        -- Departures as run have the time at which they were due, as far as that is known. A schedule has none.
        -- The last six digits of a precedence rank a source's schedules (see ingest/source_files), and are 0 for any other file.
        list(coalesce(records.scheduled_s, records.time_s)) filter (records.precedence % 1000000 = 0) as due_s
    from active_records as records
    join terminal_stops as stops using (source_rank, stop)
    join wanted on wanted.terminal_no = stops.terminal_no and wanted.service_date = records.service_date
    join line_routes on line_routes.terminal_no = stops.terminal_no
    where
        not records.is_arrival
        and records.service_date between $first_date and $last_date
        and (
            line_routes.routes is null
            or list_has_any(line_routes.routes, [records.route, records.route_name])
            or (line_routes.takes_unnamed and records.route is null)
        )
        and coalesce(records.direction = line_routes.direction, true)
    group by all
)

select day_no, line_no, list_sort(departures_s) as departures_s, list_sort(due_s) as due_s
from by_source
qualify precedence = min(precedence) over (partition by day_no, line_no)
