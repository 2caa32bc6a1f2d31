"""What the warehouse is given to read."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from sop_core.ingest.account import Remarks
from sop_core.tabular.table import Table


@dataclass(frozen=True)
class Input:
    """One thing that is read as a whole, and that has a row in `ingest_log`."""

    path: Path
    origin: Literal["file", "address", "database", "frame"] = "file"
    name: str | None = None  # where the path would mean nothing to a user
    sha256: str | None = None  # where it is known without reading the path
    open_table: Callable[[], Table] | None = None  # where the path is no file to read


@dataclass(frozen=True)
class Found:
    """A source's inputs, and what there is to say about fetching them."""

    inputs: list[Input]
    remarks: Remarks = field(default_factory=Remarks)

    @property
    def file_paths(self) -> list[Path]:
        return [each.path for each in self.inputs if not each.open_table]
