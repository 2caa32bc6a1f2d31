-- Grain: line and day type without a timetable, where another line has one.
with planned as (
    select terminal_id, line_id, day_type from proposals union select terminal_id, line_id, day_type from timetables
)

select day_type, name, line_id, line_name
from lines
join terminals using (terminal_id)
cross join (select distinct day_type from planned)
anti join planned using (terminal_id, line_id, day_type)
order by lines.rowid
