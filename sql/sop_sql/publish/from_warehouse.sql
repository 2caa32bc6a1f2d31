-- Fills the smaller tables that come straight from the warehouse.
insert into published.passenger_counts by name
select
    terminal_days.* exclude (fingerprint) replace (round(recorded - estimated, 6) as recorded),
    estimated,
    coalesce(in_demand, 0) as in_demand
from terminal_days
join (select terminal_id, service_date, estimated from day_summaries join terminal_windows using (terminal_no))
    using (terminal_id, service_date)
left join (
    select terminal_id, service_date, sum(list_sum(demand) order by line_id) as in_demand from line_days group by all
) using (terminal_id, service_date)
order by terminal_id, service_date;

insert into published.later_counts by name select * from later_days order by all;

insert into published.departure_loads by name
select
    terminal_id, line_id, service_date, departure_s, clock(departure_s) as departure_time, boardings, unnest(busiest),
    not coalesce(is_used, false) as is_borrowed
from (
    select
        terminal_id, line_id, service_date,
        unnest(current_s) as departure_s, unnest(current_boardings) as boardings, unnest(current_busiest) as busiest
    from line_days
    where len(current_busiest) > 0
)
left join later_days using (terminal_id, line_id, service_date)
order by terminal_id, line_id, service_date, departure_s, boardings desc;

insert into published.ingest_log by name
select * rename (skipped as rows_skipped, rejected as rows_rejected) from temp.ingest_log order by source, file;

insert into published.rejected_rows
select source, file, line, reason
from (
    select load_id, line, reason from rejections
    union all
    select load_id, line, min(conflict) from repeated_records where conflict is not null group by all
)
join source_files using (load_id)
where fault is not null or file = counted_file
order by all;
