-- Grain: scenario, line, day type. `periods` says when it has more or fewer departures than today.
with periods as (
    select
        scenario, terminal_id, line_id, day_type,
        list(struct_pack(start := left(period_start_time, 5), change := departures_change) order by period_start_s) as periods
    from scenario_periods
    where departures_change <> 0
    group by all
)

select scenarios.*, name, line_name, periods
from scenarios
join terminals using (terminal_id)
join lines using (terminal_id, line_id)
left join periods using (scenario, terminal_id, line_id, day_type)
order by scenarios.rowid
