-- Grain: file of a configured source. Of several names for the same bytes, the first that is present counts.
create or replace temp table source_files as
select
    files.source, files.file, files.is_present,
    coalesce(files.copy_path, files.file) as path,  -- from the config's folder
    loads.* exclude (source) replace (loads.notes || fetched.notes as notes, loads.warnings || fetched.warnings as warnings),
    sources.source_rank, sources.role,
    loads.mapping_key = sources.mapping_key as has_current_mapping,
    first_value(files.file) over (
        partition by files.source, loads.sha256 order by files.is_present desc, files.file
    ) as counted_file
from files
join loads using (load_id)
join fetch_remarks as fetched on fetched.source = files.source
join configured_sources as sources on sources.source = files.source;

-- Departures of a lower precedence win: the config's first source, and of its schedules the last by file name.
create or replace temp table active_loads as
select
    load_id, source, source_rank, role, file, standard, timezone, service_span, vouched_span,
    schedule_dates is not null as is_feed,
    source_rank * 1000000 + if(schedule_dates is null, 0, rank() over (partition by source order by file desc))
        as precedence
from source_files
where fault is null and file = counted_file;
