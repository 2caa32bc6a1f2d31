-- Grain: line, day type, timetable. `cost` is operating plus waiting, as in the gains.
select *, operating_cost + waiting_cost as cost
from backtest
order by list_position(['current', 'proposed', 'even_headway', 'even_load', 'hindsight'], timetable)
