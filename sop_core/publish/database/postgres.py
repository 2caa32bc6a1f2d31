"""PostgreSQL, written with COPY through asyncpg, whose every wait can be given a time limit."""

import asyncio
import io
import math
import os
from collections.abc import Awaitable, Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, ClassVar

import asyncpg
import polars as pl
from sqlalchemy import make_url
from sqlalchemy.exc import ArgumentError

from sop_core.config.addresses import Address
from sop_core.errors import SopError, TransientError
from sop_core.fetching.databases.postgres import asyncpg_address
from sop_core.publish.database.session import Session, quoted
from sop_core.publish.schema import sql_text

# Classes of SQLSTATE that may pass: a lost connection, a deadlock, a full disk, a lock, a restart, a fault of the disk.
_PASSING = ("08", "40", "53", "55", "57", "58")
_CANCELLED = "57014"


class Postgres(Session):
    types: ClassVar[Mapping[str, str]] = {"varchar": "text", "double": "double precision"}

    def __init__(self, address: Address, schema: str, timeout_s: float) -> None:
        super().__init__(address, schema, timeout_s)
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._connection: Any = None

    def begin(self) -> None:
        address = asyncpg_address(make_url(self.address.reveal()))
        self._connection = self._wait(asyncpg.connect(address, timeout=self._timeout_s, statement_cache_size=0))
        # The server gives up too, or else a connection that hangs would keep its locks from the next run.
        limit_ms = math.ceil(1000 * self._timeout_s)
        settings = (
            f"begin isolation level read committed; set local statement_timeout = {limit_ms}; "
            f"set local idle_in_transaction_session_timeout = {limit_ms}; set local standard_conforming_strings = on"
        )
        self._wait(self._connection.execute(settings))

    def claim(self) -> None:
        ours, schema = "hashtext('sop-planner')", f"hashtext({sql_text(self.schema)})"
        # No time limit ends a session whose connection hung in the middle of a message, so a later run has to.
        self.execute(f"""select pg_terminate_backend(pid) from pg_locks join pg_stat_activity using (pid)
            where locktype = 'advisory' and granted and classid = {ours}::oid and objid = {schema}::oid
            and datname = current_database() and usename = current_user and wait_event = 'ClientRead'
            and state_change < clock_timestamp() - make_interval(secs => {self._timeout_s})""")
        self.execute(f"select pg_advisory_xact_lock({ours}, {schema})")
        # "if not exists" would need the right to make a schema even where there is one.
        if not self.execute(f"select 1 from pg_namespace where nspname = {sql_text(self.schema)}"):
            self.execute(f"create schema {quoted(self.schema)}")

    def execute(self, sql: str) -> list[tuple[Any, ...]]:
        if sql.startswith("select"):
            return list(map(tuple, self._wait(self._connection.fetch(sql))))
        self._wait(self._connection.execute(sql))
        return []

    def columns(self) -> list[tuple[str, str]]:
        # The information schema would hide a table on which this login has no rights.
        return self.execute(f"""select relname, attname from pg_class as c
            join pg_namespace as n on n.oid = relnamespace join pg_attribute on attrelid = c.oid
            where nspname = {sql_text(self.schema)} and attnum > 0 and not attisdropped""")

    def insert(self, table: str, rows: pl.DataFrame) -> None:
        storable = pl.col(pl.String).str.replace_all("\x00", "\N{REPLACEMENT CHARACTER}", literal=True)
        rows.with_columns(storable).write_csv(text := io.BytesIO(), include_header=False)
        place = {"schema_name": self.schema, "columns": rows.columns}
        self._wait(self._connection.copy_to_table(table, source=text.getbuffer(), format="csv", **place))

    def explain(self, error: Exception) -> SopError:
        state = getattr(error, "sqlstate", None) or ""
        if isinstance(error, TimeoutError) or state == _CANCELLED:
            return TransientError(
                f"Cannot publish to {self.address}, which did not answer for {self._timeout_s:g} seconds. Check the "
                "server, and whether a program holds a lock on the tables. If it only needs longer, raise "
                "timeout_seconds in [publish]."
            )
        if isinstance(error, ValueError | ArgumentError) or (state and not state.startswith(_PASSING)):
            return self._refused(error)
        if isinstance(error, ConnectionError) and error.errno:
            return self._unreachable(os.strerror(error.errno))
        return self._unreachable(error)

    def close(self) -> None:
        async def hang_up() -> None:
            self._connection.terminate()  # the server then drops what is not committed

        with suppress(Exception):
            if self._connection:
                self._wait(hang_up())
            _outside_any_loop(self._runner.close)

    def _wait(self, answer: Awaitable[Any]) -> Any:
        return _outside_any_loop(lambda: self._runner.run(asyncio.wait_for(answer, self._timeout_s)))


def _outside_any_loop(work: Callable[[], Any]) -> Any:
    """A notebook has an event loop running, and no second one can run in its thread."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        with ThreadPoolExecutor(1) as elsewhere:
            return elsewhere.submit(work).result()
    return work()
