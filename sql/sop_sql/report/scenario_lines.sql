-- Grain: scenario, line, day type.
select scenarios.*, name, operating_cost + waiting_cost as cost
from scenarios
join terminals using (terminal_id)
order by scenarios.rowid
