"""The page of the published tables, from the SQL that creates them."""

from sop_core.publish.schema import PublishedTable, published_tables

_INTRODUCTION = """\
# Published tables

`WORKSPACE/published/` holds these tables in `sop.duckdb`, which DuckDB 1.0 and later open. By default each is also a
CSV and a Parquet file there, and [`[publish]`](publishing.md) can put them in your own database. In Python,
`result.tables[name]` gives one as a frame, and `result.tables.describe(name)` gives its part of this page.
[Queries](queries.md) shows how to read them.

## Start here

Five tables answer most questions, and are made for Power BI, Excel and Tableau. Every job fills all five.

| table | key | in a rebuild | in a retiming |
| --- | --- | --- | --- |
| `dashboard_lines` | `line_key` | the config's lines | your feed's routes |
| `dashboard_dates` | `service_date` | the recorded years | the planned years |
| `dashboard_days` | line, date | riders, waiting, loads and cost | trips, and how many move |
| `dashboard_verdicts` | line, day type | what to do, and the tested gain | what to do, and the connections' waits |
| `dashboard_departures` | line, day type, timetable, number | today's and the proposed | trips today and as moved |

The last three are the facts. Join each of them to the lines on `line_key`, and the days to the dates on
`service_date`. For one filter on the day type, join [`dashboard_day_types`](#dashboard_day_types) on `day_type` to
the dates, the verdicts and the departures. Every join is from many rows to one, and loses no fact.

```sql
select line_name, month_start, sum(passengers), sum(waiting_min) / sum(waiting_passengers) as mean_wait_min
from dashboard_days join dashboard_lines using (line_key) join dashboard_dates using (service_date)
group by line_key, line_name, month_start
```

The tables hold one run. Each fact carries its `run_id`, so you can add each night's rows to a history of your own, and
check against `publication` that a refresh did not mix two runs. A run that only scores today's connections fills the
tables as a retiming does, without a proposal. What a retiming does to whole journeys is not by route, so add
[`journey_summary`](#journey_summary) on `day_type`. For counts by trip and stop, add [`stop_counts`](#stop_counts).

## All the tables

- Loads and waits are simulated. The tables `stop_counts` and `trip_lateness` hold what was recorded.
- Gains come from the backtest: `verdicts`, `region_verdicts`, `backtest`, and rows whose `basis` is `scored`.
- `tradeoff`, `service_curve`, `allocation` and `regional_curve` are on the fitted demand, so they flatter.
- `hindsight` is each day's own optimum. It is a bound, and nobody can run it.
- `total_cost` includes a high price on each unserved passenger. The gains leave that price out.
- In the CSV files, text that a spreadsheet would run as a formula starts with an added apostrophe.

This page is generated from `sql/sop_sql/tables/`, whose comments are also stored in the database. After a
change there, run `make docs`.
"""


def reference_page() -> str:
    tables = published_tables()
    contents = ", ".join(f"[{name}](#{name})" for name in sorted(tables))
    return "\n".join([_INTRODUCTION, f"Tables: {contents}.\n", *map(_section, tables.values())])


def _section(table: PublishedTable) -> str:
    rows = "".join(f"| `{column.name}` | {column.type} | {column.comment} |\n" for column in table.columns)
    return f"## {table.name}\n\n{table.comment}\n\n| column | type | meaning |\n| --- | --- | --- |\n{rows}"
