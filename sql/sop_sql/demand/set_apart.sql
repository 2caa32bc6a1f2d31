-- Grain: wanted day. The passengers who are in no line's demand.
with split as (
    select
        day_no,
        passengers,
        case
            when start_s = end_s then (start_s < window_start_s)::double
            else least(greatest((window_start_s - start_s) / (end_s - start_s), 0), 1)
        end as share_before,
        case
            when start_s = end_s then (start_s > window_end_s)::double
            else least(greatest((end_s - window_end_s) / (end_s - start_s), 0), 1)
        end as share_after,
        greatest(1 - coalesce(share_served, 0), 0) as share_without_line
    from ready
    join wanted using (day_no)
    join terminal_slots using (terminal_no)
    left join (
        select terminal_no, destination_key, sum(share) as share_served from stream_shares group by all
    ) using (terminal_no, destination_key)
)

select
    day_no,
    fsum(passengers * share_before) as before_window,
    fsum(passengers * share_after) as after_window,
    fsum(passengers * (1 - share_before - share_after) * share_without_line) as no_line
from split
group by day_no
