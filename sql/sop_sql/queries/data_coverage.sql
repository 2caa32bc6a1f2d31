-- The days that each terminal has data for, and how many of its passengers are planned for.
-- Grain: terminal. A missing day lies between the first and the last and has no records.
with recorded as (
    select
        terminal_id, min(service_date) as first_date, max(service_date) as last_date, count(*) as days,
        100 * sum(in_demand) / nullif(sum(recorded - replaced + fed), 0) as planned_for_pct
    from passenger_counts
    group by all
),

recent as (
    select terminal_id, count(*) filter (basis <> 'left out') as used, count(*) filter (basis = 'left out') as left_out
    from history
    group by all
)

select
    terminal_id, status, first_date, last_date,
    coalesce(days, 0) as days_with_data,
    last_date - first_date + 1 - days as days_missing,
    coalesce(used, 0) as days_used,
    coalesce(left_out, 0) as days_left_out,
    planned_for_pct
from terminals
left join recorded using (terminal_id)
left join recent using (terminal_id)
where terminal_id = coalesce($terminal, terminal_id)
order by terminal_id
