-- Grain: day type, terminal, direction, line, timetable. The connections on the commonest dates, for the time chart.
select
    day_type, terminal_id, direction, line_id, line_name, timetable,
    list(feeder_s order by feeder_s, feeder_trip_id) as feeder_s,
    list(trip_s order by feeder_s, feeder_trip_id) as trip_s,
    list(round(wait_min, 1) order by feeder_s, feeder_trip_id) as wait_min,
    list(round(missed_by_min, 1) order by feeder_s, feeder_trip_id) as missed_by_min,
    list(round(100 * miss_share)::integer order by feeder_s, feeder_trip_id) as miss_pct,
    list(list_position(['made', 'tight', 'missed', 'long'], status) - 1 order by feeder_s, feeder_trip_id) as statuses
from connections
join (select * exclude (riders, route_id) from connection_waits)
    using (timetable, terminal_id, line_id, day_type, direction)
where is_usual
group by day_type, terminal_id, direction, line_id, line_name, timetable
order by day_type, terminal_id, direction, try_cast(regexp_extract(line_name, '^[0-9]+') as bigint), line_name, line_id, timetable
