-- Needs the macros of demand/thresholds and line/fits.

-- Grain: group of riders at a stop after the terminal, or a count of those who alight there. Times are still the stop's.
-- People who boarded came at some time since the vehicle before. Records that follow closely are of one vehicle.
create or replace temp table riders_at_stops as
with at_stops as (
    select *
    from (
        from along_line_records
        union all by name
        select * exclude (passengers, alighted) from uncounted_visits where role = 'along_line'
    )
    join along_line_sources using (source_rank)
    semi join path_stops using (stop)
),

marked as (
    select *, time_s - lag(time_s, 1, -1e9) over (stop_day order by time_s) > same_vehicle_s() as is_first
    from at_stops
    window stop_day as (partition by source_rank, service_date, stop, route, direction)
),

numbered as (
    select
        *,
        sum(is_first::integer) over (stop_day order by time_s) as vehicle_no,
        -- A vehicle that nobody counted gets the mean of the counted ones around it.
        coalesce(passengers, avg(passengers) over nearby, avg(passengers) over stop_day, 0) as boarded,
        coalesce(alighted, if(is_counted, 0, coalesce(avg(alighted) over nearby, avg(alighted) over stop_day, 0))) as left_here
    from marked
    window
        stop_day as (partition by source_rank, service_date, stop, route, direction),
        nearby as (stop_day order by time_s range between nearby_s() preceding and nearby_s() following)
),

vehicles as (
    select
        source_rank, service_date, stop, route, direction, vehicle_no, min(time_s) as first_s, max(time_s) as last_s,
        -- The day's first vehicle is given the gap that follows it.
        least(coalesce(last_s - lag(last_s) over stop_day, lead(last_s) over stop_day - last_s, lone_headway_s()), longest_headway_s())
            as gap_s
    from numbered
    group by source_rank, service_date, stop, route, direction, vehicle_no
    window stop_day as (partition by source_rank, service_date, stop, route, direction order by vehicle_no)
)

select
    row_number() over () as record_no, numbered.service_date, numbered.stop, numbered.route, route_name,
    numbered.direction, destination, is_boarding,
    -- A long run of records is a steady flow.
    case
        when not is_boarding or interval_s > 0 then time_s
        when last_s - first_s > longest_dwell_s() then time_s - same_vehicle_s()
        else last_s - gap_s
    end as start_s,
    case when not is_boarding or interval_s > 0 or last_s - first_s > longest_dwell_s() then time_s + interval_s else last_s end
        as end_s,
    coalesce(numbered.passengers, 0) as recorded,
    boarded / counted_share as passengers,
    left_here / counted_share as alighted
from numbered
join vehicles
    on (vehicles.source_rank, vehicles.service_date, vehicles.stop, vehicles.vehicle_no)
        = (numbered.source_rank, numbered.service_date, numbered.stop, numbered.vehicle_no)
    and vehicles.route is not distinct from numbered.route
    and vehicles.direction is not distinct from numbered.direction;

-- Grain: such a group on one line, on the terminal's clock. One that fits several lines or ways is split evenly.
create or replace temp table later_riders as
with candidates as (
    select
        riders.*, terminal_no, line_no, stop_no, offset_s, may_alight, stop_count,
        list_position(stops_ahead, destination) as stops_to_ride,
        may_board and not coalesce(stops_to_ride is null and list_contains(stops_behind, destination), false) as boards_here
    from riders_at_stops as riders
    join path_stops using (stop)
    join paths using (terminal_no, line_no)
    where fits_route(route, route_name, routes) and fits_way(riders.direction, paths.direction, is_back)
),

-- Of the ways that pass a stop, a rider takes those that lead to the destination.
chosen as (
    select
        * replace (
            boards_here and (stops_to_ride is not null or not bool_or(stops_to_ride is not null and boards_here) over record)
                as boards_here
        )
    from candidates
    window record as (partition by record_no)
)

select
    terminal_no, line_no, service_date, stop_no, is_boarding,
    start_s - offset_s as start_s,
    end_s - offset_s as end_s,
    if(boards_here, recorded / count_if(boards_here) over record, 0) as recorded,
    if(boards_here, passengers / count_if(boards_here) over record, 0) as passengers,
    if(destination is null, 0, coalesce(stop_no + stops_to_ride, stop_count)) as destination_no,
    if(may_alight, alighted / count_if(may_alight) over record, 0) as alighted
from chosen
window record as (partition by record_no);

drop table riders_at_stops;
