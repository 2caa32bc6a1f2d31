"""Faults that a user can mend. Each message names the cause and a way out, and is shown without a traceback."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple


class SopError(Exception):
    """The error raised when the work fails. Its message names the cause and a way out, and nothing was replaced."""

    exit_code = 1


class UsageError(SopError):
    """The error raised when the call or the config is wrong, so that trying again cannot help."""

    exit_code = 2


class TransientError(SopError):
    """The error raised when the disk, a worker or the network fails, so that trying again may help."""


class UnreadableFile(SopError):
    """A source file cannot be used at all. The message is the reason, without the file's name."""


class ShortOfMemory(UnreadableFile):
    """The machine could not hold the file this time, so the next run tries again."""


class MappingMismatch(UnreadableFile):
    """The file may be sound, but the source's keys do not fit it or leave it ambiguous."""

    exit_code = 2


class Failure(NamedTuple):
    """Why a terminal has no result."""

    reason: str


def listing(heading: str, faults: Sequence[str], most: int | None = None) -> str:
    """One message for several faults. It counts them all, and shows the first `most`."""
    count = plural(len(faults), "problem")
    return "\n".join([f"{heading} ({count}):", *(f"  - {fault}" for fault in faults[:most])])


def some_of(items: Iterable[object], limit: int = 6) -> str:
    """The first few items, for a message."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:limit]) + (f" and {len(texts) - limit:,} more" if len(texts) > limit else "")


def plural(number: float, noun: str) -> str:
    """A count with its noun: "1 trip", or "1,200 trips"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
