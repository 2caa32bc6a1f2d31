-- The fullest single departures. Loads are as recorded, and simulated only for a line and day without any.
-- Grain: departure on a day, with its busiest section where that is known. The percentage is of the all-day capacity.
with stop_names as (
    select stop_id, min(stop_name) as stop_name
    from (
        select from_stop_id as stop_id, from_stop_name as stop_name from trip_sections
        union
        select to_stop_id, to_stop_name from trip_sections
    )
    group by all
),

-- A departure of a line with loads along it has a row in both tables, and that of departure_loads counts.
simulated as (
    select *, 'whole line' || if(is_borrowed, ', from other days', '') as counted_at from departure_loads
    union all by name
    select *, boardings as load, 'terminal' as counted_at
    from current_departures
    anti join departure_loads using (terminal_id, line_id, service_date)
),

recorded as (
    select
        terminal_id, line_id, service_date, departure_s, departure_time, load,
        first(boardings) over (partition by source, service_date, trip_no order by call_no) as boardings,
        stop_id as from_stop_id, next_stop_id as to_stop_id, 'whole line' as counted_at
    from stop_counts
    where line_id is not null and load is not null and next_stop_id is not null
    qualify row_number() over (partition by source, service_date, trip_no order by load desc, call_no) = 1
),

loads as (
    select *, 'recorded' as load_is from recorded
    union all by name
    select *, 'simulated' as load_is from simulated anti join recorded using (terminal_id, line_id, service_date)
)

select
    terminal_id, line_id, service_date, departure_time, boardings,
    capacity as all_day_capacity, 100 * load / capacity as load_pct, load,
    coalesce(first.stop_name, from_stop_id) || coalesce(' to ' || coalesce(next.stop_name, to_stop_id), ' onwards')
        as busiest_section,
    counted_at, load_is
from loads
join lines using (terminal_id, line_id)
left join stop_names as first on first.stop_id = from_stop_id
left join stop_names as next on next.stop_id = to_stop_id
where terminal_id = coalesce($terminal, terminal_id) and line_id = coalesce($line, line_id)
order by round(load_pct, 6) desc nulls last, round(load, 6) desc, service_date desc, departure_s, terminal_id, line_id
limit $top
