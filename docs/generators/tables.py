"""The page of the published tables, from the SQL that creates them."""

from sop_core.publish.schema import PublishedTable, published_tables

_INTRODUCTION = """\
# Published tables

`WORKSPACE/published/` holds these tables in `sop.duckdb`, which DuckDB 1.0 and later open. By default each is also a
CSV and a Parquet file there, and [`[publish]`](publishing.md) can put them in your own database. In Python,
`result.tables[name]` gives one as a frame, and `result.tables.describe(name)` gives its part of this page.
[Queries](queries.md) shows how to read them.

- Gains come from the backtest: `verdicts`, `region_verdicts`, `backtest`, and rows whose `basis` is `scored`.
- `tradeoff`, `allocation` and `regional_curve` are on the demand that the timetables were fitted to, so they flatter.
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
