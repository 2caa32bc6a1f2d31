"""Prints the end of a run."""

import sys
from collections.abc import Sequence

from sop_core.pipeline.result import RunResult, news_lines, warning_lines, where_published, work_done
from sop_core.report.summary import run_summary
from sop_flows.console import print_table
from sop_flows.printing import echo


def print_news(result: RunResult, said_below: Sequence[str] = ()) -> None:
    """A standard error that is no terminal gets only what is new, since cron mails whatever is written there."""
    standing = set[str]() if sys.stderr.isatty() else set(result.standing_warnings)
    for line in warning_lines(result, [each for each in result.warnings if each in standing], said_below):
        echo(f"Warning, as before: {line}")
    for line in warning_lines(result, [each for each in result.warnings if each not in standing], said_below):
        echo(f"Warning: {line}", err=True)
    for line in news_lines(result):
        echo(line, err=True)


def print_summary(result: RunResult) -> None:
    summary = run_summary(result.published)
    print_news(result, summary.doubts)
    if summary.headlines:
        for line in (*summary.headlines, ""):
            echo(line)
    for title, rows in summary.leading_tables:
        print_table(title, rows)
    print_table(summary.title, summary.rows)
    for sentence in summary.doubts:
        echo(sentence)
    for title, rows in summary.closing_tables:
        if summary.doubts:
            echo("")
        print_table(title, rows)
    for sentence in (work_done(result), where_published(result)):
        echo(sentence)
