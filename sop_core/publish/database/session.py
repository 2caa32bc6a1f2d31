"""What every kind of database gives: one transaction, which changes nothing unless it is committed."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar

import polars as pl

from sop_core.config.addresses import Address
from sop_core.errors import SopError, TransientError, UsageError


class Session(ABC):
    """It connects in `begin`. Its methods raise what the library raises, which `explain` puts in words."""

    types: ClassVar[Mapping[str, str]] = {}  # those that it does not call as DuckDB does
    has_comments = True

    def __init__(self, address: Address, schema: str, timeout_s: float) -> None:
        self.address, self.schema, self._timeout_s = address, schema, timeout_s

    @abstractmethod
    def begin(self) -> None: ...

    @abstractmethod
    def claim(self) -> None:
        """Keeps other runs out until the transaction ends, and makes the schema if there is none."""

    @abstractmethod
    def execute(self, sql: str) -> list[tuple[Any, ...]]: ...

    @abstractmethod
    def columns(self) -> list[tuple[str, str]]:
        """The name and a column of each table or view in the schema, whoever made it."""

    @abstractmethod
    def insert(self, table: str, rows: pl.DataFrame) -> None: ...

    @abstractmethod
    def explain(self, error: Exception) -> SopError: ...

    @abstractmethod
    def close(self) -> None:
        """It never waits and never fails."""

    def name(self, table: str) -> str:
        return f"{quoted(self.schema)}.{quoted(table)}"

    def _unreachable(self, error: object) -> SopError:
        return TransientError(
            f"Cannot publish to {self.address}, which is busy, cannot be reached or broke off ({self._said(error)}). "
            "Check the database and the address, and run again."
        )

    def _refused(self, error: object) -> SopError:
        return UsageError(
            f"Cannot publish to {self.address}: {self._said(error)}. Check the address, the login, and its right to "
            f'make and change tables in the schema "{self.schema}".'
        )

    def _said(self, error: object) -> str:
        lines = self.address.scrub(error).strip().splitlines()
        return lines[0].rstrip(".") if lines else type(error).__name__


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
