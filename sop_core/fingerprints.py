"""Digests that tell whether stored work is still good."""

import hashlib
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import sop_sql

_CODE_SUFFIXES = (".py", ".sql", ".js", ".html", ".css")
_READING_LIBRARIES = ("fastexcel", "gtfs-realtime-bindings", "polars", "protobuf", "pyarrow", "tzdata")


def digest(*parts: object) -> str:
    """A digest of values whose `repr` spells them out in a fixed order."""
    return text_digest(repr(parts))


def text_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


@cache
def code_digest() -> str:
    """Changes with the installed code, so that an upgrade never shows results or a page of the code before it."""
    files = (file for package in (__file__, sop_sql.__file__) for file in sorted(Path(package).parent.rglob("*")))
    sources = [file for file in files if file.suffix in _CODE_SUFFIXES]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:32]


@cache
def readers_digest() -> str:
    """Also changes with the libraries that read files, so that a file which one of them failed on is read again."""
    versions = {}
    for name in _READING_LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return digest(code_digest(), versions)
