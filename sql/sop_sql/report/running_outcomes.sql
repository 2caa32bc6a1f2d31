-- Grain: finding on the adoptions that are still in force, with the lines that share it. The worst come first.
select
    day_type, adopted_on, outcome, detail, outcome in ('gone', 'smaller') as is_bad,
    list(coalesce(coalesce(name, terminal_id) || ' (line ' || line_id || ')', 'The retiming') order by terminal_id, line_id) as lines
from outcomes
left join terminals using (terminal_id)
where superseded_on is null
group by day_type, adopted_on, outcome, detail
order by list_position(['gone', 'smaller', 'unclear', 'holds'], outcome) nulls last, day_type, lines
