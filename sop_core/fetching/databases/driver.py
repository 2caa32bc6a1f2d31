"""What every kind of database gives: the rows of a statement, as text, in batches."""

import queue
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import polars as pl
from sqlalchemy import Select, select, text
from sqlalchemy.dialects.postgresql.base import PGDialect

from sop_core.config.addresses import Address
from sop_core.errors import SopError, TransientError, UsageError
from sop_core.tabular.typed import text_or_nothing

Kind = Literal["text", "number", "date", "local time", "utc time"]
BATCH_ROWS = 50_000
_WAITING_BATCHES = 4
_LOOK_EVERY_S = 0.1


@dataclass(frozen=True)
class Rows:
    """Some rows. The cells are trimmed text, null where empty, in columns that are named after their positions."""

    names: list[str]
    kinds: list[Kind]
    cells: pl.DataFrame

    @classmethod
    def of_typed(cls, names: list[str], columns: list[pl.Series]) -> "Rows":
        cells = pl.DataFrame({str(at): text_or_nothing(column) for at, column in enumerate(columns)})
        return cls(names, [_kind_of(column.dtype) for column in columns], cells)


Emit = Callable[[Rows], None]


class StatementRefused(UsageError):
    """The database was reached, but it lacks the table or does not accept the query."""


class _Abandoned(BaseException):
    """Ends a reading whose rows nobody waits for any longer."""


class Driver(ABC):
    """One database. Each statement has a read-only session of its own. Only `SopError` is raised, without secrets."""

    quotes_names: bool | None = True  # None leaves it to SQLAlchemy, where that knows the database's own words

    def __init__(self, address: Address, timeout_s: float | None) -> None:
        self.address, self._timeout_s = address, timeout_s

    @abstractmethod
    def _read(self, statement: Select[Any], emit: Emit) -> None:
        """Hands over the rows as they come, in at least one batch."""

    @abstractmethod
    def _explain(self, error: Exception) -> SopError: ...

    @abstractmethod
    def table_names(self) -> list[str]:
        """Its tables and views, as the key `table` names them."""

    def rows(self, statement: Select[Any]) -> Iterator[Rows]:
        """At least one batch, which may be empty."""
        return self._watched(lambda emit: self._read(statement, emit))

    def _names_from(self, sql: str) -> list[str]:
        statement = select(text("*")).select_from(text(f"({sql}) as names"))
        return sorted(name for rows in self.rows(statement) for name in rows.cells["0"])

    def _watched(self, work: Callable[[Callable[[Any], None]], None]) -> Iterator[Any]:
        """What `work` hands over. It has a thread of its own, since not every library gives up on a silent server."""
        waiting: queue.Queue[object] = queue.Queue(_WAITING_BATCHES)
        is_abandoned, end = threading.Event(), object()

        def emit(item: object) -> None:
            while not is_abandoned.is_set():
                with suppress(queue.Full):
                    return waiting.put(item, timeout=_LOOK_EVERY_S)
            raise _Abandoned

        def run() -> None:
            with suppress(_Abandoned):
                try:
                    work(emit)
                    emit(end)
                except (Exception, pl.exceptions.PanicException) as error:
                    emit(error)

        threading.Thread(target=run, daemon=True).start()
        try:
            while (item := waiting.get(timeout=self._timeout_s)) is not end:
                if isinstance(item, BaseException):
                    raise self._failure(item) from None
                yield item
        except queue.Empty:
            raise self._failure(TimeoutError()) from None
        finally:
            is_abandoned.set()

    def _failure(self, error: BaseException) -> SopError:
        if isinstance(error, TimeoutError) and self._timeout_s:
            return TransientError(
                f"{self.address} did not answer for {self._timeout_s:g} seconds, so nothing was read. Check the "
                "server. If it only needs longer, index the column of dates or raise timeout_seconds."
            )
        return self._explain(error) if isinstance(error, Exception) else self._unreachable(type(error).__name__)

    def _said(self, error: object) -> str:
        lines = self.address.scrub(error).strip().splitlines()
        return lines[0].rstrip(".") if lines else type(error).__name__

    def _unreachable(self, error: object) -> SopError:
        return TransientError(
            f"{self.address} cannot be reached, or broke off ({self._said(error)}), so nothing was read. Check the "
            "server and the address, and run again."
        )

    def _unusable(self, error: object) -> SopError:
        return UsageError(f"{self.address} cannot be opened: {self._said(error)}. Check the address and the login.")

    def _refused(self, error: object) -> SopError:
        return StatementRefused(f"{self.address} refused to give the rows: {self._said(error)}.")


def as_sql(statement: Select[Any]) -> str:
    """The statement with its values, for PostgreSQL or DuckDB."""
    dialect = PGDialect(paramstyle="named")  # type: ignore[no-untyped-call]
    return str(statement.compile(dialect=dialect, compile_kwargs={"literal_binds": True}))


def _kind_of(dtype: pl.DataType) -> Kind:
    if isinstance(dtype, pl.Datetime):
        return "utc time" if dtype.time_zone else "local time"
    return "date" if dtype == pl.Date else "number" if dtype.is_numeric() else "text"
