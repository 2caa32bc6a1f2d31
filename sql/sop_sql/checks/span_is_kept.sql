-- A row: a line with keep_span whose proposal starts later than today's timetable, or ends earlier.
with today as (
    select terminal_id, line_id, day_type, min(departure_s) as first_s, max(departure_s) as last_s
    from current_timetables
    semi join span_rules using (terminal_id, line_id)
    anti join (from timetables where stale) using (terminal_id, line_id, day_type)
    group by all
)

select format('{}, line {}, {}: keep_span is not kept', terminal_id, line_id, day_type)
from today
left join timetables using (terminal_id, line_id, day_type)
group by terminal_id, line_id, day_type, first_s, last_s
having not coalesce(min(departure_s) <= first_s and max(departure_s) >= last_s, false)
order by all
