"""Rows about the run and its terminals, which every job has. Each function is named after the table that it fills."""

from collections.abc import Iterator, Mapping
from datetime import date

from sop_core.config.schema import Config
from sop_core.publish.advice import Advice, FailedTerminal, Retiming
from sop_core.publish.frames import Row


def publication(advice: Advice, config: Config, run_id: str, previous_run_id: str | None) -> Iterator[Row]:
    settings = config.model_dump(include={"title", "currency", "timezone"})
    starts_on = config.starts_on
    if isinstance(retiming := advice.details, Retiming):
        starts_on = retiming.network.starts_on
        settings["recorded_until"] = max(retiming.scored.interchanges.records.dates, default=None)
    settings["starts_on"] = None if starts_on == date.min else starts_on
    yield {"run_id": run_id, "previous_run_id": previous_run_id, "job": config.job, **settings}


def terminals(config: Config, failed: Mapping[str, FailedTerminal]) -> Iterator[Row]:
    for terminal in config.terminals:
        failure = failed.get(terminal.id)
        yield {
            "terminal_id": terminal.id,
            "name": terminal.name or terminal.id,
            "status": "ok" if not failure else "stale" if failure.is_stale else "failed",
            "reason": failure and failure.reason,
            "window_start_s": terminal.window[0],
            "window_end_s": terminal.window[1],
            **terminal.model_dump(include={"slot_minutes", "transfer_minutes", "shared_fleet", "berths"}),
            "berth_minutes": terminal.berths and (terminal.berth_minutes or terminal.slot_minutes),
        }
