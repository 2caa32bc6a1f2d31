"""Prints the end of a run."""

from sop_core.pipeline.running import RunResult
from sop_core.report.summary import run_summary
from sop_flows.console import print_table
from sop_flows.printing import echo

_WARNINGS_SHOWN = 40


def work_done(result: RunResult) -> str:
    return (
        f"Files read: {result.files_read:,}. Line-days solved: {result.days_solved:,}. "
        f"Proposals fitted: {result.proposals_fitted:,}."
    )


def print_warnings(result: RunResult) -> None:
    for warning in result.warnings[:_WARNINGS_SHOWN]:
        echo(f"Warning: {warning}", err=True)
    if (more := len(result.warnings) - _WARNINGS_SHOWN) > 0:
        echo(f"{more:,} more warnings are in the notes table.", err=True)


def print_summary(result: RunResult) -> None:
    print_warnings(result)
    summary = run_summary(result.published)
    if summary.headlines:
        for line in (*summary.headlines, ""):
            echo(line)
    for title, rows in summary.leading_tables:
        print_table(title, rows)
    print_table(summary.title, summary.rows)
    for sentence in summary.doubts:
        echo(sentence)
    echo(work_done(result))
    partly = f", with {len(result.set_aside):,} set aside (see the warnings)" if result.set_aside else ""
    echo(f"Published run {result.run_id}{partly}. Open {result.published / 'report.html'}")
