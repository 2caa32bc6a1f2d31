-- Grain: record on a day that its file counts for. On a day that a feed does not vouch for, every other source wins.
create or replace temp view dated_records as
select
    records.*, records.rowid as record_row, source, source_rank, role, file, standard,
    precedence + if(doubt is null, 0, 1000000000) as precedence
from records
join active_loads using (load_id)
left join doubtful_days using (load_id, service_date)
where doubt is null or doubt = 'unvouched';

-- Grain: a record whose id also stands elsewhere in its source. The last by file name, then by line, counts.
create or replace temp table repeated_records as
with candidates as not materialized (
    select * from dated_records where record_id is not null and is_counted and reported_at is null
),

-- An event of TIDES may have a second id after chr(31). It names a moment, and so needs no operator.
with_ids as not materialized (
    select * from candidates where standard is distinct from 'tides'
    union all
    select * replace (split_part(record_id, chr(31), 1) as record_id) from candidates where standard = 'tides'
    union all
    select * replace (split_part(record_id, chr(31), 2) as record_id, null as standard)
    from candidates
    where standard = 'tides' and contains(record_id, chr(31))
),

-- Few ids repeat, and their hashes find them far sooner than their text does.
suspects as materialized (
    select id_hash
    from (select hash(record_id) as id_hash from with_ids union all select hash(record_id) from ids_elsewhere)
    group by all
    having count(*) > 1
),

identified as materialized (
    select
        record_row, load_id, source, file, line, record_id, route, standard,
        hash(stop, route, destination, service_date, time_s, interval_s, passengers, alighted) as content
    from with_ids
    semi join suspects on id_hash = hash(record_id)
),

-- A file that has an id only at other stops has moved that record there.
moved as (
    select load_id, source, file, line, record_id
    from ids_elsewhere
    join active_loads using (load_id)
    semi join identified using (source, record_id)
    anti join identified as own using (load_id, record_id)
),

-- The keys of TIDES hold within one data set, so the same key on two routes belongs to two operators.
rivals as (
    select
        *,
        if(standard = 'tides' and min(route) over same_id <> max(route) over same_id, coalesce(route, ''), '')
            as operator
    from (from identified union all by name from moved)
    window same_id as (partition by source, record_id)
),

winners as (
    select
        source, record_id, operator, max({'file': file, 'line': line, 'row': record_row, 'content': content}) as winner
    from rivals
    group by all
)

select
    record_row, load_id, line,
    case when content is distinct from winner.content then
        format('id "{}" has other values at line {} of {}, which count instead', record_id, winner.line, winner.file)
    end as conflict
from rivals
join winners using (source, record_id, operator)
where record_row is not null and record_row is distinct from winner.row
qualify row_number() over (partition by record_row order by conflict) = 1;

-- Grain: record of any role, once. scheduled_s is when the vehicle was due, where that is known.
create or replace temp view distinct_records as
select * exclude (record_row, source, file, standard), if(is_scheduled, time_s, time_s - late_s) as scheduled_s
from dated_records
anti join repeated_records using (record_row);

-- Grain: counted arrival at a terminal, or departure from it.
create or replace temp view active_records as
select * exclude (role), role = 'arrivals' as is_arrival
from distinct_records
where is_counted and role in ('arrivals', 'departures');

-- Grain: people who board (`passengers`) and alight at one stop after the terminal.
create or replace temp view along_line_records as
select * exclude (role) from distinct_records where is_counted and role = 'along_line';

-- Grain: a vehicle's visit that no record counts. `role` tells a feeder's arrival from a call along a line.
create or replace temp view uncounted_visits as
select *
from (select * from distinct_records where not is_counted)
anti join (select source_rank, record_id from distinct_records where is_counted) using (source_rank, record_id)
qualify record_id is null or row_number() over (partition by source_rank, record_id order by load_id desc, line desc) = 1;

-- Grain: arrival that realtime updates speak of, with the word that counts: its last observation, or else the last word.
-- A word with no late_s takes the earlier predictions back if is_prediction is set, and otherwise leaves them standing.
create or replace temp view realtime_words as
with thresholds as (
    select 300 as earliest_s  -- a judgement: a vehicle that leaves the feed this shortly before its time has arrived
),

words as not materialized (
    select * from distinct_records where reported_at is not null
),

last_words as (
    select *, max(reported_at) over same_call as listed_at
    from words
    where stop <> ''
    window same_call as (partition by source_rank, record_id)
    qualify row_number() over (
        same_call order by late_s is null and not is_prediction, is_prediction, reported_at desc, late_s desc nulls last
    ) = 1
),

full_messages as (
    select source_rank, reported_at as issued_at, epoch(service_date) + time_s as issued_s
    from words
    where stop = '' and record_id = ''
),

-- Only of trips that no static feed has, whose calls are therefore unknown.
cancellations as (
    select source_rank, trip_id, record_id as run_id, max(reported_at) as cancelled_at
    from words
    where stop = '' and record_id <> ''
    group by all
)

select word.*
from last_words as word
asof left join full_messages as next on next.source_rank = word.source_rank and next.issued_at > word.listed_at
where late_s is not null and (not is_prediction or (
    -- A full message replaces all before it, so a prediction that the next one lacks was withdrawn.
    coalesce(next.issued_s >= epoch(service_date) + time_s - (select earliest_s from thresholds), true)
    and not exists (
        from cancellations as off
        where
            off.source_rank = word.source_rank and off.trip_id is not distinct from word.trip_id
            and starts_with(word.record_id, off.run_id) and off.cancelled_at >= word.reported_at
    )
));

-- Grain: record of an arrival whose lateness is known, counted or not. One vehicle may have several.
create or replace temp view recorded_lateness as
select
    source_rank, stop, route, route_name, direction, trip_id, service_date, scheduled_s, late_s, is_prediction,
    time_s, reported_at
from (from distinct_records where reported_at is null union all by name from realtime_words)
where late_s is not null and role in ('arrivals', 'lateness');

-- Grain: source file.
create or replace temp view ingest_log as
with repeated_lines as (
    select load_id, line, bool_or(conflict is not null) as conflicts from repeated_records group by all
),

repeats as (
    select load_id, count_if(not conflicts) as same, count_if(conflicts) as conflicting from repeated_lines group by all
)

select
    source,
    file,
    case
        when fault is not null then 'set aside'
        when file <> counted_file then 'duplicate'
        when is_present then 'loaded'
        else 'archived'
    end as status,
    rows_read,
    case status
        when 'set aside' then rows_read - source_files.rows_rejected
        when 'duplicate' then rows_read
        else source_files.rows_skipped + coalesce(same, 0)
    end::bigint as skipped,
    case status
        when 'duplicate' then 0
        else source_files.rows_rejected + coalesce(conflicting, 0)
    end::bigint as rejected,
    rows_read - skipped - rejected as rows_kept,
    if(status in ('loaded', 'archived'), rows_uncounted, 0) as rows_uncounted,
    100 * coverage as coverage_pct,
    coalesce(fault, if(status = 'duplicate', 'the same bytes as ' || counted_file, null)) as reason,
    sha256
from source_files
left join repeats using (load_id);
