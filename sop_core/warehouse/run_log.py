"""The log of runs. It is ours and not Prefect's, so it is whole however a run was started."""

import json
from collections.abc import Mapping
from datetime import datetime
from importlib.metadata import version

from sop_core.fingerprints import code_digest
from sop_core.warehouse.database import Connection, utc_now


def start_run(connection: Connection, started_at: datetime, config_text: str) -> str:
    """Logs a run as interrupted, which is what it stays if it is killed, and returns its id."""
    run_id = f"{started_at:%Y%m%dT%H%M%S.%f}Z"
    connection.execute(
        "insert into runs (run_id, started_at, status, version, code_hash, config) values (?, ?, ?, ?, ?, ?)",
        [run_id, started_at, "interrupted", version("sop-planner"), code_digest(), config_text],
    )
    return run_id


def run_outcome(
    status: str, message: str | None, work: Mapping[str, int], seconds: Mapping[str, float]
) -> dict[str, object]:
    """The columns that are known when a run ends."""
    return {
        "status": status,
        "message": message,
        "finished_at": utc_now(),
        **work,
        "stage_seconds": json.dumps(seconds),
    }


def update_run(connection: Connection, table: str, run_id: str, columns: Mapping[str, object]) -> None:
    settings = ", ".join(f"{name} = ?" for name in columns)
    connection.execute(f"update {table} set {settings} where run_id = ?", [*columns.values(), run_id])


def input_hashes(connection: Connection) -> str:
    sql = "select file, sha256 from source_files where fault is null order by all"
    return json.dumps(dict(connection.execute(sql).fetchall()))
