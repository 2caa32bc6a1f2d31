-- Adds the dates of `dates_to_count` to `stop_count_cache`. Needs the macros of demand/thresholds and line/fits.

-- Grain: vehicle's call at a stop. Its records, one for each door or rider, follow closely on each other.
create or replace temp table counted_calls as
with marked as (
    select *, time_s - lag(time_s, 1, -1e9) over at_stop > if(trip_id is null, same_vehicle_s(), same_call_s()) as is_first
    from vehicle_records
    semi join dates_to_count using (service_date)
    window at_stop as (partition by source_rank, service_date, route, direction, trip_id, stop order by time_s)
),

numbered as (
    select *, sum(is_first::integer) over at_stop as visit_no
    from marked
    window at_stop as (partition by source_rank, service_date, route, direction, trip_id, stop order by time_s)
)

select
    row_number() over () as call_id, source_rank, service_date, route, min(route_name) as route_name, direction, trip_id, stop,
    max(time_s) as time_s, max(coalesce(scheduled_s, time_s)) as due_s, min(line) as file_place,
    if(trip_id is null, 1, visit_no) as pass_no,
    round(sum(boardings), 6) as boardings, round(sum(alighted), 6) as alightings
from numbered
group by source_rank, service_date, route, direction, trip_id, stop, visit_no;

-- Grain: call, and place on a line that it may be. Stop 0 is the terminal.
create or replace temp table call_places as
with places as (
    select source_rank, terminal_no, line_no, stop_no, stop, offset_s, is_back from path_stops, along_line_sources
    union all
    select source_rank, terminal_no, line_no, 0, stop, 0, false from terminal_stops join paths using (terminal_no)
)

select
    call_id, source_rank, service_date, route, calls.direction, trip_id, terminal_no, line_no, is_back, stop_no,
    time_s - offset_s as left_s, due_s - offset_s as was_due_s
from counted_calls as calls
join places using (source_rank, stop)
join paths using (terminal_no, line_no)
where fits_route(route, route_name, routes) and fits_way(calls.direction, paths.direction, is_back);

-- Grain: call. Calls with the same trip_key are one trip. It is null where the trips cannot be told apart.
create or replace temp table trip_calls as
with named_trips as (
    select source_rank, service_date, route, direction, trip_id, min(call_id) as trip_key, count(*) as calls
    from counted_calls
    where trip_id is not null
    group by all
    having count(boardings) > 0
),

named_calls as (
    select call_id, trip_key, calls
    from counted_calls as own
    join named_trips as trips
        on (own.source_rank, own.service_date, own.trip_id) = (trips.source_rank, trips.service_date, trips.trip_id)
        and own.route is not distinct from trips.route and own.direction is not distinct from trips.direction
),

-- A trip with an id is of the line and way that has most of its stops. If it names no route, that must be over half.
named_lines as (
    select trip_key, terminal_no, line_no, is_back
    from call_places
    join named_calls using (call_id)
    group by trip_key, terminal_no, line_no, is_back
    having count(route) > 0 or 2 * count(distinct call_id) > any_value(calls)
    qualify row_number() over (partition by trip_key order by count(distinct call_id) desc, is_back, terminal_no, line_no) = 1
),

named as (
    select call_id, trip_key, terminal_no, line_no, is_back, min(stop_no) as stop_no, arg_min(was_due_s, stop_no) as was_due_s
    from named_calls
    left join named_lines using (trip_key)
    left join call_places using (call_id, terminal_no, line_no, is_back)
    group by all
),

-- Without an id, a trip is the calls that left the terminal at about one time, by the minutes to their stops.
unnamed as (
    select
        *, hash(source_rank, service_date, terminal_no, line_no, is_back) as way_day,
        count(*) over (partition by call_id) as places,
        left_s - lag(left_s) over (partition by way_day, stop_no order by left_s) as headway_s,
        left_s - lag(left_s, 1, -1e9) over (partition by way_day order by left_s, call_id) as gap_s
    from call_places
    where trip_id is null
),

