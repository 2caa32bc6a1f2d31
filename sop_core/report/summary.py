"""What a planner reads after a run."""

from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import duckdb

import sop_sql
from sop_core.errors import some_of
from sop_core.publish.run_store import DATABASE_FILE
from sop_core.report.connection_summary import Summary, connection_summary
from sop_core.warehouse.database import fetch_frame

_FINDINGS_SHOWN = 5
TITLE = "Today -> the tested timetable, on days that its fit did not see. The published one is fitted to all the days."


def run_summary(folder: Path) -> Summary:
    """The summary of the run in a folder, whatever its job."""
    with duckdb.connect(folder / DATABASE_FILE, read_only=True):  # so that the file is opened only once
        return connection_summary(folder) or Summary(TITLE, summary_rows(folder), why_on_paper(folder))


def summary_rows(folder: Path) -> list[dict[str, Any]]:
    """A row for each line and day type. All its figures but the last are of one timetable."""
    rows = _read(folder, sop_sql.read("report/lines"))
    line_of = itemgetter("terminal_id", "line_id")
    places = {line: place for place, line in enumerate(dict.fromkeys(map(line_of, rows)))}
    rows.sort(key=lambda row: places[line_of(row)])
    return [_summary_row(row) for row in rows if not row["stale"]]


def _summary_row(row: dict[str, Any]) -> dict[str, Any]:
    tested = (row["tested_departures"], row["tested_longest_gap_min"])
    published = (row["departures"], row["longest_gap_min"])
    departures, gap_min = published if tested[0] is None else tested
    return {
        "terminal": row["terminal_id"],
        "line": row["line_id"],
        "day type": row["day_type"],
        "verdict": row["verdict"] + ("" if row["judged_as"] == "line" else f" (as a {row['judged_as']})"),
        "departures": _change(row["current_departures"], departures, ".0f"),
        "longest gap, min": _change(row["current_longest_gap_min"], gap_min, ".0f"),
        "mean wait, min": _change(row["current_wait_min"], row["proposed_wait_min"], ".1f"),
        "by best simple rule": _change(None, row["simple_wait_min"], ".1f"),
        "lateness adds": _change(None, row["lateness_wait_min"], ".1f"),
        "saves a day (95%)": _saving(row["cost_gain"], row["cost_gain_low"], row["cost_gain_high"]),
        "failed checks": row["failed_checks"],
        "days scored": row["test_days"],
        "published": None if published == (departures, gap_min) else _published(departures, *published),
    }


def _published(tested: float, departures: int, gap_min: float | None) -> str:
    gap = "" if gap_min is None else f", gap {gap_min:.0f}"
    return f"{departures} departures{gap}" + ("" if departures == tested else f" (tested with {tested:.0f})")


def why_on_paper(folder: Path) -> list[str]:
    """For each check that keeps a gain on paper: what it found on which lines, and then its remedy."""
    sentences = []
    for check, group in groupby(_read(folder, sop_sql.read("report/on_paper")), itemgetter("check")):
        findings = list(group)
        sentences.append(f"On paper, since the check {check} failed:")
        sentences += [f"  {some_of(each['lines'], 3)}: {each['detail']}." for each in findings[:_FINDINGS_SHOWN]]
        if len(findings) > _FINDINGS_SHOWN:
            sentences.append(f"  {len(findings) - _FINDINGS_SHOWN:,} more are in the table verdict_checks.")
        sentences.append(f"  {findings[0]['remedy']}")
    return sentences


def _read(folder: Path, sql: str) -> list[dict[str, Any]]:
    with duckdb.connect(folder / DATABASE_FILE, read_only=True) as connection:
        return fetch_frame(connection, sql).to_dicts()


def _change(before: float | None, after: float | None, pattern: str) -> str | None:
    return " -> ".join(format(value, pattern) for value in (before, after) if value is not None) or None


def _saving(mean: float | None, low: float | None, high: float | None) -> str | None:
    if mean is None:
        return None
    return f"{mean:,.0f}" + ("" if low is None or high is None else f" ({low:,.0f} to {high:,.0f})")
