"""Finds where a terminal's pattern of arrivals changed. The answers are stored, so unchanged days are not read."""

from collections.abc import Callable, Sequence
from datetime import date
from itertools import chain

import numpy as np
import polars as pl

from sop_core.config.schema import Config
from sop_core.evaluation.backtest.pattern_change import latest_change
from sop_core.fingerprints import code_digest, digest
from sop_core.transit.days import DayKey, Floats, Summaries, TerminalDates, comparable
from sop_core.warehouse.database import Connection, append, transaction

Profiles = Callable[[Sequence[DayKey], bool], dict[DayKey, Floats]]  # true asks for the riders after the terminal
_SCHEMA = pl.Schema({"fingerprint": pl.String, "changed_on": pl.Date})


def pattern_changes(
    connection: Connection, config: Config, summaries: Summaries, profiles: Profiles, asked: Sequence[TerminalDates]
) -> list[date | None]:
    """For each run of dates, the first day of its latest pattern, or None if all its days share one.

    Where most of the days have counts along the line, the pattern is that of all their riders.
    """
    asked = [(each, list(comparable({day: summaries[each][day] for day in dates}))) for each, dates in asked]
    terminals = {terminal.id: terminal.model_dump_json() for terminal in config.terminals}
    fingerprints = [
        digest(code_digest(), terminals[terminal_id], [f"{day} {summaries[terminal_id][day].digest}" for day in dates])
        for terminal_id, dates in asked
    ]
    changes: dict[str, date | None] = dict(connection.execute("from pattern_cache").fetchall())
    changes |= {key: None for key, (_, dates) in zip(fingerprints, asked, strict=True) if not dates}
    if missing := {key: each for key, each in zip(fingerprints, asked, strict=True) if key not in changes}:
        runs = {key: [(terminal_id, day) for day in dates] for key, (terminal_id, dates) in missing.items()}
        whole = {key: run for key, run in runs.items() if all(summaries[each][day].whole_line for each, day in run)}
        at_terminal = profiles(list(dict.fromkeys(chain(*runs.values()))), False)
        later = profiles(list(dict.fromkeys(chain(*whole.values()))), True) if whole else {}
        for fingerprint, (_, dates) in missing.items():
            days = [at_terminal[key] + (later[key] if fingerprint in whole else 0) for key in runs[fingerprint]]
            index = latest_change(np.array(days))
            changes[fingerprint] = None if index is None else dates[index]
        with transaction(connection):
            connection.execute("delete from pattern_cache")
            rows = [(each, changes[each]) for each in dict.fromkeys(fingerprints)]
            append(connection, "pattern_cache", pl.DataFrame(rows, _SCHEMA, orient="row"))
    return [changes[each] for each in fingerprints]
