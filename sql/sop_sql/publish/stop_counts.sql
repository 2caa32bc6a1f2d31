-- Fills `stop_counts`. Needs publish/clock.
insert into published.stop_counts by name
select * exclude (inputs, row_no), clock(departure_s) as departure_time, clock(call_s) as call_time
from stop_count_cache
order by service_date, row_no
