-- Grain: adoption that is still in force, the worst first.
select outcomes.*, coalesce(name, terminal_id) as name, outcome in ('gone', 'smaller') as is_bad
from outcomes
left join terminals using (terminal_id)
where superseded_on is null
order by list_position(['gone', 'smaller', 'unclear', 'holds'], outcome) nulls last, outcomes.rowid
