-- The lines and periods where each scenario has more or fewer departures than today.
-- Grain: scenario, day type, line. Each scenario's largest changes come first. A day type that it leaves as the base has it is left out.
with periods as (
    select
        scenario, terminal_id, line_id, day_type,
        string_agg(format('{} {:+d}', left(period_start_time, 5), departures_change), ', ' order by period_start_s) as periods
    from scenario_periods
    where departures_change <> 0
    group by all
),

largest as (
    select
        scenario_summary.rowid as place, scenario, day_type, terminal_id, line_id, scenarios.current_departures,
        tested_departures as departures, scenarios.operating_cost_change, scenarios.wait_change_min, periods
    from scenarios
    join scenario_summary using (scenario, day_type)
    left join periods using (scenario, terminal_id, line_id, day_type)
    where scenario <> 'base' and not is_as_base and status <> 'failed'
        and terminal_id = coalesce($terminal, terminal_id)
        and line_id = coalesce($line, line_id)
        and day_type = coalesce($day_type, day_type)
    order by row_number() over (partition by scenario, day_type order by abs(scenarios.departures_change) desc nulls last, terminal_id, line_id), place
    limit $top
)

select * exclude (place)
from largest
order by place, abs(departures - current_departures) desc nulls last, terminal_id, line_id
