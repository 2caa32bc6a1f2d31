-- Grain: terminal, source, day, route and time of the recorded riders. Sources that are timetables are left out.
select
    terminal_id, source_rank, service_date, route,
    round(coalesce(scheduled_s, time_s)) as due_s,
    round(start_s) as start_s,
    round(end_s) as end_s,
    scheduled_s is not null as is_scheduled,
    sum(passengers) as riders,
    max(passengers) as largest_record
from terminal_arrivals
join terminal_windows using (terminal_no)
where not list_contains($feed_ranks::integer[], source_rank)
group by all
order by all
