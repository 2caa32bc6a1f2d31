"""What a run gives back to the program that started it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from sop_core.analytics.formats import as_table
from sop_core.analytics.run_tables import RunTables
from sop_core.errors import SopError
from sop_core.news.kinds import on_one_screen
from sop_core.printable import printable
from sop_core.report.summary import run_summary

_ITEMS_SHOWN = 40


@dataclass(frozen=True)
class RunResult:
    """What `run` returns: a run that was published, and the work that it did.

    Printing it gives the summary that `sop run` ends with, and so does a notebook's cell that ends with it.

    Attributes:
        run_id: The run's id, as in the published tables.
        published: The folder that holds its report, workbook, feed and tables.
        set_aside: The files and terminals that could not be used, each with its reason.
        warnings: The run's warnings, in words.
        files_read: How many files were new or changed, and so were read.
        days_solved: How many line-days were solved anew.
        proposals_fitted: How many proposals were fitted anew.
        stage_seconds: The time that each stage took, by its name.
        news: What is new since the run before, in words, as in the table `news`.
        standing_warnings: Those of the warnings that stood in the run before.
    """

    run_id: str
    published: Path
    set_aside: tuple[str, ...]
    warnings: tuple[str, ...]
    files_read: int
    days_solved: int
    proposals_fitted: int
    stage_seconds: dict[str, float]
    news: tuple[str, ...] = ()
    standing_warnings: tuple[str, ...] = ()

    @property
    def exit_code(self) -> int:
        """What `sop run` would exit with: 0, or 3 if something was set aside."""
        return 3 if self.set_aside else 0

    @property
    def tables(self) -> RunTables:
        """This run's [tables](tables.md) by name, as Polars frames. `tables.describe(name)` explains one's columns."""
        return RunTables(self.published.parent, self.run_id)

    def __str__(self) -> str:
        try:
            summary = run_summary(self.tables.folder)
        except SopError as error:
            return str(error)
        rows = pl.DataFrame(summary.rows, infer_schema_length=None)
        table = as_table(rows.select(column.name for column in rows if column.count())) if rows.height else ""
        lines = [
            *(f"Warning: {line}" for line in warning_lines(self, self.warnings, summary.doubts)),
            *news_lines(self),
            *([summary.title, table] if table else []),
            *summary.doubts,
            work_done(self),
            where_published(self),
        ]
        return printable("\n".join(lines))

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))


def warning_lines(result: RunResult, warnings: Sequence[str], said_below: Sequence[str]) -> list[str]:
    """Some of a run's warnings, by kind. Those that came after it was published are in no table, and so stay whole."""
    published = {*result.news, *result.standing_warnings}
    late = [each for each in warnings if each not in published]
    return [*late, *on_one_screen([each for each in warnings if each in published], said_below)]


def changes(result: RunResult) -> tuple[str, ...]:
    """The news, apart from the warnings."""
    warnings = set(result.warnings)
    return tuple(each for each in result.news if each not in warnings)


def news_lines(result: RunResult) -> list[str]:
    """A line for each of the first pieces of news, apart from the warnings."""
    lines = [f"New: {each}" for each in changes(result)]
    more = len(lines) - _ITEMS_SHOWN
    return [*lines[:_ITEMS_SHOWN], f"{more:,} more are in the news table."] if more > 0 else lines


def work_done(result: RunResult) -> str:
    return (
        f"Files read: {result.files_read:,}. Line-days solved: {result.days_solved:,}. "
        f"Proposals fitted: {result.proposals_fitted:,}."
    )


def where_published(result: RunResult) -> str:
    partly = f", with {len(result.set_aside):,} set aside (see the warnings)" if result.set_aside else ""
    return f"Published run {result.run_id}{partly}. Open {result.published / 'report.html'}"
