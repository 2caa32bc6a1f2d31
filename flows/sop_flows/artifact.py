"""The artifacts that each run leaves in Prefect, in which users' text stays text."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from sop_core.news.digest import DIGEST_FILE
from sop_core.pipeline.result import RunResult, work_done
from sop_core.report.summary import run_summary

_ITEMS_SHOWN = 40
_ROWS_SHOWN = 600


def published_summary(result: RunResult) -> str:
    partly = f", with {len(result.set_aside):,} set aside" if result.set_aside else ""
    summary = run_summary(result.published)
    parts = [
        f"# Published run {result.run_id}{partly}",
        work_done(result),
        f"The report is {_literal(result.published / 'report.html')}.",
        _list("Since the adoption", summary.headlines),
        _list("Set aside", result.set_aside),
        _list("Warnings", result.warnings),
        _table("Proposals", summary.title, summary.rows),
        _list("Failed checks and remarks", summary.doubts),
        *(_table("Scenarios", *each) for each in summary.closing_tables),
    ]
    return "\n\n".join(filter(None, parts))


def published_digest(result: RunResult) -> str:
    return (result.published / DIGEST_FILE).read_text(encoding="utf-8")


def verdict_rows(result: RunResult) -> list[dict[str, Any]]:
    """The verdict of each line and day type or, for a retiming, of each day type."""
    is_rebuild = result.tables["publication"]["job"].item() == "rebuild"
    verdicts = result.tables["verdicts" if is_rebuild else "region_verdicts"]
    shown = (column for column in verdicts.head(_ROWS_SHOWN) if column.count())
    return pl.DataFrame([each.round(2) if each.dtype.is_float() else each for each in shown]).to_dicts()


def failure_summary(error: Exception) -> str:
    lines = (str(error) or repr(error)).splitlines()
    return "\n\n".join(["# Failed: nothing was published", *map(_literal, lines)])


def _list(heading: str, items: Sequence[str]) -> str:
    lines = [f"- {_literal(item)}" for item in items[:_ITEMS_SHOWN]]
    if len(items) > _ITEMS_SHOWN:
        lines.append(f"- {len(items) - _ITEMS_SHOWN:,} more are in the notes table.")
    return "\n".join([f"## {heading}", "", *lines]) if lines else ""


def _table(heading: str, title: str, rows: Sequence[Mapping[str, object]]) -> str:
    if not rows:
        return ""
    # A table is split at its bars before code spans are read.
    body = [[_literal(value).replace("|", "\N{BROKEN BAR}") for value in row.values()] for row in rows[:_ROWS_SHOWN]]
    lines = [f"| {' | '.join(cells)} |" for cells in (list(rows[0]), ["---"] * len(rows[0]), *body)]
    more = ["", f"{len(rows) - _ROWS_SHOWN:,} more rows are in the report."] if len(rows) > _ROWS_SHOWN else []
    return "\n".join([f"## {heading}", "", title, "", *lines, *more])


def _literal(value: object) -> str:
    """A code span, in which no renderer sees markup, HTML or a link."""
    if value is None or not (text := " ".join(str(value).split())):
        return ""
    fence = "`" * (max(map(len, re.findall("`+", text)), default=0) + 1)
    return f"{fence} {text} {fence}" if "`" in text else f"`{text}`"
