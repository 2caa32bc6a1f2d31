-- Adds the days of `unvisited_days` to day_summaries, with nobody at the terminal, and returns their departures.
insert into day_summaries by name
select
    terminal_no, service_date, 0 as recorded, 0 as estimated, 0 as passengers, false as has_feeders,
    count(time_s) as departures,
    coalesce(sum(hash(time_s, scheduled_s, route, route_name, direction, precedence)), 0)::varchar as digest
from unvisited_days
left join (from active_records join terminal_stops using (source_rank, stop) where not is_arrival)
    using (terminal_no, service_date)
group by terminal_no, service_date
returning terminal_no, service_date, digest, departures
