"""A published run whose rows are written out in a test."""

import duckdb

from sop_core.publish.schema import creation_sql, sql_text
from tests.small_region import write_config


def publish_rows(folder, inserts, run_id="20250310T000000.000000Z"):
    """Runs `inserts` on the empty tables, and makes that the published run. Returns the config's path."""
    run = folder / "out" / "runs" / run_id
    run.mkdir(parents=True)
    with duckdb.connect() as connection:
        connection.execute(f"attach {sql_text(str(run / 'sop.duckdb'))} as published; use published")
        connection.execute(f"begin; {creation_sql('published')}; {inserts}; commit")
    link = folder / "out" / "published"
    link.unlink(missing_ok=True)
    link.symlink_to(run)
    return write_config(folder)
