-- Where and when vehicles are fullest on a mean day. Loads are as recorded, and simulated only for a line without any.
-- Grain: line, day type, trip, with its fullest section. The percentage is of the line's all-day capacity.
-- Empty: it needs counts of ons and offs along a line, or a rebuild that knows today's timetable.
with recorded as (
    select
        terminal_id, line_id, coalesce(line_id, route) as line, direction, way, service_date, trip_id, departure_s,
        stop_id, next_stop_id, load, 'recorded' as load_is,
        stop_id || ' ' || row_number() over (partition by source, service_date, trip_no, stop_id order by call_no) as section
    from stop_counts
    where load is not null and next_stop_id is not null
),

simulated as (
    select *, line_id as line, 'out' as way, 'simulated' as load_is, '' as section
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
        terminal_id, line, line_id, day_type, direction, way, load_is, section,
        if(recurs, trip_id, coalesce(scheduled_s, departure_s)::varchar) as trip,
        quantile_disc(coalesce(scheduled_s, departure_s), 0.5) as leaves_s,
        arg_max_null(stop_id, (load, service_date)) as from_id, arg_max_null(next_stop_id, (load, service_date)) as to_id,
        count(distinct service_date) as days, avg(load) as mean_load, max(load) as max_load,
        arg_max(service_date, (load, service_date)) as max_load_on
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
    coalesce(first.stop_name, from_id, 'the terminal') || coalesce(' to ' || coalesce(next.stop_name, to_id), ' onwards')
        as busiest_section,
    load_is, days, mean_load, 100 * mean_load / capacity as mean_load_pct, max_load, max_load_on
from sections
left join lines using (terminal_id, line_id)
left join stop_names as first on first.stop_id = from_id
left join stop_names as next on next.stop_id = to_id
qualify row_number() over (
    partition by terminal_id, line, day_type, direction, way, trip order by round(mean_load, 6) desc, section
) = 1
order by round(mean_load_pct, 6) desc nulls last, round(mean_load, 6) desc, terminal_id, line, day_type, leaves_s, trip
limit $top
