-- Grain: line, day type, change, period. The best five of each change.
select margin.*, name, line_name
from margin
join terminals using (terminal_id)
join lines using (terminal_id, line_id)
where rank <= 5
order by rank
