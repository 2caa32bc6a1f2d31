-- Grain: line, day type. Today's timetable may differ from day to day: this is the latest day with the median departures.
with typical_days as (
    select terminal_id, line_id, day_type, max(service_date) as service_date
    from (
        select terminal_id, line_id, history.day_type, service_date
        from daily_kpis
        join history using (terminal_id, service_date)
        where timetable = 'current' and daily_kpis.basis is not null
        qualify departures = quantile_disc(departures, 0.5) over (partition by terminal_id, line_id, history.day_type)
    )
    group by all
)

select terminal_id, line_id, day_type, service_date, list(departure_s order by departure_s) as departures_s
from typical_days
join current_departures using (terminal_id, line_id, service_date)
group by all
