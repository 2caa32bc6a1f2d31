"""The record in each run's folder that tells the next run which of its files can be used again."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, ValidationError

from sop_core.fingerprints import code_digest
from sop_core.gtfs_export.checked_feed import FeedCheck
from sop_core.notes import Note

MANIFEST_FILE = ".manifest.json"


class PublishedDays(NamedTuple):
    """The days in the large tables: all up to a date, with the digest of their stored results."""

    last_date: date
    digest: str


class Republication(NamedTuple):
    """What it takes to publish a run again on a later date, as long as its inputs have the same digest."""

    inputs_digest: str
    lasting_notes: list[Note]  # those that hold on any date
    set_aside: tuple[str, ...]


class SoundFeed(NamedTuple):
    """A `gtfs.zip` that passed its checks. It can be published again as long as its inputs have the same digest."""

    inputs_digest: str | None
    notes: list[Note]
    checks: list[FeedCheck]
    new_day_types: list[str]  # if it is a new feed, whose dates start on the day of the run


class Manifest(BaseModel):
    """What one run's folder was made from."""

    code_digest: str
    files: dict[str, tuple[int, int]]  # by name: the size, and the time of the last write in nanoseconds
    days: PublishedDays
    feed: SoundFeed | None
    repeat: Republication | None  # None if a part failed, so that the next run tries it again


@dataclass(frozen=True)
class EarlierRun:
    """The folder of a run that this code wrote, and that nobody has changed since."""

    folder: Path
    manifest: Manifest


def earlier_run(folder: Path) -> EarlierRun | None:
    """The run in a folder, or None if its files cannot be relied on."""
    try:
        manifest = Manifest.model_validate_json((folder / MANIFEST_FILE).read_bytes())
        states = {file.name: _state(file) for file in folder.iterdir() if file.name in manifest.files}
    except (OSError, ValidationError):
        return None
    is_sound = states == manifest.files and manifest.code_digest == code_digest()
    return EarlierRun(folder, manifest) if is_sound else None


def kept_until(earlier: EarlierRun | None) -> date:
    """The last date whose rows a run takes over from an earlier one, which wrote and checked them."""
    return earlier.manifest.days.last_date if earlier else date.min


def write_manifest(folder: Path, days: PublishedDays, feed: SoundFeed | None, repeat: Republication | None) -> None:
    """Records the folder as it is now, so it must be the last thing that is written there."""
    files = {file.name: _state(file) for file in sorted(folder.iterdir())}
    manifest = Manifest(code_digest=code_digest(), files=files, days=days, feed=feed, repeat=repeat)
    (folder / MANIFEST_FILE).write_text(manifest.model_dump_json(), encoding="utf-8")


def _state(file: Path) -> tuple[int, int]:
    state = file.stat()
    return state.st_size, state.st_mtime_ns
