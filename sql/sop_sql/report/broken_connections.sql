-- Grain: connection that a feeder's new times break, with its terminal's name. Those that stay broken come first.
select broken_connections.*, terminals.name
from broken_connections
join terminals using (terminal_id)
order by changes_on, is_mended, trip_s, terminal_id, line_id, direction
