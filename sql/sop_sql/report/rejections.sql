-- Grain: file with rejected rows, the worst first, with its first such row.
select source, file, count(*) as rows, min(line) as line, first(reason order by line, reason) as reason
from rejected_rows
group by all
order by rows desc, source, file
