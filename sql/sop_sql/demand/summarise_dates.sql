-- Adds the dates of `stale_dates`, which lie from $first_date to $last_date, to `summary_cache`.
-- Multiplying by a flag is quicker than a filter on each aggregate.
insert into summary_cache by name
with placed as (
    select
        *,
        (end_s >= window_start_s and start_s <= window_end_s)::integer as in_window,
        if(end_s > start_s, (least(end_s, window_end_s) - greatest(start_s, window_start_s)) / (end_s - start_s), 1)
            as share_inside,
        least(greatest(time_s, 0)::integer // 3600, 62) as hour,
        in_window::bigint << hour as hour_bit
    from terminal_arrivals
    join terminal_windows using (terminal_no)
    semi join stale_dates using (service_date)
    where service_date between $first_date and $last_date
),

arrivals as (
    select
        terminal_no,
        service_date,
        -- A sum of hashes does not depend on the order or the files that the rows came in.
        sum(hash(start_s, end_s, passengers, route, route_name, destination, scheduled_s))
            + coalesce(sum(hash(trip_id, direction, needs_lateness)) filter (due_s is not null), 0) as digest,
        round(fsum(recorded), 6) as recorded,
        round(fsum(passengers - coalesce(recorded, 0)), 6) as estimated,
        round(fsum(in_window * share_inside * passengers), 4) as passengers,
        sum(in_window) as records,
        max(in_window * passengers) as largest_record,
        -- The hour rides in the number's last bits, so that a tie goes to the later one in any order of the rows.
        max((in_window * passengers)::bigint * 64 + hour) % 64 as largest_record_hour,
        bit_or(hour_bit) as hours_with_records,
        bool_or(route is not null) as names_routes,
        bit_or(hour_bit * (passengers > 0)::integer) as hours_with_passengers,
        sum(in_window * (recorded is null)::integer) as uncounted_records,
        coalesce(sum(in_window * (recorded = 0)::integer), 0) as records_of_nobody,
        coalesce(sum(in_window * (recorded = 1)::integer), 0) as records_of_one,
        round(coalesce(fsum(in_window * is_scheduled::integer * passengers), 0), 4) as scheduled_passengers,
        bool_or(due_s is not null) as has_feeders,
        coalesce(bool_or(needs_lateness), false) as needs_lateness
    from placed
    group by terminal_no, service_date
),

departures as (
    select
        terminal_no, service_date, count(*) as departures,
        sum(hash(time_s, scheduled_s, route, route_name, direction, precedence)) as digest
    from active_records
    join terminal_stops using (source_rank, stop)
    where not is_arrival and service_date between $first_date and $last_date
    group by terminal_no, service_date
)

select
    stale_dates.*,
    arrivals.* exclude (service_date) replace (arrivals.digest + coalesce(departures.digest, 0) as digest),
    coalesce(departures, 0) as departures
from stale_dates
left join arrivals using (service_date)
left join departures using (terminal_no, service_date)
