"""One input, of any format, as batches of records."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from sop_core.config.source import Source
from sop_core.errors import UnreadableFile
from sop_core.ingest.mapping import read_table
from sop_core.ingest.records import Batch, Scope
from sop_core.ingest.tables import read_tables
from sop_core.tabular.members import damage_reported
from sop_core.tabular.table import UNPLACED, Table

DEFAULT_REJECTED_SHARE = 0.2
FORGIVEN_ROWS = 10  # by default, so that a share of a tiny file decides nothing


def standard_of(source: Source, path: Path) -> str | None:
    """The standard that an input follows, or None for a table that the source's keys describe."""
    from sop_core.ingest.standards import detect_standard  # which is built on this package

    if source.format is not None:
        return None if source.format == "table" else source.format
    return None if source.columns.time or source.period_columns or source.column_names else detect_standard(path)


def read_file(source: Source, path: Path, scope: Scope) -> Iterator[Batch]:
    """Raises only `UnreadableFile` or `MappingMismatch`, possibly after the last batch: then discard them all."""
    from sop_core.ingest.standards import read_standard

    with damage_reported():
        standard = standard_of(source, path)
    batches = read_standard(standard, source, path, scope) if standard else read_tables(source, path, scope)
    yield from _within_limit(batches, source)


def read_rows(source: Source, table: Table, scope: Scope) -> Iterator[Batch]:
    """The same for a table that is no file."""
    yield from _within_limit(read_table(source, table, scope, lambda: None), source)


def _within_limit(batches: Iterator[Batch], source: Source) -> Iterator[Batch]:
    tally = _Tally()
    with damage_reported():
        for batch in batches:
            tally.add(batch)
            yield batch
    tally.check(source.max_rejected_share)


@dataclass
class _Tally:
    """Rows at other stops are not looked at, so they must not dilute the share of bad rows."""

    read: int = 0
    in_scope: int = 0
    rejected: int = 0
    unplaced: int = 0  # of the rejected: their stop is unknown, so they are weighed against the whole file
    first_fault: str = ""

    def add(self, batch: Batch) -> None:
        self.read += batch.rows_read
        self.in_scope += batch.rows_read - batch.rows_skipped + batch.rows_uncounted
        if batch.rejected.height:
            self.rejected += batch.rejected.height
            self.unplaced += int(batch.rejected["reason"].str.contains(UNPLACED).sum())
            self.first_fault = self.first_fault or "line {}: {}".format(*batch.rejected.row(0))

    def _hint(self) -> str:
        is_count = self.first_fault.endswith("is not a number")
        return '. If that value means "not counted", list it in "missing_values"' if is_count else ""

    def check(self, limit: float | None) -> None:
        if not self.rejected or limit == 1:
            return
        if self.rejected == self.read:
            raise UnreadableFile(f"none of its {self.read:,} rows is readable ({self.first_fault})")
        unplaced_share = self.unplaced / self.read
        placed_share = (self.rejected - self.unplaced) / max(self.in_scope - self.unplaced, 1)
        share = unplaced_share + (1 - unplaced_share) * placed_share
        if limit is None and self.rejected <= FORGIVEN_ROWS:
            return
        limit = DEFAULT_REJECTED_SHARE if limit is None else limit
        if share > limit + 1e-12:
            raise UnreadableFile(
                f"{self.rejected:,} rows are unreadable, {share:.1%} of those in use (first {self.first_fault}). "
                f'Mend them, or raise "max_rejected_share" from {limit:g}{self._hint()}'
            )
