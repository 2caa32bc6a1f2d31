"""How a source file, or the folder of a feed, is named and recognised."""

import hashlib
from pathlib import Path


def display_name(path: Path, folder: Path) -> str:
    """Relative to the config where possible, so that a project can be moved."""
    name = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
    return name.encode(errors="backslashreplace").decode()


def _members(path: Path) -> list[Path]:
    return sorted(member for member in path.rglob("*") if member.is_file()) if path.is_dir() else [path]


def signature(path: Path) -> str:
    """Cheap to take, and changes with any write: a copy can keep the modification time but not the change time."""
    states = [member.stat() for member in _members(path)]
    return ";".join(f"{state.st_size},{state.st_mtime_ns},{state.st_ctime_ns},{state.st_ino}" for state in states)


def content_hash(path: Path) -> str:
    """The SHA-256 of a file, or of the names and hashes of a folder's files."""
    if path.is_dir():
        listing = [(member.relative_to(path).as_posix(), content_hash(member)) for member in _members(path)]
        return hashlib.sha256(repr(listing).encode()).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
