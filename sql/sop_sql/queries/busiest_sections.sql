-- Where and when vehicles are fullest on a mean day. Loads are as recorded, and simulated only for a line without any.
-- Grain: line, day type, trip, with its fullest section. The percentage is of the line's all-day capacity.
-- Empty: it needs counts of ons and offs along a line, or a rebuild that knows today's timetable.
with recorded as (
    select
        terminal_id, line_id, coalesce(line_id, route) as line, direction, way, service_date, trip_id, departure_s,
        stop_id, next_stop_id, load, 'recorded' as load_is, stop_id as section_start, pass_no
    from stop_counts
    where load is not null and next_stop_id is not null
),

simulated as (
    select *, line_id as line, 'out' as way, 'simulated' as load_is
    from (
        select
            terminal_id, line_id, service_date, departure_s, load, from_stop_id as stop_id, to_stop_id as next_stop_id
        from departure_loads
        union all by name
        select terminal_id, line_id, service_date, departure_s, boardings as load
        from current_departures
        anti join departure_loads using (terminal_id, line_id, service_date)
    )
    anti join recorded using (terminal_id, line_id)
),

loads as (
    select *
    from (from recorded union all by name from simulated)
    left join (select service_date, day_type from dashboard_dates) using (service_date)
    where ($terminal is null or terminal_id = $terminal) and ($line is null or line = $line)
        and ($day_type is null or day_type = $day_type)
),

-- From day to day, a trip is known by its id if that recurs, and else by today's departure within five minutes of it.
recurring as (
    select trip_id, true as recurs from recorded group by all having count(distinct service_date) > 1
),

scheduled as (
    select
        terminal_id, line_id, day_type, way, ran.departure_s,
        first(due.departure_s order by abs(due.departure_s - ran.departure_s), due.departure_s) as scheduled_s
    from (select distinct terminal_id, line_id, day_type, way, departure_s from loads where way = 'out') as ran
    join current_timetables as due using (terminal_id, line_id, day_type)
    where abs(due.departure_s - ran.departure_s) <= 300
    group by all
),

sections as (
    select
        terminal_id, line, line_id, day_type, direction, way, load_is, section_start, pass_no,
        if(recurs, trip_id, null) as same_id, if(recurs, null, coalesce(scheduled_s, departure_s)) as same_time_s,
        quantile_disc(coalesce(scheduled_s, departure_s), 0.5) as leaves_s,
        count(distinct service_date) as days, avg(load) as mean_load,
        max({'load': load, 'day': service_date, 'from_id': stop_id, 'to_id': next_stop_id}) as fullest
    from loads
    left join recurring using (trip_id)
    left join scheduled using (terminal_id, line_id, day_type, way, departure_s)
    group by all
),

stop_names as (
    select from_stop_id as stop_id, min(from_stop_name) as stop_name from trip_sections group by all
)

select
    terminal_id, line, day_type, way, printf('%02d:%02d', leaves_s // 3600, leaves_s // 60 % 60) as departure,
    coalesce(first.stop_name, fullest.from_id, 'the terminal') || coalesce(' to ' || coalesce(next.stop_name, fullest.to_id), ' onwards')
        as busiest_section,
    load_is, days, mean_load, 100 * mean_load / capacity as mean_load_pct, fullest.load as max_load, fullest.day as max_load_on
from sections
left join lines using (terminal_id, line_id)
left join stop_names as first on first.stop_id = fullest.from_id
left join stop_names as next on next.stop_id = fullest.to_id
qualify row_number() over (
    partition by terminal_id, line, day_type, direction, way, same_id, same_time_s
    order by round(mean_load, 6) desc, section_start, pass_no
) = 1
order by round(mean_load_pct, 6) desc nulls last, round(mean_load, 6) desc, terminal_id, line, day_type, leaves_s, same_id
limit $top
