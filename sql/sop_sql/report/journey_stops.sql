-- Grain: day type and stop with any journey. The mean of what the journeys from it and to it save, and which way that points.
with page as (
    select 0.25 as least_min  -- a judgement: under 15 seconds a journey, a stop is drawn as unchanged
),

stops as (
    select *, list_avg([saved_from_min, saved_to_min]) as saved_min from journey_changes
)

select
    stops.*,
    terminals.name as terminal_name,
    if(abs(saved_min) < (select least_min from page), 0, sign(saved_min)) as effect
from stops
left join terminals using (terminal_id)
where saved_min is not null
order by day_type, source, stop_id
