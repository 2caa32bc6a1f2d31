-- One row: the first and the last date that has demand, or a record that is no timetable's.
select min(service_date), max(service_date)
from (
    select service_date from published.passenger_counts
    union all
    select service_date
    from load_days
    join active_loads using (load_id)
    anti join doubtful_days using (load_id, service_date)
    where not is_feed
)
