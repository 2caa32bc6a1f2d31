-- Grain: source and day that more than one of its files has records for.
create or replace temp table shared_days as
select source, service_date
from load_days
join active_loads using (load_id)
where is_counted
group by all
having count(*) > 1
