-- Fills the dashboard's lines and facts from a rebuild's other tables. Needs line_key and publish/clock.
insert into published.dashboard_lines by name
select
    line_key_of(terminal_id, line_id) as line_key, coalesce(line_name, line_id) as line_name, terminal_id, line_id,
    terminals.name as terminal_name, capacity
from published.lines
join published.terminals using (terminal_id)
order by lines.rowid;

insert into published.dashboard_days by name
with counted as (
    select
        terminal_id, line_id, service_date,
        sum(boardings order by call_s, stop_id, boardings) as recorded_boardings,
        max(load) filter (next_stop_id is not null) as recorded_max_load
    from published.stop_counts
    group by all
)

select
    run_id, line_key, service_date, today.departures,
    coalesce(today.passengers, optimum.passengers) as passengers,
    today.mean_wait_min * today.passengers as waiting_min,
    if(today.mean_wait_min is null, null, today.passengers) as waiting_passengers,
    today.left_behind, today.unserved, today.operating_cost, today.max_load_pct as simulated_max_load_pct,
    recorded_boardings, recorded_max_load
from published.solves
join published.dashboard_lines using (terminal_id, line_id)
left join (from published.daily_kpis where timetable = 'current') as today using (terminal_id, line_id, service_date)
left join (from published.daily_kpis where timetable = 'hindsight') as optimum using (terminal_id, line_id, service_date)
left join counted using (terminal_id, line_id, service_date)
cross join published.publication
order by service_date, line_key;

insert into published.dashboard_departures by name
select
    run_id, line_key, day_type, timetable, departure_s, departure_time, departure_s // 3600 as hour,
    row_number() over (partition by line_key, day_type, timetable order by departure_s) as departure_no
from (
    select *, 'current' as timetable from published.current_timetables
    union all by name
    select *, 'proposed' as timetable from published.timetables
)
join published.dashboard_lines using (terminal_id, line_id)
join published.dashboard_day_types using (day_type)
cross join published.publication
order by line_key, day_type_no, timetable, departure_no;

insert into published.dashboard_verdicts by name
with departures as (
    select
        line_key, day_type,
        nullif(count_if(timetable = 'current'), 0) as current_departures,
        count_if(timetable = 'proposed') as proposed_departures
    from published.dashboard_departures
    group by all
),

planned as (
    select terminal_id, line_id, day_type, bool_or(stale) as stale
    from (
        select terminal_id, line_id, day_type, stale from published.timetables
        union all
        select terminal_id, line_id, day_type, false from published.verdicts
    )
    group by all
)

select
    run_id, line_key, day_type, if(stale, 'stale', verdict) as verdict, if(stale, terminals.reason, verdicts.reason) as reason,
    current_departures, coalesce(proposed_departures, 0) as proposed_departures,
    if(tested.timetable is null, null, 'scored') as basis, tested.passengers,
    today.mean_wait_min as current_mean_wait_min, tested.mean_wait_min as proposed_mean_wait_min,
    compared_with, tested.mean_wait_min + wait_gain_min as compared_mean_wait_min,
    wait_gain_min, wait_gain_low_min, wait_gain_high_min, cost_gain, cost_gain_low, cost_gain_high
from planned
join published.dashboard_lines using (terminal_id, line_id)
join published.dashboard_day_types using (day_type)
join published.terminals using (terminal_id)
left join departures using (line_key, day_type)
left join published.verdicts using (terminal_id, line_id, day_type)
left join (from published.backtest where timetable = 'current') as today using (terminal_id, line_id, day_type)
left join (from published.backtest where timetable = 'proposed') as tested using (terminal_id, line_id, day_type)
cross join published.publication
order by line_key, day_type_no;
