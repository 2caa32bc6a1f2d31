-- Grain: line, day type. The proposed departures in order, each with its vehicle.
select
    terminal_id, line_id, day_type,
    any_value(line_name) as line_name,
    if(bool_or(stale), 'stale', any_value(verdict)) as verdict,
    any_value(judged_as) as judged_as,
    list(departure_s order by departure_s, vehicle) as departures_s,
    list(vehicle order by departure_s, vehicle) as vehicles
from timetables
join lines using (terminal_id, line_id)
left join verdicts using (terminal_id, line_id, day_type)
group by terminal_id, line_id, day_type
order by min(lines.rowid), list_position((select list(day_type order by day_type_no) from dashboard_day_types), day_type) nulls last, day_type
