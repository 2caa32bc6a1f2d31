-- Grain: row of `stretches`, with its service day and the shift from its clock to microseconds from that day's origin.
-- The origin is twelve hours before local noon, as in GTFS. The clock is 0 for local time, 1 for UTC, and 2 for a date.
with instants as (
    select
        *,
        make_timestamp(stretch_us) as stamp,
        epoch_us(timezone($source_zone, stamp)) as wall_us,
        case clock
            -- When the clocks go back an hour comes twice, and a time without an offset is taken as the first.
            when 0 then case
                when timezone($source_zone, make_timestamptz(wall_us - 3600000000)) = stamp then wall_us - 3600000000
                else wall_us
            end
            when 1 then stretch_us
            else epoch_us(timezone($source_zone, stamp + interval 12 hour)) - 43200000000
        end as instant_us
    from stretches
)

select
    clock,
    stretch_us,
    service_date,
    coalesce(service_date, (timezone($zone, make_timestamptz(instant_us)) - to_seconds($day_starts_s))::date)
        as placed_date,
    instant_us - stretch_us - (epoch_us(timezone($zone, placed_date + interval 12 hour)) - 43200000000) as shift_us
from instants
