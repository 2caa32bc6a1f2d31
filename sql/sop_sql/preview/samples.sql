-- Grain: record. The first few of each source, as they are understood.
select
    source, line, stop, service_date as "service day", time_s, nullif(interval_s / 60, 0) as "over minutes",
    if(role = 'arrivals', passengers, null) as passengers, route, destination
from records
join active_loads using (load_id)
qualify row_number() over (partition by source order by passengers = 0, file, line, time_s) <= 5
order by source_rank, file, line, time_s
