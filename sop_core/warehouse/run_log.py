"""The log of runs. It is ours and not Prefect's, so it is whole however a run was started."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from importlib.metadata import version

from sop_core.fingerprints import code_digest
from sop_core.warehouse.database import Connection, utc_now


@dataclass(frozen=True)
class RunOutcome:
    """How a run ended, and how much of its work was new."""

    stage_seconds: dict[str, float]
    status: str = "interrupted"
    message: str | None = None
    files_read: int = 0
    days_solved: int = 0
    proposals_fitted: int = 0
    set_aside: tuple[str, ...] = ()  # files and terminals, each with its reason

    def published(self, set_aside: Sequence[str]) -> "RunOutcome":
        """The outcome of the same work once it is published."""
        status, message = "partial" if set_aside else "ok", "\n".join(set_aside) or None
        return replace(self, status=status, message=message, set_aside=tuple(set_aside))


def start_run(connection: Connection, started_at: datetime, config_text: str) -> str:
    """Logs a run as interrupted, which is what it stays if it is killed, and returns its id."""
    run_id = f"{started_at:%Y%m%dT%H%M%S.%f}Z"
    connection.execute(
        "insert into runs (run_id, started_at, status, version, code_hash, config) values (?, ?, ?, ?, ?, ?)",
        [run_id, started_at, "interrupted", version("sop-planner"), code_digest(), config_text],
    )
    return run_id


def log_outcome(connection: Connection, table: str, run_id: str, outcome: RunOutcome) -> None:
    """Completes the run's row in a table of runs: the warehouse's, or the published one."""
    columns = {**asdict(outcome), "stage_seconds": json.dumps(outcome.stage_seconds), "finished_at": utc_now()}
    del columns["set_aside"]  # the message holds them
    settings = ", ".join(f"{name} = ?" for name in columns)
    connection.execute(f"update {table} set {settings} where run_id = ?", [*columns.values(), run_id])


def log_input_hashes(connection: Connection, run_id: str) -> None:
    """Records which files counted, by the hash of their content."""
    hashes = connection.execute("select file, sha256 from source_files where fault is null order by all").fetchall()
    connection.execute("update runs set input_hashes = ? where run_id = ?", [json.dumps(dict(hashes)), run_id])
