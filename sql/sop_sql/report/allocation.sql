-- Grain: line, day type under a regional budget.
select allocation.*, name, line_name
from allocation
join lines using (terminal_id, line_id)
join terminals using (terminal_id)
order by lines.rowid
