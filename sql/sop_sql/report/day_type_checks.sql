-- Grain: day type and check, which a retiming's lines share. Those that failed come first.
select day_type, "check", outcome, detail, remedy
from verdict_checks
group by day_type, "check", outcome, detail, remedy
order by outcome <> 'failed', min(rowid)
