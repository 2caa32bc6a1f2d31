-- Grain: wanted day, stream, slot with passengers. A stream is the people who can take the same lines.
-- A passenger belongs to the first slot at or after being ready. A period's count is spread evenly over it.
with placed as not materialized (
    select
        day_no, terminal_no, destination_key, passengers, last_slot,
        (start_s - window_start_s) / slot_s as start_slots,
        (end_s - window_start_s) / slot_s as end_slots
    from ready
    join wanted using (day_no)
    join terminal_slots using (terminal_no)
),

instants as (
    select day_no, terminal_no, destination_key, ceil(start_slots)::integer as slot, passengers
    from placed
    where start_slots = end_slots and start_slots between 0 and last_slot
),

period_slots as (
    select
        *,
        unnest(range(greatest(floor(start_slots), 0)::bigint + 1, least(ceil(end_slots), last_slot)::bigint + 1)) as slot
    from placed
    where start_slots < end_slots
),

periods as (
    select
        day_no, terminal_no, destination_key, slot::integer,
        passengers * (least(end_slots, slot) - greatest(start_slots, slot - 1)) / (end_slots - start_slots)
    from period_slots
)

-- Summed as whole numbers of a tiny unit, so that the order of the rows cannot change the last digit and tip a tie.
select day_no, stream_no, slot, sum(floor(passengers * share * 2 ** 36)::bigint)::double / 2 ** 36 as passengers
from (select * from instants union all select * from periods)
join stream_shares using (terminal_no, destination_key)
group by day_no, stream_no, slot
