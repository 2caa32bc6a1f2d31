"""The published file, and the pages that describe it."""

import re
from pathlib import Path

from sop_core import query
from sop_core.analytics.named import PARAMETERS, named_queries

DOCS = Path(__file__).parents[2] / "docs/reference"


def test_every_published_table_and_column_has_a_comment(demo):
    sql = """select table_name, comment from duckdb_tables() where database_name = 'published' union all
             select column_name, comment from duckdb_columns() where database_name = 'published'"""
    comments = query(sql, demo / "sop.toml").rows()
    assert ("mean_wait_min", "Minutes from being ready to leaving, per passenger.") in comments
    assert [name for name, comment in comments if not comment] == []


def test_the_published_file_has_the_storage_version_of_duckdb_1_0(demo):
    header = (demo / "out/published/sop.duckdb").read_bytes()[8:20]
    assert header == b"DUCK" + (64).to_bytes(8, "little")


def test_the_queries_page_lists_every_query_and_parameter():
    page = (DOCS / "queries.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)) == {*named_queries(), *PARAMETERS}
