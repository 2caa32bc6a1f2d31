"""What a planner reads after a run."""

from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import duckdb

import sop_sql
from sop_core.errors import some_of
from sop_core.publish.run_store import DATABASE_FILE
from sop_core.warehouse.database import fetch_frame
from sop_flows.connection_summary import connection_summary
from sop_flows.console import print_table
from sop_flows.printing import echo

if TYPE_CHECKING:
    from sop_core.pipeline.running import RunResult

_WARNINGS_SHOWN = 40
_FINDINGS_SHOWN = 5
TITLE = "Today -> the tested timetable, on days that its fit did not see. The published one is fitted to all the days."


def summary_rows(result: "RunResult") -> list[dict[str, Any]]:
    """A row for each line and day type. All its figures but the last are of one timetable."""
    rows = _read(result, sop_sql.read("report/lines"))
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


def why_on_paper(result: "RunResult") -> list[str]:
    """For each check that keeps a gain on paper: what it found on which lines, and then its remedy."""
    sentences = []
    for check, group in groupby(_read(result, sop_sql.read("report/on_paper")), itemgetter("check")):
        findings = list(group)
        sentences.append(f"On paper, since the check {check} failed:")
        sentences += [f"  {some_of(each['lines'], 3)}: {each['detail']}." for each in findings[:_FINDINGS_SHOWN]]
        if len(findings) > _FINDINGS_SHOWN:
            sentences.append(f"  {len(findings) - _FINDINGS_SHOWN:,} more are in the table verdict_checks.")
        sentences.append(f"  {findings[0]['remedy']}")
    return sentences


def _read(result: "RunResult", sql: str) -> list[dict[str, Any]]:
    with duckdb.connect(result.published / DATABASE_FILE, read_only=True) as connection:
        return fetch_frame(connection, sql).to_dicts()


def work_done(result: "RunResult") -> str:
    return (
        f"Files read: {result.files_read:,}. Line-days solved: {result.days_solved:,}. "
        f"Proposals fitted: {result.proposals_fitted:,}."
    )


def print_warnings(result: "RunResult") -> None:
    for warning in result.warnings[:_WARNINGS_SHOWN]:
        echo(f"Warning: {warning}", err=True)
    if (more := len(result.warnings) - _WARNINGS_SHOWN) > 0:
        echo(f"{more:,} more warnings are in the notes table.", err=True)


def print_summary(result: "RunResult") -> None:
    print_warnings(result)
    with duckdb.connect(result.published / DATABASE_FILE, read_only=True):  # so that the file is opened only once
        summary = connection_summary(result.published)
        title, rows, doubts = summary or (TITLE, summary_rows(result), why_on_paper(result))
    print_table(title, rows)
    for sentence in doubts:
        echo(sentence)
    echo(work_done(result))
    partly = f", with {len(result.set_aside):,} set aside (see the warnings)" if result.set_aside else ""
    echo(f"Published run {result.run_id}{partly}. Open {result.published / 'report.html'}")


def _change(before: float | None, after: float | None, pattern: str) -> str | None:
    return " -> ".join(format(value, pattern) for value in (before, after) if value is not None) or None


def _saving(mean: float | None, low: float | None, high: float | None) -> str | None:
    if mean is None:
        return None
    return f"{mean:,.0f}" + ("" if low is None or high is None else f" ({low:,.0f} to {high:,.0f})")
