-- Grain: trip that moves. With the day types of its whole change, and whether the page has room for that change.
with page as (
    select 500 as most_rows  -- for each day type. A judgement: more make the page slow, and nobody reads them
),

changes as (
    select change_no, count(distinct trip_id) as trips, list_distinct(list(day_type order by day_type_no)) as change_day_types
    from trip_shifts
    left join dashboard_day_types on contains(', ' || day_types || ', ', ', ' || day_type || ', ')
    group by all
),

listed as (
    select distinct change_no
    from changes, unnest(change_day_types) as own(day_type)
    qualify sum(trips) over (partition by day_type order by change_no) - trips < (select most_rows from page)
)

select trip_shifts.*, change_day_types, change_no in (from listed) as is_listed
from trip_shifts
join changes using (change_no)
order by trip_shifts.rowid
