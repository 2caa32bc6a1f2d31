"""What a planner reads after a run."""

from collections import Counter
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import duckdb

import sop_sql
from sop_core.errors import some_of
from sop_core.evaluation.queues.kpis import CURRENT_EVENED, CURRENT_SCHEDULED
from sop_core.evaluation.verdict.judge import ADOPT, ON_PAPER
from sop_core.publish.run_store import DATABASE_FILE
from sop_core.report.connection_summary import Summary, connection_summary
from sop_core.report.scenario_summary import NOTABLE_UNSERVED, scenario_tables
from sop_core.report.wording import OUTCOMES, sentence
from sop_core.warehouse.database import fetch_frame

_FINDINGS_SHOWN = 5
_FREQUENCIES_SHOWN = 3
_STAND_INS = {CURRENT_EVENED: "today evened out", CURRENT_SCHEDULED: "today's worked-out schedule"}
TITLE = "Today -> the tested timetable, on days that its fit did not see. The published one is fitted to all the days."


def run_summary(folder: Path) -> Summary:
    """The summary of the run in a folder, whatever its job."""
    with duckdb.connect(folder / DATABASE_FILE, read_only=True) as connection:  # so that the file is opened only once
        if summary := connection_summary(folder):
            return summary
        lines = _lines(folder)
        remarks = [*_remarks(lines), *why_on_paper(folder)]
        rows, scenarios = list(map(_summary_row, lines)), scenario_tables(connection)
        return Summary(TITLE, rows, remarks, _headlines(folder), _frequency_tables(folder), scenarios)


def _lines(folder: Path) -> list[dict[str, Any]]:
    rows = _read(folder, sop_sql.read("report/lines"))
    line_of = itemgetter("terminal_id", "line_id")
    places = {line: place for place, line in enumerate(dict.fromkeys(map(line_of, rows)))}
    rows.sort(key=lambda row: places[line_of(row)])
    return [row for row in rows if not row["stale"]]


def _summary_row(row: dict[str, Any]) -> dict[str, Any]:
    """One line and day type. All its figures but the last are of one timetable."""
    tested = (row["tested_departures"], row["tested_longest_gap_min"])
    published = (row["departures"], row["longest_gap_min"])
    unserved = (row["current_unserved"], row["proposed_unserved"])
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
        "unserved a day": _change(*unserved, ".1f")
        if max(each or 0 for each in unserved) >= NOTABLE_UNSERVED
        else None,
        "saves a day (95%)": _saving(row["cost_gain"], row["cost_gain_low"], row["cost_gain_high"]),
        "measured from": _STAND_INS.get(row["compared_with"]),
        "failed checks": row["failed_checks"],
        "days scored": row["test_days"],
        "published": None if published == (departures, gap_min) else _published(departures, *published),
    }


def _published(tested: float, departures: int, gap_min: float | None) -> str:
    gap = "" if gap_min is None else f", gap {gap_min:.0f}"
    return f"{departures} departures{gap}" + ("" if departures == tested else f" (tested with {tested:.0f})")


def _label(row: dict[str, Any]) -> str:
    return " ".join([*dict.fromkeys([row["terminal_id"], row["line_id"]]), row["day_type"]])


def _headlines(folder: Path) -> list[str]:
    """How the adopted timetables have done, the worst first."""
    outcomes = _read(folder, sop_sql.read("report/running_outcomes"))
    shown = max(_FINDINGS_SHOWN, sum(each["is_bad"] for each in outcomes[: 4 * _FINDINGS_SHOWN]))
    sentences = [
        f"The {each['day_type']} timetable adopted on {each['adopted_on']} at {some_of(each['lines'], 4)}: "
        f"{OUTCOMES[each['outcome']]}. {sentence(each['detail'])}"
        for each in outcomes[:shown]
    ]
    if rest := Counter(each["outcome"] for each in outcomes[shown:] for _ in each["lines"]):
        counts = ", ".join(f"{outcome}: {count:,}" for outcome, count in rest.items())
        sentences.append(f"The other adoptions are in the table outcomes ({counts}).")
    return sentences


