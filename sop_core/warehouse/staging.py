"""Writes the batches of files into the warehouse."""

from collections import deque
from collections.abc import Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from datetime import date, datetime

import polars as pl

from sop_core.config.schema import Config
from sop_core.config.source import Source
from sop_core.errors import ShortOfMemory, UnreadableFile
from sop_core.ingest.records import Batch
from sop_core.warehouse.database import ROWS_PER_GROUP, Connection, append, utc_now
from sop_core.warehouse.placing import placed

_FLAGS = {"is_counted": True, "is_scheduled": False, "is_prediction": False}  # with their defaults
_ROWS_PER_INSERT = 4 * ROWS_PER_GROUP


@dataclass
class Load:
    """A row of the `loads` table."""

    load_id: int
    source: str
    sha256: str
    mapping_key: str
    code_key: str
    schedule_dates: str | None = None
    fault: str | None = None
    fault_exit_code: int | None = None
    rows_read: int = 0
    rows_skipped: int = 0
    rows_uncounted: int = 0
    rows_rejected: int = 0
    coverage: float | None = None
    notes: list[str] = field(default_factory=list)
    loaded_at: datetime = field(default_factory=utc_now)
    warnings: list[str] = field(default_factory=list)
    standard: str | None = None
    timezone: str | None = None
    service_span: list[date] | None = None
    vouched_span: list[date] | None = None


class Stager:
    """Gathers records over many small files, as each insert has a fixed cost.

    Records are inserted in the `background` while the next are read, so call `flush` before using the connection.
    """

    def __init__(self, connection: Connection, config: Config, background: Executor) -> None:
        self._connection = connection
        self._background = background
        self._inserting: deque[Future[None]] = deque()
        self._config = config
        self._records: list[pl.DataFrame] = []
        self._rows = 0
        self._zone = config.timezone

    def add_file(self, load: Load, source: Source, batches: Iterable[Batch], schedule_dates: str) -> None:
        """Stages a file and fills in its `load`. The records of a load with a fault are never used."""
        try:
            for batch in batches:
                self._add_batch(load, batch, batch.timezone or source.timezone or self._config.timezone)
                load.schedule_dates = schedule_dates if batch.is_schedule else load.schedule_dates
        except UnreadableFile as error:
            load.fault, load.fault_exit_code = str(error), error.exit_code
            if isinstance(error, ShortOfMemory):
                load.code_key = ""  # which no run has, so the next one reads the file again

    def _add_batch(self, load: Load, batch: Batch, zone: str) -> None:
        load.rows_read += batch.rows_read
        load.rows_skipped += batch.rows_skipped
        load.rows_uncounted += batch.rows_uncounted
        load.rows_rejected += batch.rejected.height
        load.coverage = load.coverage if batch.coverage is None else batch.coverage
        load.notes += [note for note in batch.notes if note not in load.notes]
        load.warnings += [warning for warning in batch.warnings if warning not in load.warnings]
        load.timezone = batch.timezone or load.timezone
        if batch.feed_dates:
            load.service_span, load.vouched_span = map(list, batch.feed_dates)
        load_id = pl.lit(load.load_id, pl.Int32).alias("load_id")
        if batch.rejected.height or batch.ids_elsewhere.height:
            self._finish_insert()
        if batch.rejected.height:
            append(self._connection, "rejections", batch.rejected.with_columns(load_id))
        if batch.ids_elsewhere.height:
            append(self._connection, "ids_elsewhere", batch.ids_elsewhere.drop_nulls().with_columns(load_id))
        if zone != self._zone or self._rows >= _ROWS_PER_INSERT:
            self._start_insert(keep_rest=zone == self._zone)
        self._zone = zone
        self._rows += batch.records.height + batch.uncounted.height
        if batch.records.height:
            self._records.append(batch.records.with_columns(load_id))
        if batch.uncounted.height:
            self._records.append(batch.uncounted.with_columns(load_id, is_counted=False, passengers=0.0))

    def flush(self) -> None:
        """Inserts all that is staged, and leaves the connection free."""
        self._start_insert()
        self._finish_insert()

    def _finish_insert(self, *, but_for: int = 0) -> None:
        while len(self._inserting) > but_for:
            self._inserting.popleft().result()

    def _start_insert(self, *, keep_rest: bool = False) -> None:
        """With `keep_rest`, a last partial row group stays staged, since DuckDB would write it twice."""
        if not self._records:
            return
        staged = pl.concat(self._records, how="diagonal")
        self._rows = staged.height % ROWS_PER_GROUP if keep_rest else 0
        self._records = [staged.tail(self._rows)] if self._rows else []
        staged = staged.head(staged.height - self._rows)
        staged = staged.with_columns(pl.col(name).fill_null(flag) for name, flag in _FLAGS.items() if name in staged)
        with self._connection.cursor() as cursor:
            records = placed(cursor, staged, self._config, self._zone)
        # A column that no record has is left to the table's default, which costs far less than its nulls.
        records = records.select(column.name for column in records if column.count()).rechunk()
        self._finish_insert(but_for=1)  # with one in reserve, neither side waits when the other is slow for a moment
        self._inserting.append(self._background.submit(append, self._connection, "records", records))
