"""Keeps every day's demand and optimum up to date, solving only the days whose inputs changed."""

import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from sop_core.errors import Failure
from sop_core.evaluation.queues.streams import is_coupled
from sop_core.execution.progress import Tally
from sop_core.execution.workers import Workers
from sop_core.fingerprints import code_digest, digest, text_digest
from sop_core.planning.demand.linked_demand import LinkedDemand
from sop_core.planning.proposals.hindsight import DayJob, DayResults, SetApart, solve_days
from sop_core.planning.results import STAGES
from sop_core.transit.clock import DateRange
from sop_core.transit.days import DayKey
from sop_core.warehouse.database import Connection, transaction
from sop_core.warehouse.day_results import drop_days, save_days, stored_fingerprints
from sop_core.warehouse.day_store import DayStore

_LINE_DAYS_PER_JOB = 100
_COUPLED_DAYS_PER_JOB = 8  # each may need HiGHS
_SAVE_EVERY_S = 15  # a commit for each chunk takes longer in all than a few large ones


class SolvedDays(NamedTuple):
    """How many line-days were solved, and the terminals whose days could not be."""

    line_days: int
    failures: dict[str, Failure]


def update_days(
    connection: Connection,
    store: DayStore,
    demand: LinkedDemand,
    workers: Workers,
    tally: Tally,
    redo: DateRange | None,
) -> SolvedDays:
    """Solves the days that the warehouse lacks, and those within `redo`.

    Days are saved as the work goes on, so a kill loses little.
    """
    wanted = _fingerprints(demand, store.day_types)
    stored = stored_fingerprints(connection)
    good = {
        key
        for key, fingerprint in stored.items()
        if wanted.get(key) == fingerprint and not (redo and redo[0] <= key[1] <= redo[1])
    }
    with transaction(connection):
        drop_days(connection, list(stored.keys() - good))

    line_days = 0
    failures: dict[str, Failure] = {}
    chunks = (_jobs(demand, store.day_types, keys) for keys in store.chunks([key for key in wanted if key not in good]))
    with transaction(connection):
        saved_at = time.monotonic()
        for jobs in chunks:
            tally.expect(len(jobs))
            done = list(zip(jobs, workers.map(solve_days, jobs, tally.add_one), strict=True))
            failures |= {job.terminal.id: result for job, result in done if isinstance(result, Failure)}
            kept = [
                (job, each) for job, each in done if isinstance(each, DayResults) and job.terminal.id not in failures
            ]
            solved = [(job.terminal, each) for job, results in kept for each in results.line_days]
            save_days(connection, _passenger_counts(store, kept, wanted), solved)
            line_days += len(solved)
            if time.monotonic() - saved_at > _SAVE_EVERY_S:
                connection.commit().begin()
                saved_at = time.monotonic()
    return SolvedDays(line_days, failures)


def _fingerprints(demand: LinkedDemand, day_types: Mapping[date, str]) -> dict[DayKey, str]:
    """For every recorded day, a digest of all that its results depend on."""
    keys = [(terminal_id, day) for terminal_id, days in demand.source.summaries.items() for day in days]
    settings = digest(code_digest(), demand.config.planning.time_limit_seconds)
    return {
        key: text_digest(f"{settings} {demand.fingerprint(key, demand.published_stage(key))} {day_types[key[1]]}")
        for key in keys
    }


def _jobs(demand: LinkedDemand, day_types: Mapping[date, str], keys: Sequence[DayKey]) -> list[DayJob]:
    config, by_terminal = demand.config, defaultdict(list)
    for stage in STAGES:
        days = demand.days([key for key in keys if demand.published_stage(key) == stage], stage)
        for (terminal_id, service_date), day in days.items():
            by_terminal[terminal_id].append((day, day_types[service_date]))
    jobs = []
    for terminal in config.terminals:
        own, limit_s = by_terminal[terminal.id], config.planning.time_limit_seconds
        size = _COUPLED_DAYS_PER_JOB if is_coupled(terminal) else max(_LINE_DAYS_PER_JOB // len(terminal.lines), 1)
        jobs += [DayJob(terminal, limit_s, own[start : start + size]) for start in range(0, len(own), size)]
    return jobs


def _passenger_counts(
    store: DayStore, solved: Sequence[tuple[DayJob, DayResults]], fingerprints: Mapping[DayKey, str]
) -> pl.DataFrame:
    """The rows of `terminal_days`. There, `recorded` includes the passengers who are estimated."""
    rows = []
    for job, results in solved:
        for (day, _), set_apart in zip(job.days, results.set_apart, strict=True):
            key, summary = (job.terminal.id, day.service_date), store.summaries[job.terminal.id][day.service_date]
            rows.append(
                (*key, fingerprints[key], summary.recorded + summary.estimated, day.replaced, day.fed, *set_apart)
            )
    columns = ["terminal_id", "service_date", "fingerprint", "recorded", "replaced", "fed", *SetApart._fields]
    return pl.DataFrame(rows, schema=columns, orient="row")
