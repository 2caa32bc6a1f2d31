"""The letters that have yet to reach every address. Hold the workspace's lock to change them."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from sop_core.config.addresses import Address
from sop_core.errors import SopError
from sop_core.fingerprints import digest
from sop_core.news.sending import Letter, send

OUTBOX_FILE = "outbox.json"
_LETTERS_KEPT = 30  # a month of nights
_HASH_LETTERS = 6  # enough to tell a few addresses apart, and too few to find a password from


class _Contents(BaseModel):
    last_run_id: str | None = None  # the latest published run whose digest was put in, or was quiet
    letters: list[Letter] = []


class Outbox:
    """With no folder, or one that cannot be written, it still sends what it is given."""

    def __init__(self, workspace: Path | None) -> None:
        self._path = workspace and workspace / OUTBOX_FILE
        self._contents = _Contents()
        if self._path:
            with suppress(OSError, ValidationError):
                self._contents = _Contents.model_validate_json(self._path.read_bytes())

    @property
    def last_run_id(self) -> str | None:
        """None if this outbox is new."""
        return self._contents.last_run_id

    def put(self, letter: Letter | None, run_id: str | None = None) -> None:
        """Adds the letter, if there is one, and notes that the published run `run_id` has been seen to."""
        if letter:
            self._contents.letters = [*self._contents.letters, letter][-_LETTERS_KEPT:]
        if run_id is not None:
            self._contents.last_run_id = run_id
        self._save()

    def send_all(self, urls: Sequence[Address]) -> list[str]:
        """Sends each address the letters that it lacks, oldest first. Returns a warning for each that failed."""
        if not self._contents.letters:
            return []
        faults, keys = [], [_key(url) for url in urls]
        for number, (url, key) in enumerate(zip(urls, keys, strict=True), start=1):
            try:
                for letter in (each for each in self._contents.letters if key not in each.received_by):
                    send(letter, url)
                    letter.received_by.add(key)
                    self._save()
            except Exception as error:  # no fault of a service's plug-in may fail a run that is published
                reason = str(error) if isinstance(error, SopError) else url.scrub(repr(error))
                faults.append(f"The digest could not be sent to address {number} of [notify], {url}. {reason}")
        self._contents.letters = [each for each in self._contents.letters if set(keys) - each.received_by]
        way_out = " The next run tries again." if self._save() else ""
        return [fault + way_out for fault in faults]

    def _save(self) -> bool:
        if self._path:
            with suppress(OSError):
                unfinished = self._path.with_suffix(".unfinished")
                unfinished.write_text(self._contents.model_dump_json(), encoding="utf-8")
                unfinished.replace(self._path)
                return True
        return False


def _key(url: Address) -> str:
    """An address that is corrected gets another, and so is sent all that still waits."""
    with suppress(SopError):  # a variable is not set, which the sending then says
        return digest(url.reveal())[:_HASH_LETTERS]
    return "unset"
