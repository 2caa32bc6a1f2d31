"""Files as streams of bytes, whether plain, compressed, in a zip or in a folder."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

import polars as pl

from sop_core.errors import ShortOfMemory, SopError, UnreadableFile, UsageError
from sop_core.tabular import limits

ZIP_MAGIC = b"PK"
DATABASE_HEAD_BYTES = 32
_DECOMPRESSORS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}
_PACKED_SUFFIXES = {".gz", ".bz2", ".xz"}
_DATA_SUFFIXES = {
    *(".csv", ".tsv", ".tab", ".txt", ".psv", ".dat", ".zip", ".parquet", ".pq"),
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", *_PACKED_SUFFIXES),
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


@contextmanager
def damage_reported() -> Iterator[None]:
    """Turn whatever a library raises on broken bytes, which no library lists in full, into `UnreadableFile`."""
    try:
        yield
    except SopError:
        raise
    except EOFError as error:
        raise UnreadableFile("the file is cut off before its end. Copy or export it again") from error
    except (FileNotFoundError, PermissionError) as error:
        raise UnreadableFile(f"the file cannot be opened: {error.strerror}") from error
    except MemoryError as error:
        raise ShortOfMemory("there is not enough memory to read the file. Split it") from error
    except ImportError as error:
        raise UsageError(f"A library that reads files cannot be loaded ({error}). Install the planner again") from error
    except (Exception, pl.exceptions.PanicException) as error:
        # Only the kind of error: a parser's own message may quote unmapped cells.
        raise UnreadableFile(
            f"the file cannot be read ({type(error).__name__}), and may be corrupt or cut off. Copy or export it again"
        ) from error


@dataclass(frozen=True)
class Member:
    """One file, on disk or in a zip."""

    path: Path
    entry: str | None = None  # its place in the zip at `path`

    @property
    def name(self) -> str:
        """The file's name without folders or a compression suffix."""
        name = PurePosixPath((self.entry or self.path.name).replace("\\", "/"))
        return name.stem if name.suffix.lower() in _PACKED_SUFFIXES else name.name

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The unpacked bytes. Compression is told from the content, as names often lie."""
        with damage_reported(), ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
            if self.entry is not None:
                stream = stack.enter_context(stack.enter_context(zipfile.ZipFile(stream)).open(self.entry))
            magic = stream.read(8)
            stream.seek(0)
            for magics, decompress in _DECOMPRESSORS.items():
                if magic.startswith(magics):
                    stream = stack.enter_context(decompress(stream))
            yield stream

    def head(self, size_bytes: int) -> bytes:
        with self.open() as stream:
            return stream.read(size_bytes)

    def blocks(self, size_bytes: int) -> Iterator[bytes]:
        """The unpacked bytes in pieces, within the size limits."""
        with self.open() as stream:
            packed_bytes, unpacked_bytes = self.path.stat().st_size, 0
            while block := stream.read(size_bytes):
                unpacked_bytes += len(block)
                check_unpacked_size(unpacked_bytes, packed_bytes)
                yield block

    def content(self) -> bytes:
        """All the bytes, for formats that cannot be streamed."""
        content = bytearray()
        for block in self.blocks(2**22):
            content += block
            check_unpacked_size(len(content), len(content), limits.MAX_IN_MEMORY_BYTES)
        return bytes(content)


def check_unpacked_size(unpacked_bytes: int, packed_bytes: int, limit_bytes: int = limits.MAX_UNPACKED_BYTES) -> None:
    if unpacked_bytes > limit_bytes:
        raise UnreadableFile(f"the file unpacks to more than the limit of {limit_bytes / 2**30:g} GB. Split it")
    if unpacked_bytes > max(limits.RATIO_APPLIES_FROM_BYTES, packed_bytes * limits.MAX_PACKING_RATIO):
        raise UnreadableFile(
            f"the file unpacks to more than the limit of {limits.MAX_PACKING_RATIO} times its size. "
            "If it is sound, unpack it first"
        )


def database_kind(head: bytes) -> str | None:
    """Which database a file is, by its first bytes: "SQLite", "DuckDB" or none."""
    if head.startswith(b"SQLite format 3\0"):
        return "SQLite"
    return "DuckDB" if head[8:12] == b"DUCK" and b"\0" in head else None


def is_clutter(name: str) -> bool:
    """Hidden files, office lock files and what operating systems leave in folders."""
    return name.startswith((".", "~$")) or name.lower() in {"__macosx", "thumbs.db", "desktop.ini"}


def is_data_name(name: str) -> bool:
    path = PurePosixPath(name.lower())
    return path.suffix in _DATA_SUFFIXES and path.stem not in {"readme", "license", "licence"}


def list_members(path: Path) -> list[Member]:
    """The files in a folder or zip, at any depth and without clutter; any other file is its own only member."""
    with damage_reported():
        if path.is_dir():
            files = sorted(file for file in path.rglob("*") if file.is_file())
            return [Member(file) for file in files if not any(map(is_clutter, file.relative_to(path).parts))]
        with path.open("rb") as stream:
            if stream.read(4) not in (ZIP_MAGIC + b"\x03\x04", ZIP_MAGIC + b"\x05\x06"):
                return [Member(path)]
        with zipfile.ZipFile(path) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        if any(entry.filename in _WORKBOOK_PARTS for entry in entries):
            return [Member(path)]
        if len(entries) > limits.MAX_MEMBERS:
            raise UnreadableFile(f"the zip holds more than the limit of {limits.MAX_MEMBERS:,} files. Split it")
        if any(entry.flag_bits & 1 for entry in entries):
            raise UnreadableFile("the zip needs a password. Unpack it first")
        check_unpacked_size(sum(entry.file_size for entry in entries), path.stat().st_size)
        names = sorted({entry.filename for entry in entries})
        return [
            Member(path, name)
            for name in names
            if not any(map(is_clutter, PurePosixPath(name.replace("\\", "/")).parts))
        ]
