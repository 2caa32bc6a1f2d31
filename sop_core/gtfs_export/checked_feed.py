"""A written feed, once it has been read back and checked."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from sop_core.notes import Note

FEED_FILE = "gtfs.zip"


class FeedCheck(NamedTuple):
    """A row of the table `feed_checks`."""

    check_name: str
    outcome: str
    faults: int
    detail: str | None

    @classmethod
    def of(cls, name: str, faults: int, detail: str | None) -> "FeedCheck":
        return cls(name, "failed" if faults else "passed", faults, detail)


@dataclass(frozen=True)
class CheckedFeed:
    """The bytes of a `gtfs.zip` that passed its checks, or else the notes on why there is none."""

    content: bytes | None = None
    notes: Sequence[Note] = ()
    checks: Sequence[FeedCheck] = ()
    fault: str | None = None  # why there is none, where there should be one
    new_day_types: Sequence[str] = ()  # if it is a new feed, whose dates start on the day of the run
    inputs_digest: str | None = None  # if a later run with the same inputs may take it over


@contextmanager
def scratch_feed() -> Iterator[Path]:
    """A place to write a feed and read it back."""
    with TemporaryDirectory(prefix="sop-") as folder:
        yield Path(folder) / FEED_FILE
