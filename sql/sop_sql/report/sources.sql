-- Grain: source. Only files whose records count.
select
    source, count(*) as files, sum(columns('^rows_')),
    min(coverage_pct) as least_coverage_pct
from ingest_log
where status in ('loaded', 'archived')
group by source
order by source
