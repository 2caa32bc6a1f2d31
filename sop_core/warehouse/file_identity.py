"""How a source file, or the folder of a feed, is named and recognised."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from sop_core.config.source import Source
from sop_core.errors import UnreadableFile
from sop_core.ingest.reading import standard_of
from sop_core.ingest.standards import files_read


def display_name(path: Path, folder: Path) -> str:
    """Relative to the config where possible, so that a project can be moved."""
    name = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
    return name.encode(errors="backslashreplace").decode()


def member_files(source: Source, path: Path) -> list[Path]:
    """Every file that the input's records depend on. One table of a standard is read with its neighbours."""
    with suppress(UnreadableFile):  # reading it gives the reason
        if standard_of(source, path) not in (None, "gtfs-realtime") and (members := files_read(path)):
            return members if path.is_dir() else [path, *(member for member in members if member != path)]
    return sorted(member for member in path.rglob("*") if member.is_file()) if path.is_dir() else [path]


def signature(members: list[Path]) -> str:
    """Changes with any write. It is cheap to take where the system keeps a time of change, which no copy can set."""
    states = [member.stat() for member in members]
    # Windows gives the time of creation in its place, and a true one is never before the last write.
    if os.name != "posix" or any(state.st_ctime_ns < state.st_mtime_ns for state in states):
        return content_hash(members)
    return ";".join(f"{state.st_size},{state.st_mtime_ns},{state.st_ctime_ns},{state.st_ino}" for state in states)


def content_hash(members: list[Path]) -> str:
    """The SHA-256 of a file, or of the names and hashes of several."""
    if len(members) != 1:
        listing = [(member.name, content_hash([member])) for member in members]
        return hashlib.sha256(repr(listing).encode()).hexdigest()
    with members[0].open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
