-- Grain: line, day type, for each that has a proposal or a stale timetable. Costs and waits are the backtest's alone.
-- The figures named current are of today's timetable as it is. Those of its evened stand-in have columns of their own.
with planned as (
    select terminal_id, line_id, day_type, departures, vehicles, false as stale from proposals
    union all
    select terminal_id, line_id, day_type, count(*), null, true
    from timetables
    anti join proposals using (terminal_id, line_id, day_type)
    group by all
),

today_on_history as (
    select
        terminal_id, line_id, history.day_type, avg(departures) as departures, max(vehicles) as vehicles,
        sum(mean_wait_min * daily_kpis.passengers) / nullif(sum(daily_kpis.passengers), 0) as mean_wait_min
    from daily_kpis
    join history using (terminal_id, service_date)
    where timetable = 'current' and daily_kpis.basis is not null
    group by all
),

simple_rules as (
    select terminal_id, line_id, day_type, min(mean_wait_min) as simple_wait_min
    from backtest
    where timetable in ('even_headway', 'even_load', 'meet_feeders')
    group by all
),

tested_gaps as (
    select terminal_id, line_id, day_type, max(gap_s) / 60 as tested_longest_gap_min
    from (
        select *, departure_s - lag(departure_s) over (partition by terminal_id, line_id, day_type order by departure_s) as gap_s
        from backtest_timetables
        where timetable = 'proposed'
    )
    group by all
),

failed as (
    select terminal_id, line_id, day_type, string_agg("check", ', ' order by rowid) as failed_checks
    from verdict_checks
    where outcome = 'failed'
    group by all
),

changes as (
    select
        terminal_id, line_id, day_type,
        list(departure_s order by departure_s) filter (change = 'added') as added_s,
        list(departure_s order by departure_s) filter (change = 'removed') as removed_s
    from timetable_changes
    group by all
),

current_times as (
    select
        terminal_id, line_id, day_type, list(departure_s order by departure_s) as current_s,
        any_value(compared_since) as compared_since
    from current_timetables
    group by all
),

proposed_times as (
    select terminal_id, line_id, day_type, list(departure_s order by departure_s) as proposed_s
    from timetables
    group by all
)

select
    terminal_id, line_id, day_type, terminals.name, lines.line_name, planned.stale,
    if(planned.stale, 'stale', verdict) as verdict,
    if(planned.stale, terminals.reason, verdicts.reason) as reason,
    verdicts.* exclude (terminal_id, line_id, day_type, verdict, reason),
    coalesce(today.departures, today_on_history.departures) as current_departures,
    planned.departures,
    tested.departures as tested_departures,
    coalesce(today.vehicles, today_on_history.vehicles) as current_vehicles,
    planned.vehicles,
    tested.vehicles as tested_vehicles,
    today.mean_wait_min as current_wait_min,
    tested.mean_wait_min as proposed_wait_min,
    simple_wait_min,
    failed_checks,
    proposals.current_longest_gap_min, proposals.longest_gap_min, tested_longest_gap_min,
    proposals.standing_since, proposals.changed_because,
    today.operating_cost as current_operating_cost,
    tested.operating_cost as proposed_operating_cost,
    today.operating_cost + today.waiting_cost as current_cost,
    tested.operating_cost + tested.waiting_cost as proposed_cost,
    evened.mean_wait_min as evened_wait_min,
    evened.operating_cost + evened.waiting_cost as evened_cost,
    coalesce(current_s = proposed_s, false) as is_unchanged,
    compared_since,
    today.unserved as current_unserved,
    tested.unserved as proposed_unserved,
    today_on_history.departures as history_departures,
    today_on_history.mean_wait_min as history_wait_min,
    proposals.status, proposals.history_days, proposals.smoothing_minutes, proposals.clock_face_premium,
    100 * (proposals.cost - proposals.bound) / nullif(proposals.cost, 0) as gap_pct,
    lines.share, lines.capacity, lines.departure_cost, lines.wait_cost_per_hour, lines.round_trip_minutes,
    terminals.window_start_s, terminals.window_end_s, terminals.slot_minutes, terminals.transfer_minutes,
    coalesce(proposed_s, []) as proposed_s,
    coalesce(added_s, []) as added_s,
    coalesce(removed_s, []) as removed_s
from planned
join lines using (terminal_id, line_id)
join terminals using (terminal_id)
left join proposals using (terminal_id, line_id, day_type)
left join verdicts using (terminal_id, line_id, day_type)
left join (from backtest where timetable = 'current') as today using (terminal_id, line_id, day_type)
left join (from backtest where timetable = 'current_evened') as evened using (terminal_id, line_id, day_type)
left join current_times using (terminal_id, line_id, day_type)
left join (from backtest where timetable = 'proposed') as tested using (terminal_id, line_id, day_type)
left join simple_rules using (terminal_id, line_id, day_type)
left join tested_gaps using (terminal_id, line_id, day_type)
left join today_on_history using (terminal_id, line_id, day_type)
left join failed using (terminal_id, line_id, day_type)
left join changes using (terminal_id, line_id, day_type)
left join proposed_times using (terminal_id, line_id, day_type)
order by list_position((select list(day_type order by day_type_no) from dashboard_day_types), day_type) nulls last, day_type, lines.rowid
