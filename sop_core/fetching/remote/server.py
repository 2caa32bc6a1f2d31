"""What a web server and a bucket have in common: files that can be listed and downloaded, and ways to fail."""

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

from sop_core.tabular import limits

Result = TypeVar("Result")
DEFAULT_TIMEOUT_S = 20
RETRY_DELAYS_S = (0.5, 2.0)
_SLOWEST_BYTES_PER_S = 1000  # a server that drips would otherwise never pass the time limit
_TALKATIVE_LIBRARIES = ("httpx", "httpcore", "botocore", "urllib3")


class Unreachable(Exception):
    """A fault that may pass. The message is the reason, without secrets."""


class Refused(Exception):
    """A fault that trying again at once will not mend. The message is the reason, without secrets."""


class Stamp(NamedTuple):
    """What a server tells one version of a file by."""

    etag: str | None = None
    last_modified: str | None = None


class Server(Protocol):
    """A file's key is its path among the copies."""

    label: str  # for the name of the folder of copies
    identity: str  # which stays when a secret is renewed
    pattern: str  # of the keys, as in a source's `path`

    def listing(self) -> dict[str, Stamp | None]:
        """The files that are there, each with its stamp if that is known without a download."""

    def download(self, key: str, known: Stamp, target: Path) -> Stamp | None:
        """Writes the file and gives its stamp, or None if it is still the known one."""

    def name_of(self, key: str) -> str:
        """The file's address, as it may be shown."""


def with_retries(attempt: Callable[[], Result]) -> Result:
    for delay_s in RETRY_DELAYS_S:
        try:
            return attempt()
        except Unreachable:
            time.sleep(delay_s)
    return attempt()


def write_within_limits(blocks: Iterable[bytes], target: Path, timeout_s: float) -> None:
    started, size_bytes = time.monotonic(), 0
    with target.open("wb") as file:
        for block in blocks:
            size_bytes += file.write(block)
            if size_bytes > limits.MAX_UNPACKED_BYTES:
                raise Refused(f"it is larger than the limit of {limits.MAX_UNPACKED_BYTES / 2**30:g} GB")
            if time.monotonic() - started > timeout_s + size_bytes / _SLOWEST_BYTES_PER_S:
                raise Unreachable("the server sends it too slowly")


@contextmanager
def libraries_silenced() -> Iterator[None]:
    """They log each address and header in full, where a program has turned their logs on."""
    levels = {logger: logger.level for logger in map(logging.getLogger, _TALKATIVE_LIBRARIES)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
