-- Proposals and daily optima keep the config's rules, which are given here in seconds and not in the solver's slots.
with departures as not materialized (
    select terminal_id, line_id, day_type as occasion, departure_s from timetables where not stale
    union all
    select terminal_id, line_id, service_date::varchar, departure_s from daily_departures
),

occasions as (
    select terminal_id, line_id, day_type as occasion, day_type, true as is_proposal from proposals
    union all
    select terminal_id, line_id, service_date::varchar, day_type, false
    from solves
    left join day_types using (service_date)
    where status in ('optimal', 'feasible')
),

counted as (
    select terminal_id, line_id, occasion, rule, least_count, most_count, rule_no, count(departure_s) as found
    from occasions
    join count_rules using (terminal_id, line_id)
    left join (
        select terminal_id, line_id, occasion, rule_no, departure_s
        from departures
        join count_rules using (terminal_id, line_id)
        where departure_s between first_s and last_s
    ) using (terminal_id, line_id, occasion, rule_no)
    where only_day_type is null or only_day_type = day_type
    group by all
),

-- A departure takes something (a vehicle, a berth, a headway) and gives it back later.
changes as (
    select terminal_id, occasion, rule, most_count, departure_s + unnest([0, held_s]) as time_s, unnest([1, -1]) as step
    from departures
    join holding_rules using (terminal_id, line_id)
),

held as (
    select *, sum(step) over (partition by terminal_id, occasion, rule order by time_s) as in_use from changes
),

gaps as (
    select
        *,
        departure_s - lag(departure_s) over (partition by terminal_id, line_id, occasion order by departure_s) as gap_s
    from departures
    join gap_rules using (terminal_id, line_id)
)

select format('{}, line {}, {}: {} is not kept', terminal_id, line_id, occasion, rule)
from counted
where found < least_count or found > most_count
union all
select format('{}, {}: {} is not kept', terminal_id, occasion, rule) from held where in_use > most_count
union all
select format('{}, line {}, {}: max_headway_minutes is not kept', terminal_id, line_id, occasion)
from gaps
where gap_s > longest_s
union all
select format('{}: the proposals pass the regional budget', day_type)
from allocation
join budget_rules using (day_type)
group by day_type, most_departures, most_cost
having sum(departures) > most_departures or sum(operating_cost) > most_cost * (1 + 1e-6)
