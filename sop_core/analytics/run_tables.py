"""The tables of one run, for a notebook."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from sop_core.analytics.connection import open_run
from sop_core.config.fields import nearest
from sop_core.errors import UsageError
from sop_core.publish.run_store import RunStore
from sop_core.publish.schema import published_tables


class NoSuchTable(UsageError, KeyError):
    __str__ = UsageError.__str__  # a KeyError would put its message in quotes


@dataclass(frozen=True, repr=False)
class RunTables(Mapping[str, pl.DataFrame]):
    """Each table is read when it is asked for. They stay those of this run, whatever is published later."""

    workspace: Path
    run_id: str

    @property
    def folder(self) -> Path:
        return RunStore(self.workspace).folder_of(self.run_id)

    def __getitem__(self, name: str) -> pl.DataFrame:
        self._refuse_unknown(name)
        with open_run(self.folder) as connection:
            return pl.DataFrame(connection.table(name).pl())

    def __contains__(self, name: object) -> bool:
        return name in published_tables()

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(published_tables()))

    def __len__(self) -> int:
        return len(published_tables())

    def __repr__(self) -> str:
        return f"The tables of run {self.run_id}: {', '.join(self)}."

    def describe(self, name: str | None = None) -> pl.DataFrame:
        """The table reference: what a row of each table is, or else the columns of the one that is named."""
        if name is None:
            return pl.DataFrame({"table": each, "meaning": published_tables()[each].comment} for each in self)
        self._refuse_unknown(name)
        columns = published_tables()[name].columns
        return pl.DataFrame({"column": each.name, "type": each.type, "meaning": each.comment} for each in columns)

    def _refuse_unknown(self, name: str) -> None:
        if name not in self:
            raise NoSuchTable(f'There is no table "{name}". {nearest(str(name), list(self))}')
