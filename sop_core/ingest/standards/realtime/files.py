"""Finds and decodes saved GTFS-Realtime messages. Each file is one message, and one input of its source."""

import re
from contextlib import suppress
from pathlib import Path, PurePath
from typing import TYPE_CHECKING

from sop_core.config.source import Source
from sop_core.errors import UnreadableFile, UsageError
from sop_core.tabular.members import Member, is_clutter

if TYPE_CHECKING:
    from google.transit.gtfs_realtime_pb2 import FeedMessage

REALTIME = "gtfs-realtime"
_SUFFIXES = (".pb", ".pbf", ".protobuf")
_COMPANION_SUFFIXES = (".zip", ".txt", ".csv", ".md", ".toml", ".log")  # a static feed or notes beside the messages
_HEADER = re.compile(rb"\n.\n.[12]\.", re.DOTALL)  # field 1, the header, which starts with field 1, the version


def is_realtime(path: Path) -> bool:
    """Whether a file is named like a saved message, or starts like one."""
    if PurePath(Member(path).name).suffix.lower() in _SUFFIXES:
        return True
    with suppress(UnreadableFile):
        return path.is_file() and bool(_HEADER.match(Member(path).head(8)))
    return False


def saved_updates(folder: Path, source: Source) -> list[Path]:
    """The messages in a folder and those below it, if the source is one of them. Damaged ones are included."""
    if source.role != "lateness" or source.format not in (None, REALTIME) or source.columns.time:
        return []
    files = [
        file
        for file in folder.rglob("*")
        if file.suffix.lower() not in _COMPANION_SUFFIXES
        and not any(map(is_clutter, file.relative_to(folder).parts))
        and file.is_file()
    ]
    return files if source.format or any(map(is_realtime, files)) else []


def read_message(path: Path) -> "FeedMessage":
    """Raises `UsageError` without sound bindings, since that is no fault of the file and must not be kept as one."""
    install = 'from the planner\'s folder: pip install ".[realtime]"'
    try:
        from google.protobuf.message import DecodeError  # type: ignore[import-untyped]
        from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor, TripUpdate
    except ModuleNotFoundError:
        raise UsageError(f'Reading GTFS-Realtime needs the "realtime" extra. Install it {install}') from None
    except Exception as error:  # bindings and a protobuf that do not fit each other raise errors of several types
        raise UsageError(f'The "realtime" extra cannot be loaded ({error}). Install it again {install}') from error
    if not (hasattr(TripDescriptor, "DELETED") and hasattr(TripUpdate.StopTimeEvent(), "scheduled_time")):
        raise UsageError(f"Reading GTFS-Realtime needs gtfs-realtime-bindings 2.1 or later. Upgrade it {install}")
    with suppress(DecodeError):
        message: FeedMessage = FeedMessage.FromString(Member(path).content())
        if message.header.gtfs_realtime_version:
            return message
    raise UnreadableFile(
        "it is not a whole GTFS-Realtime message in the binary form. It may be cut off, or an error page. Remove it"
    )
