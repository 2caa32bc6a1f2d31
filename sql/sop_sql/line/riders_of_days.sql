-- Grain: group of riders of a line on a wanted day, in a fixed order.
-- `counts` says which counted days each wanted day takes. Those of other dates are averaged, and spread over their hour.
with counted as (
    select day_no, line_no, stop_no, start_s, end_s, passengers, destination_no, alighted, is_boarding
    from later_riders
    join (from counts where not is_borrowed) using (terminal_no, line_no, service_date)
),

hours as (
    select
        terminal_no, line_no, service_date, stop_no, destination_no, is_boarding, hour,
        if(end_s > start_s, (least(end_s, 3600 * (hour + 1)) - greatest(start_s, 3600 * hour)) / (end_s - start_s), 1) as part,
        passengers, alighted, start_s, end_s
    from (
        select *, unnest(range(floor(start_s / 3600)::bigint, floor(end_s / 3600)::bigint + 1)) as hour
        from later_riders
        semi join (from counts where is_borrowed) using (terminal_no, line_no, service_date)
    )
),

-- The first and last hours are cut to when riders came, so that nobody is moved past the last trip.
extents as (
    select terminal_no, line_no, service_date, min(start_s) as first_s, max(end_s) as last_s
    from hours
    where passengers > 0
    group by all
),

borrowed as (
    select
        day_no, line_no, stop_no,
        least(greatest(3600 * hour, first_s), last_s) as start_s,
        greatest(least(3600 * (hour + 1), last_s), first_s) as end_s,
        round(fsum(passengers * part * weight), 9) as passengers,
        destination_no,
        round(fsum(alighted * part * weight), 9) as alighted,
        is_boarding
    from hours
    join extents using (terminal_no, line_no, service_date)
    join (from counts where is_borrowed) using (terminal_no, line_no, service_date)
    group by day_no, line_no, stop_no, hour, first_s, last_s, destination_no, is_boarding
),

-- Where the terminal's passengers get off. A line that takes only some of them is not the way to places off its path.
at_terminal as (
    select
        day_no, line_no, 0 as stop_no, start_s, end_s, passengers,
        if(destination is null, 0, coalesce(list_position(stops_out, destination), stop_count)) as destination_no,
        0 as alighted, false as is_boarding
    from terminal_arrivals
    join (select distinct day_no, terminal_no, line_no, wanted_date as service_date from counts) using (terminal_no, service_date)
    join paths using (terminal_no, line_no)
    qualify bool_or(list_contains(stops_out, destination)) over (partition by day_no, line_no)
        and (takes_everyone or destination_no < stop_count)
)

select * from (from counted union all from borrowed union all from at_terminal) where passengers > 0 or alighted > 0 order by all
