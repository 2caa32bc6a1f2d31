-- Fills the dashboard's lines and facts for our feed's routes. It reads no terminal's id, since there may be none.
-- Needs line_key, publish/clock, `route_days`, and `usual_trips`, whose shift_s is null if nothing is retimed.
insert into published.dashboard_lines by name
select distinct line_key_of('', route_id) as line_key, route_name as line_name, route_id from route_days order by route_id;

insert into published.dashboard_days by name
select run_id, line_key, service_date, departures, trips_moved
from route_days
join published.dashboard_lines using (route_id)
cross join published.publication
order by service_date, line_key;

insert into published.dashboard_departures by name
select
    run_id, line_key, day_type, timetable, departure_s, clock(departure_s) as departure_time, departure_s // 3600 as hour,
    row_number() over (partition by line_key, day_type, timetable order by departure_s, trip_id) as departure_no,
    trip_id, headsign, if(timetable = 'proposed', shift_s / 60, null) as shift_min
from (
    select *, 'current' as timetable, start_s as departure_s from usual_trips
    union all
    select *, 'proposed', start_s + shift_s from usual_trips where shift_s is not null
)
join published.dashboard_lines using (route_id)
cross join published.publication
order by line_key, day_type, timetable, departure_no;

insert into published.dashboard_verdicts by name
with trips as (
    select
        route_id, day_type, count(*) as current_departures,
        nullif(count(shift_s), 0) as proposed_departures, sum((shift_s <> 0)::integer) as trips_moved
    from usual_trips
    group by all
),

waits as (
    select
        route_id, day_type, timetable, sum(riders order by rowid) as passengers,
        sum(riders * mean_wait_min order by rowid) / nullif(passengers, 0) as mean_wait_min
    from published.connection_waits
    group by route_id, day_type, timetable
)

select
    run_id, line_key, day_type, verdict, reason, current_departures, proposed_departures, trips_moved,
    if(today.timetable is null, null, 'expected') as basis, today.passengers,
    today.mean_wait_min as current_mean_wait_min, retimed.mean_wait_min as proposed_mean_wait_min,
    if(retimed.timetable is null, null, 'current') as compared_with,
    if(retimed.timetable is null, null, today.mean_wait_min) as compared_mean_wait_min,
    today.mean_wait_min - retimed.mean_wait_min as wait_gain_min
from trips
join published.dashboard_lines using (route_id)
left join (select day_type, verdict, reason from published.region_verdicts) using (day_type)
left join (from waits where timetable = 'current') as today using (route_id, day_type)
left join (from waits where timetable = 'proposed') as retimed using (route_id, day_type)
cross join published.publication
order by line_key, day_type;
