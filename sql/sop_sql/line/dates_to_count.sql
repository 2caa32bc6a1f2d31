-- Drops the rows of `stop_count_cache` whose records or settings have changed. Needs the lines' paths, and the
-- variable code_digest.

-- Grain: record along a line that is timed by its vehicle. `boardings` is null if nobody counted them.
create or replace temp view vehicle_records as
select
    source_rank, service_date, route, route_name, direction, trip_id, stop, time_s, scheduled_s,
    if(is_counted, passengers, null) as boardings, alighted, line
from (from along_line_records union all by name from uncounted_visits where role = 'along_line')
join along_line_sources using (source_rank)
where interval_s = 0 and (is_boarding or trip_id is not null);

-- Grain: date with such records. A sum does not depend on the order of the rows.
create or replace temp table dates_to_count as
select
    service_date,
    hash(
        sum(hash(each_row)),
        getvariable('code_digest'),
        (select sum(hash(each_row)) from paths as each_row),
        (select sum(hash(each_row)) from path_stops as each_row),
        (select sum(hash(each_row)) from terminal_stops as each_row),
        (select sum(hash(terminal_no, terminal_id)) from terminal_windows),
        (select sum(distinct hash(source_rank, source)) from active_loads)
    ) as inputs
from vehicle_records as each_row
group by service_date;

delete from stop_count_cache where inputs not in (select inputs from dates_to_count);

-- What is left is the dates that are not stored.
delete from dates_to_count where inputs in (select inputs from stop_count_cache);
