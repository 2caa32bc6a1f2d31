"""What a printed sheet is made of. Sheets that are equal on several dates are printed once."""

import re
from typing import NamedTuple

from sop_core.transit.clock import DAY_S, format_clock


class Cell(NamedTuple):
    """A cell's text, with a smaller one beside it."""

    text: str
    aside: str = ""


class TripRow(NamedTuple):
    """One trip, and what is new about it."""

    cells: tuple[Cell, ...]
    change: str


class Table(NamedTuple):
    headings: tuple[str, ...]
    rows: tuple[TripRow, ...]


class Sheet(NamedTuple):
    """A route's direction, a terminal or a vehicle on one date. One that is too wide for a page has several tables."""

    title: str
    tables: tuple[Table, ...]
    remarks: tuple[str, ...] = ()
    withdrawn: tuple[str, ...] = ()  # the trips that are on today's sheet and not on this one

    @property
    def is_changed(self) -> bool:
        return bool(self.withdrawn) or any(row.change for table in self.tables for row in table.rows)


def wall_clock(time_s: float) -> str:
    """As riders read a time: 25:10 is 01:10, and seconds are dropped so that nobody comes too late."""
    return format_clock(time_s % DAY_S // 60 * 60)


def natural_order(name: str) -> str:
    """A key that sorts route 9 before route 10."""
    return re.sub(r"[0-9]+", lambda number: number[0].zfill(12), name.casefold())
