-- What the proposals saved per day in the backtest.
-- Grain: terminal, day type. Sums all compared lines, whatever their verdicts. Intervals do not add up: see verdicts for them.
-- As in the verdicts, counts over periods are compared with today's timetable evened out.
with gains as (
    select
        terminal_id, line_id, day_type,
        today.operating_cost - proposed.operating_cost as operating_gain,
        today.waiting_cost - proposed.waiting_cost as waiting_gain,
        proposed.unserved - today.unserved as extra_unserved
    from (
        from backtest where timetable in ('current', 'current_evened')
        qualify timetable = max(timetable) over (partition by terminal_id, line_id, day_type)
    ) as today
    join (from backtest where timetable = 'proposed') as proposed using (terminal_id, line_id, day_type)
)

select
    terminal_id, day_type,
    count(*) as lines,
    count(cost_gain) as lines_compared,
    string_agg(distinct verdict, ', ' order by verdict) as verdicts,
    min(test_days) filter (cost_gain is not null) as test_days,
    sum(cost_gain) as cost_gain,
    sum(operating_gain) as operating_gain,
    sum(waiting_gain) as waiting_gain,
    sum(gains.extra_unserved) as extra_unserved
from verdicts
left join gains using (terminal_id, line_id, day_type)
where terminal_id = coalesce($terminal, terminal_id) and day_type = coalesce($day_type, day_type)
group by terminal_id, day_type
order by sum(cost_gain) desc nulls last, terminal_id, day_type
