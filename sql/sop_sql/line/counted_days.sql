-- Grain: line, day on which somebody boards it after the terminal. The digest does not depend on the order of the rows.
-- The figures from `passengers` on are of the terminal's window, as in demand/summarise_dates.
with placed as (
    select
        *,
        (end_s >= window_start_s and start_s <= window_end_s)::integer as in_window,
        if(end_s > start_s, (least(end_s, window_end_s) - greatest(start_s, window_start_s)) / (end_s - start_s), 1)
            as share_inside,
        least(floor(greatest(if(is_boarding, end_s, start_s), 0) / 3600)::integer, 62) as hour,
        in_window::bigint << hour as hour_bit
    from later_riders
    join terminal_windows using (terminal_no)
)

select
    terminal_no, line_no, service_date,
    sum(hash(stop_no, start_s, end_s, round(passengers, 9), destination_no, round(alighted, 9), is_boarding))::varchar as digest,
    round(fsum(recorded), 6) as recorded,
    round(fsum(passengers), 6) as all_day,
    round(fsum(in_window * share_inside * passengers), 4) as passengers,
    sum(in_window)::bigint as records,
    max(in_window * passengers) as largest_record,
    arg_max(hour, (in_window * passengers, hour)) as largest_record_hour,
    bit_or(hour_bit) as hours_with_records,
    bit_or(hour_bit * (passengers > 0)::integer) as hours_with_passengers
from placed
group by terminal_no, line_no, service_date
having sum(placed.passengers) > 0
order by terminal_no, line_no, service_date
