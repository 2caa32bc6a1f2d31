"""Puts the counts along the lines into trips. Only the dates whose records or settings have changed are done again."""

import sop_sql
from sop_core.config.schema import Config
from sop_core.fingerprints import code_digest
from sop_core.warehouse.database import Connection, scalar, transaction


def update_stop_counts(connection: Connection, config: Config) -> None:
    """Brings the table `stop_count_cache` up to date. The day store must have been opened on this connection."""
    with transaction(connection):
        if all(source.role != "along_line" for source in config.sources):
            connection.execute("delete from stop_count_cache")
            return
        connection.execute("set variable code_digest = ?", [code_digest()])
        connection.execute(sop_sql.read("line/dates_to_count"))
        if scalar(connection, "select count(*) from dates_to_count"):
            connection.execute(sop_sql.read("line/count_trips"))
