-- Recorded passengers per day, week by week or month by month.
-- Grain: terminal, day type, period. The change is from the last period with data. Days left out as broken do not count.
with day_types as (
    select distinct service_date, day_type from daily_kpis where day_type is not null
),

periods as (
    select
        terminal_id, day_type, date_trunc($period, service_date)::date as period_start,
        count(*) as days, avg(recorded) as passengers_per_day
    from passenger_counts
    join day_types using (service_date)
    anti join (from history where basis = 'left out') using (terminal_id, service_date)
    where terminal_id = coalesce($terminal, terminal_id) and day_type = coalesce($day_type, day_type)
    group by all
)

select *, 100 * (passengers_per_day / nullif(lag(passengers_per_day) over earlier, 0) - 1) as change_pct
from periods
window earlier as (partition by terminal_id, day_type order by period_start)
order by terminal_id, day_type, period_start
