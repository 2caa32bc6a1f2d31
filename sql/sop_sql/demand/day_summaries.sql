-- Grain: terminal, service day with an arrival record. A day without one is missing, not empty.
create or replace temp table day_summaries as
with arrivals as (select * exclude (inputs) from summary_cache where terminal_no is not null),

observed as (
    select
        terminal_no, service_date, sum(hash(source_rank, service_date, scheduled_s, route, direction, trip_id, late_s))
            as digest
    from feeder_lateness
    join terminal_windows using (terminal_id)
    group by all
),

-- A day's fit learns from the lateness up to it and after the terminal's last day. A timetable's day uses it all.
lateness as (
    select
        days.terminal_no, days.service_date,
        hash($lateness_settings)::hugeint + coalesce(sum(observed.digest) filter (
            needs_lateness or observed.service_date <= days.service_date or observed.service_date > last_date
        ), 0) as digest
    from (select *, max(service_date) over (partition by terminal_no) as last_date from arrivals) as days
    left join observed using (terminal_no)
    where has_feeders
    group by all
)

select arrivals.* replace ((arrivals.digest + coalesce(lateness.digest, 0))::varchar as digest)
from arrivals
left join lateness using (terminal_no, service_date)
order by terminal_no, service_date