def _frequency_tables(folder: Path) -> list[tuple[str, list[dict[str, object]]]]:
    """The first few lines whose passengers are counted over periods, where the number of departures is the answer."""
    counted = [each for each in _read(folder, sop_sql.read("report/frequencies")) if each["counted_over_minutes"]]
    by_line = [(label, list(periods)) for label, periods in groupby(counted, _label)]
    tables = []
    for label, periods in by_line[:_FREQUENCIES_SHOWN]:
        has_capacity = any(each["max_load_pct"] is not None for each in periods)
        load, heading = ("max_load_pct", "fullest {}, %") if has_capacity else ("max_load", "fullest {}, riders")
        if periods[0]["is_whole_line"]:  # the counts give each trip's boardings, and its load only roughly
            load, heading = "boardings", "boardings {}"
        columns = {
            "departures today": "current_departures",
            "published": "departures",
            "every, min": "headway_min",
            heading.format("today"): f"current_{load}",
            heading.format("published"): load,
        }
        rows: list[dict[str, object]] = [
            {"hour": name, **{each["label"]: each[column] and round(each[column]) for each in periods}}
            for name, column in columns.items()
            if any(each[column] is not None for each in periods)
        ]
        more = f" The table frequencies has all {len(by_line):,} lines." if len(by_line) > _FREQUENCIES_SHOWN else ""
        tables.append((f"How often to run {label}, with the passengers of a mean day.{more}", rows))
    return tables


def _remarks(lines: list[dict[str, Any]]) -> list[str]:
    """What a row's figures do not tell: a verdict that rests on something else, and what a stand-in is."""

    def needs_reason(row: dict[str, Any]) -> bool:
        if row["cost_gain_low"] is None or row["judged_as"] != "line":
            return False
        return bool((row["cost_gain_low"] > 0) != (row["verdict"] in (ADOPT, ON_PAPER)))

    reasons = [f"{_label(row)}: {row['reason']}." for row in lines if needs_reason(row)]
    remarks = reasons[:_FINDINGS_SHOWN]
    if len(reasons) > _FINDINGS_SHOWN:
        remarks.append(f"{len(reasons) - _FINDINGS_SHOWN:,} more such reasons are in the table verdicts.")
    if unchanged := [_label(row) for row in lines if row["is_unchanged"]]:
        has_gain = any(row["is_unchanged"] and abs(row["cost_gain"] or 0) >= 0.5 for row in lines)
        cause = " Any saving there comes from the lines that it is judged with." if has_gain else ""
        remarks.append(f"The proposal is the timetable that runs today for {some_of(unchanged, 3)}.{cause}")
    if changed := [f"{_label(row)} since {row['compared_since']}" for row in lines if row["compared_since"]]:
        remarks.append(f"Today's timetable is new, and is compared only on its own days: {some_of(changed, 3)}.")
    if any(row["compared_with"] == CURRENT_EVENED for row in lines):
        remarks.append(
            "Today evened out is a stand-in: today's departures, moved within your rules to the minutes that suit the "
            "counts best."
        )
    return remarks


def why_on_paper(folder: Path) -> list[str]:
    """For each check that keeps a gain on paper: what it found on which lines, and then its remedy."""
    sentences = []
    for check, group in groupby(_read(folder, sop_sql.read("report/on_paper")), itemgetter("check")):
        findings = list(group)
        sentences.append(f"On paper, since the check {check} failed:")
        shown = findings[:_FINDINGS_SHOWN]
        has_one_remedy = len({each["remedy"] for each in shown}) == 1
        for each in shown:
            remedy = "" if has_one_remedy else f" {each['remedy']}"
            sentences.append(f"  {some_of(each['lines'], 3)}: {each['detail']}.{remedy}")
        if len(findings) > _FINDINGS_SHOWN:
            sentences.append(f"  {len(findings) - _FINDINGS_SHOWN:,} more are in the table verdict_checks.")
        if has_one_remedy:
            sentences.append(f"  {shown[0]['remedy']}")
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