grouped as (
    select *, sum((gap_s > longest_gap_s)::integer) over (partition by way_day order by left_s) as group_no
    from unnamed
    join (select way_day, least(min(headway_s) / 2, same_trip_s()) as longest_gap_s from unnamed group by all) using (way_day)
),

-- That holds only on a day when every call has one place, no group calls twice anywhere, and one stop sees every group.
clear_days as (
    select way_day
    from (
        select way_day, count(*) as calls, count(distinct group_no) as groups, max(group_no) as last_no, max(places) as places
        from grouped
        group by way_day, stop_no
    )
    group by way_day
    having max(places) = 1 and bool_and(calls = groups) and max(calls) = max(last_no)
),

inferred as (
    select
        call_id, terminal_no, line_no, is_back, stop_no, was_due_s,
        if(way_day in (from clear_days), min(call_id) over (partition by way_day, group_no), null) as trip_key
    from grouped
    qualify places = 1
)

select *
from counted_calls
left join (from named union all by name from inferred) using (call_id)
where trip_key is not null or coalesce(boardings, alightings) is not null;

insert into stop_count_cache by name
with whole_trips as (
    select
        trip_key,
        row_number() over (partition by source_rank, service_date order by min(time_s), min(file_place), min(trip_id), min(stop)) as trip_no,
        coalesce(arg_min(was_due_s, stop_no) filter (not is_back), min(due_s)) as left_s,
        -- The runs of a frequency share an id, and their loads cannot be told apart.
        count(*) < 2 * count(distinct stop) and count(alightings) > 0 as has_loads
    from trip_calls
    where trip_key is not null
    group by source_rank, service_date, trip_key
),

-- A source need not count at the terminal, since the arrivals do. The way out then lacks those who boarded there.
without_terminal as (
    select source_rank, service_date, terminal_no, line_no, is_back, true as lacks_terminal
    from trip_calls
    where not is_back
    group by all
    having min(stop_no) > 0
),

summed as (
    select
        *, row_number() over trip as call_no, lead(stop) over trip as next_stop,
        sum(boardings - coalesce(alightings, 0)) over trip as net
    from trip_calls
    window trip as (partition by coalesce(trip_key, call_id) order by time_s, stop_no, file_place, stop)
),

-- Where more get off than got on, the others were aboard at the start. The sum goes on from nobody.
loaded as (
    select
        *, round(net - least(min(net) over so_far, 0), 6) as aboard,
        bool_and(boardings is not null and (alightings is not null or call_no = 1)) over so_far as is_counted
    from summed
    window so_far as (partition by coalesce(trip_key, call_id) order by call_no)
)

select
    source, service_date, terminal_id, line_id, coalesce(route_name, route) as route, loaded.direction, trip_id, trip_no,
    case is_back when true then 'back' when false then 'out' end as way,
    (60 * round(left_s / 60))::integer as departure_s,
    if(trip_no is null, null, call_no) as call_no, stop as stop_id, pass_no, next_stop as next_stop_id,
    round(time_s)::integer as call_s, boardings, alightings,
    if(has_loads and is_counted and lacks_terminal is null, aboard, null) as load,
    inputs,
    row_number() over (partition by service_date order by source_rank, trip_no, call_no, time_s, file_place, stop) as row_no
from loaded
join dates_to_count using (service_date)
join (select distinct source_rank, source from active_loads) using (source_rank)
left join whole_trips using (trip_key)
left join without_terminal using (source_rank, service_date, terminal_no, line_no, is_back)
left join (select terminal_no, terminal_id from terminal_windows) using (terminal_no)
left join (select terminal_no, line_no, line_id from paths) using (terminal_no, line_no)
order by service_date, row_no;

drop table counted_calls;
drop table call_places;
drop table trip_calls;
