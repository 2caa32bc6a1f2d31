-- The trips that were most often over five minutes late at a terminal, as recorded.
-- Grain: source, terminal, day type, scheduled call.
-- Empty: it needs records with both times: a source with columns.scheduled_time, TIDES or GTFS-Realtime.
select
    source, terminal_id, day_type, event, route, trip_id, scheduled_time, days, late_days,
    mean_late_min, median_late_min, p90_late_min, max_late_min
from trip_lateness
where terminal_id = coalesce($terminal, terminal_id) and ($day_type is null or day_type = $day_type)
order by late_days desc, mean_late_min desc, source, terminal_id, day_type, scheduled_s, event, route, direction
limit $top
