-- Fills the smaller tables that come straight from the warehouse. Needs `day_types` and `day_scores`.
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

insert into published.solves by name
select terminal_id, line_id, service_date, status, cost, bound, method, reason from line_days order by all;

insert into published.daily_kpis by name
-- Today's timetable has no basis on a day that is not compared, since too few of its departures are recorded.
with bases as (
    select terminal_id, line_id, service_date, if(timetable = 'current', 'current', 'hindsight') as timetable, basis
    from day_scores
    where timetable in ('current', 'proposed')
)

select *
from (
    select * from line_day_kpis left join bases using (terminal_id, line_id, service_date, timetable)
    union all by name
    select * from day_scores where timetable not in ('current', 'current_as_run')
    union all by name
    select * replace ('current_scheduled' as timetable)
    from day_scores
    semi join (from day_scores where timetable = 'current_as_run') using (terminal_id, line_id, service_date)
    where timetable = 'current'
)
left join day_types using (service_date)
order by terminal_id, line_id, service_date, timetable;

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

-- Grain: line, scored day, timetable. What the backtest table is made of.
create or replace temp table scored_kpis as
select * from day_scores join day_types using (service_date) where basis = 'scored'
union all by name
select * from published.daily_kpis where basis = 'scored' and timetable = 'hindsight';
