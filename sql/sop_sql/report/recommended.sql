-- Grain: day type with a line to adopt. The totals of those lines alone, today as it is and as tested.
with totals as (
    select
        day_type, timetable,
        sum(mean_wait_min * passengers) / nullif(sum(passengers), 0) as mean_wait_min,
        sum(operating_cost) as operating_cost,
        sum(operating_cost + waiting_cost) as cost,
        sum(unserved) as unserved
    from backtest
    semi join (from verdicts where verdict = 'adopt') using (terminal_id, line_id, day_type)
    group by all
)

select
    recommended_gains.*,
    today.mean_wait_min as current_wait_min,
    tested.mean_wait_min as proposed_wait_min,
    even.mean_wait_min as even_wait_min,
    by_load.mean_wait_min as even_load_wait_min,
    today.operating_cost as current_operating_cost,
    tested.operating_cost as proposed_operating_cost,
    100 * cost_gain / nullif(tested.cost + cost_gain, 0) as cost_gain_pct,
    today.unserved as current_unserved,
    tested.unserved as proposed_unserved,
    even.unserved as even_unserved
from recommended_gains
join (from totals where timetable = 'current') as today using (day_type)
join (from totals where timetable = 'proposed') as tested using (day_type)
left join (from totals where timetable = 'even_headway') as even using (day_type)
left join (from totals where timetable = 'even_load') as by_load using (day_type)
