"""The kinds of place that an address can mean."""

import os
import re
from enum import StrEnum
from pathlib import Path

from sop_core.errors import UsageError
from sop_core.tabular.members import DATABASE_HEAD_BYTES, database_kind

_SCHEME = re.compile(r"([A-Za-z][\w+.:-]+)://")
_DATABASE_SCHEME = re.compile(r"postgres|sqlite|duckdb|mysql|mariadb|mssql|oracle|.*\+")


class Place(StrEnum):
    DISK = "on this disk"
    WEB = "on a web server"
    BUCKET = "in a bucket"
    DATABASE = "a database"


def scheme_of(address: str) -> str | None:
    return found[1].lower() if (found := _SCHEME.match(address)) else None


def place_of(address: str, folder: Path, *, is_url: bool = False) -> Place:
    """`address` is a revealed one, which may start from `folder`. In the key `url`, any scheme may be a database's."""
    scheme = scheme_of(address)
    if scheme in ("http", "https"):
        return Place.WEB
    if scheme == "s3":
        return Place.BUCKET
    if database_file_kind(local_path(address, folder)) or is_url or _DATABASE_SCHEME.match(scheme or ""):
        return Place.DATABASE
    if scheme:
        raise UsageError(
            f"{scheme}:// cannot be fetched. Give a path on this disk, an https:// or s3:// address, or a database."
        )
    return Place.DISK


def local_path(text: str, folder: Path) -> Path:
    return folder / os.path.expanduser(text)  # noqa: PTH111 - Path would raise on an unknown user


def database_file_kind(path: Path) -> str | None:
    """As `database_kind`, for a path at which there may be no file."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return database_kind(file.read(DATABASE_HEAD_BYTES))
    except (OSError, ValueError):
        return None
