-- Fills the tables of each line and day. Needs `day_types` and `day_scores`.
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

-- Grain: line, scored day, timetable. What the backtest table is made of.
create or replace temp table scored_kpis as
select * from day_scores join day_types using (service_date) where basis = 'scored'
union all by name
select * from published.daily_kpis where basis = 'scored' and timetable = 'hindsight';
