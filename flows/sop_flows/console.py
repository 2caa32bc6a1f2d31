"""Tables on stdout and progress on stderr. Users' text is never read as markup."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.markup import escape
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from sop_core.execution.progress import OnProgress
from sop_core.printable import on_one_line, printable
from sop_flows.printing import echo


def print_table(title: str, rows: Sequence[Mapping[str, object]]) -> None:
    """Prints rows under a title. Leaves out a table with no rows, and a column with no values."""
    if not rows:
        return
    names = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    are_numbers = [any(isinstance(row[name], int | float) for row in rows) for name in names]
    cells = [list(map(on_one_line, names)), *([_cell(row[name]) for name in names] for row in rows)]
    console = Console()
    if not console.is_terminal:
        echo("\n".join([title, *_unfolded(cells, are_numbers), ""]))
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading, is_number in zip(cells[0], are_numbers, strict=True):
        table.add_column(Text(heading), justify="right" if is_number else "left", overflow="fold")
    for row in cells[1:]:
        table.add_row(*map(Text, row))
    console.print(Text(printable(title), "bold"), table, "", sep="\n")


def _unfolded(cells: Sequence[Sequence[str]], are_numbers: Sequence[bool]) -> list[str]:
    """A table's lines for a file or a log, which has room for any width."""
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    lines = [
        "  ".join(
            (cell.rjust if is_number else cell.ljust)(width + len(cell) - cell_len(cell))
            for cell, width, is_number in zip(row, widths, are_numbers, strict=True)
        )
        for row in cells
    ]
    rule = ("\N{BOX DRAWINGS LIGHT HORIZONTAL}" if shows_blocks() else "-") * cell_len(lines[0])
    return [lines[0], rule, *lines[1:]]


def shows_blocks() -> bool:
    """Whether the output can hold the block characters that small charts are drawn with."""
    return not Console().options.ascii_only


def _cell(value: object) -> str:
    if isinstance(value, int | float):
        return f"{value:,.2f}".removesuffix(".00")
    return "" if value is None else on_one_line(str(value))


@contextmanager
def progress_bars() -> Iterator[OnProgress]:
    """Bars in a terminal, and nothing elsewhere, since cron would mail it."""
    console = Console(stderr=True)
    tasks: dict[str, TaskID] = {}
    # The clock shows that a run is alive while one long job holds its bar still.
    columns = (TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, disable=not sys.stderr.isatty()) as progress:

        def on_progress(label: str, done: int, total: int) -> None:
            if label not in tasks:
                tasks[label] = progress.add_task(escape(on_one_line(label)))
            progress.update(tasks[label], completed=done, total=total)

        yield on_progress
