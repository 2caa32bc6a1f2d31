-- Needs the macros of demand/thresholds.

-- Grain: record of people who boarded. They came at some time since the vehicle before.
-- Records that follow closely are of one vehicle. A long run of them is a steady flow.
create or replace temp table boarding_spans as
with moments as (
    select distinct terminal_no, source_rank, service_date, route, time_s
    from distinct_records
    join (from terminal_stops where is_boarding) using (source_rank, stop)
    where role = 'arrivals' and interval_s = 0
),

marked as (
    select *, time_s - lag(time_s, 1, -1e9) over line > same_vehicle_s() as is_first
    from moments
    window line as (partition by terminal_no, source_rank, service_date, route order by time_s)
),

numbered as (
    select *, sum(is_first::integer) over (partition by terminal_no, source_rank, service_date, route order by time_s)
        as vehicle_no
    from marked
),

vehicles as (
    select terminal_no, source_rank, service_date, route, min(time_s) as first_s, max(time_s) as last_s,
        list(time_s) as times_s
    from numbered
    group by terminal_no, source_rank, service_date, route, vehicle_no
),

spans as (
    select
        *,
        -- The day's first vehicle is given the gap that follows it.
        least(coalesce(last_s - lag(last_s) over line, lead(last_s) over line - last_s, lone_headway_s()), longest_headway_s())
            as gap_s
    from vehicles
    window line as (partition by terminal_no, source_rank, service_date, route order by last_s)
)

select
    terminal_no, source_rank, service_date, route, time_s,
    if(last_s - first_s > longest_dwell_s(), time_s - same_vehicle_s(), last_s - gap_s) as start_s,
    if(last_s - first_s > longest_dwell_s(), time_s, last_s) as end_s
from (select *, unnest(times_s) as time_s from spans);

-- Grain: a vehicle that nobody counted, with the mean load of the counted ones that are most like it that day.
-- A day on which hardly any are uncounted stays as recorded.
create or replace temp table estimated_visits as
with uncounted as (
    select terminal_no, source_rank, stop, service_date, time_s, route, route_name, destination, scheduled_s,
        direction, trip_id
    from uncounted_visits
    join terminal_stops using (source_rank, stop)
    where role = 'arrivals' and interval_s = 0
),

counted as (
    select terminal_no, source_rank, service_date, min(time_s) as time_s, route, sum(passengers) as passengers
    from active_records
    join terminal_stops using (source_rank, stop)
    semi join uncounted using (terminal_no, source_rank, service_date)
    where is_arrival
    group by terminal_no, source_rank, service_date, route, stop, coalesce(trip_id, time_s::varchar)
)

select
    * exclude (passengers),
    round(case
        when count(passengers) over nearby_on_route >= least_counted_vehicles() then avg(passengers) over nearby_on_route
        when count(passengers) over route_day >= least_counted_vehicles() then avg(passengers) over route_day
        when count(passengers) over nearby >= least_counted_vehicles() then avg(passengers) over nearby
        else avg(passengers) over whole_day
    end, 6) as estimate
from (from uncounted union all by name from counted)
window
    whole_day as (partition by terminal_no, source_rank, service_date),
    route_day as (partition by terminal_no, source_rank, service_date, route),
    nearby as (whole_day order by time_s range between nearby_s() preceding and nearby_s() following),
    nearby_on_route as (route_day order by time_s range between nearby_s() preceding and nearby_s() following)
qualify passengers is null and count(passengers) over whole_day between 1 and most_counted_share() * count(*) over whole_day;

-- Grain: group of passengers at a terminal, who are ready from start_s to end_s. `recorded` is what the file counts.
-- A group from a scheduled feeder has due_s, when it would be ready if that were on time. If the feeder's real time is
-- not known, the group is_scheduled, and where it also needs_lateness the day store spreads it over the minutes after.
create or replace temp view terminal_arrivals as
select
    terminal_no, source_rank, service_date, time_s, route, route_name, destination, scheduled_s, direction, trip_id,
    if(interval_s = 0, scheduled_s + transfer_s, null) as due_s, is_scheduled,
    time_s + transfer_s as start_s, time_s + transfer_s + interval_s as end_s,
    passengers / counted_share as passengers, passengers as recorded
from active_records
join (from terminal_stops anti join late_sources using (source_rank) where not is_boarding) using (source_rank, stop)
where is_arrival
union all by name
select
    terminal_no, due.source_rank, due.service_date, time_s, due.route, route_name, destination, due.scheduled_s,
    due.direction, due.trip_id,
    if(interval_s = 0, due.scheduled_s + transfer_s, null) as due_s,
    is_scheduled and seen.late_s is null as is_scheduled,
    is_scheduled and seen.late_s is null and interval_s = 0 as needs_lateness,
    due.is_scheduled and interval_s = 0 as is_from_timetable,
    time_s + coalesce(seen.late_s, 0) + transfer_s as start_s, start_s + interval_s as end_s,
    passengers / counted_share as passengers, passengers as recorded
from (
    select * replace (
        is_scheduled or (is_timetable and interval_s = 0) as is_scheduled,
        if(is_timetable and interval_s = 0, time_s, scheduled_s) as scheduled_s
    )
    from active_records
    join (from terminal_stops join late_sources using (source_rank) where not is_boarding) using (source_rank, stop)
    join (select terminal_no, terminal_id from terminal_windows) using (terminal_no)
    where is_arrival
) as due
left join (
    -- Where the records do not tell two vehicles of one minute apart, neither gets a lateness of its own.
    select source_rank, terminal_id, service_date, round(scheduled_s) as due_s, route, min(late_s) as late_s
    from feeder_lateness
    group by source_rank, terminal_id, service_date, due_s, route
    having count(*) = 1
    qualify route is not null or count(*) over (partition by source_rank, terminal_id, service_date, due_s) = 1
) as seen
    on seen.source_rank = due.source_rank and seen.terminal_id = due.terminal_id
    and seen.service_date = due.service_date and seen.due_s = if(due.is_scheduled, round(due.scheduled_s), null)
    and coalesce(seen.route = due.route, seen.route is null)
union all by name
select
    terminal_no, source_rank, service_date, time_s, route, route_name, destination, scheduled_s,
    scheduled_s + transfer_s as due_s, direction, trip_id,
    time_s + transfer_s as start_s, time_s + transfer_s as end_s, estimate / counted_share as passengers
from estimated_visits
join (from terminal_stops where not is_boarding) using (terminal_no, source_rank, stop)
union all by name
select
    boarded.* exclude (interval_s),
    coalesce(start_s, boarded.time_s) as start_s, coalesce(end_s, boarded.time_s + interval_s) as end_s
from (
    select
        terminal_no, source_rank, service_date, time_s, interval_s, route, route_name, destination,
        passengers / counted_share as passengers, passengers as recorded
    from active_records
    join (from terminal_stops where is_boarding) using (source_rank, stop)
    where is_arrival
    union all by name
    select
        terminal_no, source_rank, service_date, time_s, 0 as interval_s, route, route_name, destination,
        estimate / counted_share as passengers
    from estimated_visits
    join (from terminal_stops where is_boarding) using (terminal_no, source_rank, stop)
) as boarded
left join boarding_spans as spans
    on (spans.terminal_no, spans.source_rank, spans.service_date, spans.time_s)
        = (boarded.terminal_no, boarded.source_rank, boarded.service_date, boarded.time_s)
    and spans.route is not distinct from boarded.route
    and boarded.interval_s = 0;
