"""Reads what a published run offers for adoption. A run of format 1 will do."""

from collections import defaultdict
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl

from sop_core.errors import UsageError
from sop_core.evaluation.backtest.inferred_schedule import infer_schedules
from sop_core.publish.reading import read_table
from sop_core.publish.run_store import RunStore
from sop_core.transit.adoptions import Adoption
from sop_core.transit.days import Floats
from sop_core.transit.timetable import LineDayType

_KEY = ("terminal_id", "line_id", "day_type")


class Offer(NamedTuple):
    """A line's published proposal as it would be adopted, with what the run knew beside it."""

    adoption: Adoption
    reason: str  # for the verdict
    first_scored: date | None  # the first of the days that the promise was measured on


def published_table(runs: RunStore, name: str) -> pl.DataFrame:
    """A table of the published run. Raises `UsageError` if there is none to adopt from."""
    if runs.published_run_id() is None:
        raise UsageError("Nothing is published, so there is no proposal to adopt. Start with `sop run`.")
    if (rows := read_table(runs.published, name)) is None:
        raise UsageError(f"The table {name} of the published run cannot be read. Run `sop run` again.")
    return rows


def published_job(runs: RunStore) -> str:
    return str(published_table(runs, "publication").row(0, named=True).get("job", "rebuild"))


def published_start(runs: RunStore) -> date | None:
    """The date from which the published feed has the proposal, if not from its first."""
    return published_table(runs, "publication").row(0, named=True).get("starts_on")


def read_offers(runs: RunStore, adopted_on: date) -> list[Offer]:
    """The proposals that the published run made. A stale timetable is none of them."""
    if published_job(runs) != "rebuild":
        raise UsageError(
            "The published run rebuilt no timetable, and the config has no [retime], so there is nothing to adopt. "
            "Give the config prices or a [retime] table, and run `sop run`."
        )
    table, run_id = partial(published_table, runs), runs.published_run_id() or ""
    history = table("history").filter(pl.col("basis") != "left out")
    spans = history.group_by("terminal_id", "day_type").agg(
        last_day=pl.max("service_date"), first_scored=pl.col("service_date").filter(pl.col("basis") == "scored").min()
    )
    rows = (
        table("proposals")
        .join(table("verdicts"), _KEY)
        .join(spans, ["terminal_id", "day_type"])
        .join(table("timetables").group_by(_KEY).agg(pl.col("departure_s").sort()), _KEY, "left")
    )
    current = _current_days(table("current_departures").join(history, ["terminal_id", "service_date"]))
    compared_since: dict[LineDayType, date | None] = {}
    compared_s: defaultdict[LineDayType, list[int]] = defaultdict(list)
    if (compared := read_table(runs.published, "current_timetables")) is not None:
        for line in compared.iter_rows(named=True):
            compared_s[line["terminal_id"], line["line_id"], line["day_type"]].append(line["departure_s"])
            compared_since[line["terminal_id"], line["line_id"], line["day_type"]] = line.get("compared_since")
    offers = []
    for row in rows.sort(_KEY).iter_rows(named=True):
        key: LineDayType = (row["terminal_id"], row["line_id"], row["day_type"])
        before = {day: each for day, each in current[key].items() if day < adopted_on}
        # The schedule that the promise was made against, unless it is of days on which the proposal ran already.
        is_compared = key in compared_s and row["last_day"] < adopted_on
        adoption = Adoption(
            *key,
            adopted_on,
            run_id,
            fitted_until=row.get("standing_since") or row["last_day"],
            adopted_s=row["departure_s"] or [],
            replaced_s=sorted(compared_s[key]) if is_compared else _last_schedule_s(before),
            verdict=row["verdict"],
            judged_as=row["judged_as"],
            promised_wait_gain_min=row["wait_gain_min"],
            promised_cost_gain=row["cost_gain"],
        )
        first_scored = row["first_scored"] and max(row["first_scored"], compared_since.get(key) or date.min)
        offers.append(Offer(adoption, row["reason"], first_scored))
    return offers


def _current_days(departures: pl.DataFrame) -> defaultdict[LineDayType, dict[date, Floats]]:
    days: defaultdict[LineDayType, dict[date, Floats]] = defaultdict(dict)
    by_day = departures.group_by(*_KEY, "service_date").agg(pl.col("departure_s").sort())
    for terminal_id, line_id, day_type, day, times_s in by_day.iter_rows():
        days[terminal_id, line_id, day_type][day] = np.array(times_s, dtype=float)
    return days


def _last_schedule_s(departures_s: dict[date, Floats]) -> list[int] | None:
    """The schedule behind the latest departures, which may be a record of what ran. One odd day is no schedule."""
    if not departures_s:
        return None
    latest = max(infer_schedules(departures_s), key=lambda each: (len(each.dates) > 1, max(each.dates)))
    return [round(each) for each in latest.ranges.likeliest_s.tolist()]
