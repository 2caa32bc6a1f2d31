"""What each column of a table holds, judged from rows drawn from all of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from sop_core.ingest.moments import are_ranges
from sop_core.ingest.vocabulary import means
from sop_core.tabular.rows import Table
from sop_core.tabular.values import CountParser, DateParser, TimeParser
from sop_core.transit.days import Floats

MISSING_WORDS = ("NA", "N/A", "n/a", "#N/A", "NULL", "null", "NaN", "nan", "None", "-", r"\N")
HIDDEN_COUNT = r"^(<=? ?[0-9]+|\*+)$"  # a small count that is withheld, for privacy
_SAMPLE_ROWS = 2_000
_JUDGED_VALUES = 200
_MOST_COLUMNS = 200
_ENOUGH = 0.7  # the rest may be totals, footers and typing errors
_ORDERS = ("dmy", "mdy")


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    cells: pl.Series  # one for each row of the sample

    @cached_property
    def values(self) -> pl.Series:
        """The cells that are not empty."""
        return self.cells.drop_nulls()

    def means(self, meaning: str) -> bool:
        return means(self.name, meaning)

    @cached_property
    def distinct(self) -> list[str]:
        return self.values.unique(maintain_order=True).to_list()

    @cached_property
    def numbers(self) -> pl.Series:
        """Empty unless the column holds numbers."""
        given = self.values.filter(~self.values.is_in(MISSING_WORDS) & ~self.values.str.contains(HIDDEN_COUNT))
        found = max((CountParser("", decimal_mark=mark).numbers(given).drop_nulls() for mark in ".,"), key=len)
        return found if found.len() >= _ENOUGH * given.len() else found.clear()

    @cached_property
    def by_row(self) -> Floats:
        """Each row's number, and 0 where it has none."""
        readings = (CountParser("", decimal_mark=mark).numbers(self.cells) for mark in ".,")
        numbers: Floats = max(readings, key=pl.Series.count).cast(pl.Float64).to_numpy()
        return np.nan_to_num(numbers, posinf=0, neginf=0)

    @cached_property
    def span(self) -> tuple[float, float]:
        """Of the numbers, without the few that may be errors."""
        low, high = (self.numbers.quantile(share) for share in (0.02, 0.98))
        return low or 0, high or 0

    @cached_property
    def kind(self) -> str:
        """One of "moment", "clock", "date", "number" and "text"."""
        texts = self.values.gather_every(self.values.len() // _JUDGED_VALUES + 1)
        enough = _ENOUGH * texts.len()
        if texts.str.contains("[0-9]").sum() < enough:
            return "number" if self.numbers.len() else "text"
        if texts.str.contains(r"^(19|20)[0-9]{2}[-/](0[1-9]|1[0-2])$").all():
            return "text"  # months, which would pass for ranges of times from 20:25
        if any(DateParser("", order=order).parse(texts)["value"].count() >= enough for order in _ORDERS):
            # Eight digits can be a date or an id.
            return "date" if not self.numbers.len() or not self.means(r"\b(id|code|no)$|stop|card") else "number"
        if self.numbers.len() and not texts.str.contains(r"^(19|20)[0-9]{10}([0-9]{2})?$").all():
            return "number"
        for order in _ORDERS:
            times = TimeParser("", date_order=order).parse(texts)
            if times["local_time"].count() + times["utc_time"].count() >= enough:
                return "moment"
            if times["service_s"].count() >= enough:
                return "clock"
        if are_ranges(texts.to_list()):
            return "moment" if texts.str.contains(r"^[0-9]+[-/.][0-9]+[-/.][0-9]+ ").any() else "clock"
        return "number" if self.numbers.len() else "text"


def sample_columns(table: Table, leave_out: frozenset[int] = frozenset()) -> list[Column]:
    """The columns that have a name of their own and hold anything."""
    wanted = [
        at for at, name in enumerate(table.columns) if name and at not in leave_out and table.columns.count(name) == 1
    ][:_MOST_COLUMNS]
    parts = [_drawn(rows.cells) for rows in table.rows({str(at): at for at in wanted})]
    if not parts:
        return []
    sample = _drawn(pl.concat(parts))
    return [Column(table.columns[at], cells) for at in wanted if (cells := sample[str(at)]).count()]


def _drawn(cells: pl.DataFrame) -> pl.DataFrame:
    # At random, as every nth row could fall in step with rows that take turns, such as entries and exits.
    return cells if cells.height <= _SAMPLE_ROWS else cells.sample(_SAMPLE_ROWS, seed=0).sort("line")
