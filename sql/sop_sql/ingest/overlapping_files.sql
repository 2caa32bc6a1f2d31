-- Grain: set of files of one source that hold records of the very same times for a stop and a day.
-- Needs `shared_days`.
with thresholds as (
    select 5 as least_records  -- a judgement: fewer may agree by chance
),

contents as (
    select
        source, file, stop, service_date,
        sum(hash(time_s, interval_s, route, destination)) as digest,
        sum(hash(time_s, interval_s, passengers, route, destination)) as with_counts
    from active_records
    join active_loads using (load_id)
    semi join shared_days using (source, service_date)
    where record_id is null and not is_feed  -- of several schedules, only one counts
    group by all
    having count(*) >= (select least_records from thresholds)
),

copies as (
    select source, service_date, list(file order by file) as files, count(distinct with_counts) < count(*) as has_same_counts
    from contents
    group by source, stop, service_date, digest
    having count(*) > 1
)

select source, files, has_same_counts, list(distinct service_date order by service_date) from copies group by all order by all
