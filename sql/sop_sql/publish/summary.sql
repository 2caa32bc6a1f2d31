-- Grain: line, day type. What a run prints. Every gain is the backtest's.
select
    terminal_id, line_id, day_type, verdict, judged_as, verdicts.test_days,
    proposals.departures, current.departures as current_departures,
    current.mean_wait_min as current_wait_min, proposed.mean_wait_min as proposed_wait_min,
    simple.mean_wait_min as simple_wait_min,
    cost_gain, cost_gain_low, cost_gain_high
from proposals
join verdicts using (terminal_id, line_id, day_type)
left join (from backtest where timetable = 'current') as current using (terminal_id, line_id, day_type)
left join (from backtest where timetable = 'proposed') as proposed using (terminal_id, line_id, day_type)
left join (
    select terminal_id, line_id, day_type, min(mean_wait_min) as mean_wait_min
    from backtest
    where timetable in ('even_headway', 'even_load')
    group by all
) as simple using (terminal_id, line_id, day_type)
join lines using (terminal_id, line_id)
order by lines.rowid, proposals.rowid
