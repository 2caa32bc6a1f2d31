-- Grain: date with records, with a digest of all that `terminal_arrivals` and the departures hold for it.
-- What one date takes from another comes through repeated_records, estimated_visits and feeder_lateness.
create or replace temp table date_inputs as
with readings as (
    select active_loads.*, sha256, loaded_at, repeats
    from active_loads
    join loads using (load_id)
    left join (select load_id, sum(hash(record_row, line)) as repeats from repeated_records group by all) using (load_id)
),

settings as (
    select hash(terminal_stops) as part from terminal_stops
    union all
    select hash(terminal_windows) from terminal_windows
    union all
    select hash(late_sources) from late_sources
),

parts as (
    select service_date, hash(readings, doubt) as part
    from load_days
    join readings using (load_id)
    left join doubtful_days using (load_id, service_date)
    union all
    select service_date, hash(estimated_visits) from estimated_visits
    union all
    select service_date, hash(feeder_lateness) from feeder_lateness
)

select service_date, sum(part) + hash($code_digest, (select sum(part) from settings)) as inputs
from parts
group by all
