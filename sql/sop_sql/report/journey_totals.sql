-- Grain: day type. What a retiming does to whole journeys, with its verdict.
select journey_summary.*, verdict, reason
from journey_summary
left join region_verdicts using (day_type)
order by journey_summary.rowid
