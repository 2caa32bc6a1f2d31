"""Keeps a good copy of each remote file, and of each version of a feed."""

import hashlib
import re
import shutil
from collections import deque
from datetime import UTC, date, datetime, timedelta
from functools import partial
from pathlib import Path

from pydantic import BaseModel, Field

from sop_core.config.source import Source
from sop_core.errors import SopError, TransientError, UnreadableFile, some_of
from sop_core.fetching.inputs import Found, Input
from sop_core.fetching.manifests import Manifest, folder_name, put_on_disk
from sop_core.fetching.places import Place
from sop_core.fetching.remote.server import Refused, Server, Stamp, Unreachable, libraries_silenced, with_retries
from sop_core.gtfs.source_feed import SourceFeed
from sop_core.ingest import Scope, find_inputs, read_file
from sop_core.ingest.account import Remarks
from sop_core.ingest.reading import standard_of
from sop_core.ingest.standards import feed_span
from sop_core.transit.versions import VERSION_MARK

_WEB_PAGE = re.compile(rb"(?is)\W*?(<\?xml.*?>\s*|<!--.*?-->\s*)*<(!doctype html|html|head|body|meta|form|script)\b")
_HEAD_BYTES = 2048


class Copy(BaseModel):
    """One version of one file."""

    key: str
    stamp: Stamp
    sha256: str
    fetched_at: datetime  # in UTC
    feed_from: date | None = None  # the first date of a feed

    @property
    def place(self) -> Path:
        """A file replaces the one before it, and a feed's version does not."""
        if self.feed_from:
            return Path("versions", self.key, f"{self.fetched_at:%Y-%m-%dT%H%M%S}", Path(self.key).name)
        return Path("files", self.key)


class Copies(Manifest):
    copies: list[Copy] = Field(default_factory=list)  # from the oldest


def _open_server(source: Source, place: Place) -> Server:
    if place is Place.BUCKET:
        from sop_core.fetching.remote.bucket import Bucket  # which needs an extra

        return Bucket(source)
    from sop_core.fetching.remote.web import WebServer

    return WebServer(source)


def update_copies(source: Source, place: Place, root: Path, scope: Scope, *, afresh: bool = False) -> Found:
    """Fetches what has changed, or with `afresh` everything. It fails only if there is no copy to serve."""
    with libraries_silenced():
        server = _open_server(source, place)
        folder = _Folder(root / folder_name(server.label, server.identity), source, server, scope)
        try:
            folder.update(afresh)
        except (Unreachable, Refused) as fault:
            if not folder.copies:
                kind = TransientError if isinstance(fault, Unreachable) else SopError
                raise kind(
                    f"{source.address} could not be fetched: {fault}. There is no earlier copy to use. Check the "
                    "address and the server, and run again."
                ) from None
            folder.warn(str(source.address), fault, folder.copies[-1])
    return Found(folder.inputs(), folder.remarks)


def download_all(source: Source, place: Place, folder: Path) -> Server:
    """Writes each file under its key, and keeps no record. Raises `SopError` if there is none, or if one fails."""
    with libraries_silenced():
        server = _open_server(source, place)
        try:
            if not [_download(server, key, Stamp(), folder / key) for key in with_retries(server.listing)]:
                raise Refused("it matches no file")
        except (Unreachable, Refused) as fault:
            raise SopError(f"{source.address} could not be fetched: {fault}. Check the address.") from None
    return server


def _download(server: Server, key: str, known: Stamp, target: Path) -> Stamp | None:
    """As the server's own, with retries. It refuses what is plainly not data."""
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise Refused("a file has the name of its folder") from None
    if (stamp := with_retries(partial(server.download, key, known, target))) is None:
        return None
    with target.open("rb") as file:
        if not (head := file.read(_HEAD_BYTES)):
            raise Refused("the server gives an empty file")
    if _WEB_PAGE.match(head):
        raise Refused("the server gives a web page, such as one to log in, and not the file")
    return stamp


class _Folder:
    """The copies of what one address names."""

    def __init__(self, path: Path, source: Source, server: Server, scope: Scope) -> None:
        self._path, self._source, self._server, self._scope = path, source, server, scope
        self._incoming = path / "incoming"
        self.copies = [copy for copy in Copies.read(path).copies if (path / copy.place).is_file()]
        self.remarks = Remarks()

    def warn(self, name: str, fault: Exception, last_good: Copy | None) -> None:
        outcome = f"The last good copy, of {last_good.fetched_at:%Y-%m-%d}, is used" if last_good else "It is left out"
        self.remarks.warnings.append(f"{name} could not be fetched: {fault}. {outcome}.")

    def update(self, afresh: bool) -> None:
        """No copy changes until all downloads have ended, since the files of a data set belong together."""
        offered = with_retries(self._server.listing)
        latest = {copy.key: copy for copy in self.copies}
        fetched: list[Copy] = []
        refusals: dict[str, Refused] = {}
        try:
            for key, stamp in offered.items():
                known = latest[key].stamp if key in latest and not afresh else Stamp()
                try:
                    fetched += self._fetch(key, known, latest.get(key)) if stamp != known else []
                except Refused as refusal:
                    refusals[key] = refusal
            if refusals and not (fetched or self.copies):
                raise next(iter(refusals.values()))
            self._keep(fetched, gone=latest.keys() - offered.keys())
        finally:
            shutil.rmtree(self._incoming, ignore_errors=True)
        for key, fault in refusals.items():
            self.warn(self._server.name_of(key), fault, latest.get(key))
        if not offered and self.copies:
            names = some_of(dict.fromkeys(self._server.name_of(copy.key) for copy in self.copies))
            self.warn(names, Refused("it is no longer there"), self.copies[-1])

    def _fetch(self, key: str, known: Stamp, before: Copy | None) -> list[Copy]:
        """The file's new copy, which waits among the incoming, or none if it has not changed."""
        target = self._incoming / key
        if (stamp := _download(self._server, key, known, target)) is None:
            return []
        with target.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        if before and before.sha256 == sha256:
            return [before.model_copy(update={"stamp": stamp})]
        if before and (fault := self._fault_of(target)) and not self._fault_of(self._path / before.place):
            raise Refused(f"what the server gives cannot be used, as {fault}")
        now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
        fetched_at = max(now, before.fetched_at + timedelta(seconds=1)) if before else now  # it names the version
        return [Copy(key=key, stamp=stamp, sha256=sha256, fetched_at=fetched_at, feed_from=self._feed_from(target))]

    def _fault_of(self, path: Path) -> str | None:
        try:
            deque(read_file(self._source, path, self._scope), maxlen=0)
        except UnreadableFile as fault:
            return str(fault)
        return None

    def _feed_from(self, path: Path) -> date | None:
        with path.open("rb") as file:
            if file.read(2) != b"PK":  # one table of a feed is no version of it
                return None
        try:
            span = (
                feed_span(SourceFeed(path, self._source.encoding))
                if standard_of(self._source, path) == "gtfs"
                else None
            )
        except UnreadableFile:
            return None
        return span[0] if span else None

    def _keep(self, fetched: list[Copy], gone: set[str]) -> None:
        """A file that is gone loses its copy, so that it is archived as one on disk would be."""
        for copy in fetched:
            put_on_disk(self._incoming / copy.key)
            (self._path / copy.place).parent.mkdir(parents=True, exist_ok=True)
            (self._incoming / copy.key).replace(self._path / copy.place)
        places, replaced = {copy.place for copy in fetched}, gone | {copy.key for copy in fetched}
        others = [copy for copy in self.copies if copy.place not in places]
        dropped = [copy for copy in others if copy.key in replaced and not copy.feed_from]
        for copy in dropped:
            (self._path / copy.place).unlink()
        if fetched or dropped:
            kept = [copy for copy in others if copy not in dropped]
            self.copies = sorted([*kept, *fetched], key=lambda copy: copy.fetched_at)
            Copies(copies=self.copies).write(self._path)

    def inputs(self) -> list[Input]:
        files = self._path / "files"
        paths = (
            find_inputs(self._source.model_copy(update={"path": self._server.pattern}), files) if files.is_dir() else []
        )
        inputs = [Input(path, "address", self._server.name_of(path.relative_to(files).as_posix())) for path in paths]
        for copy in self._versions_in_force():
            name = f"{self._server.name_of(copy.key)}{VERSION_MARK}{copy.fetched_at:%Y-%m-%d %H:%M:%S})"
            inputs.append(Input(self._path / copy.place, "address", name))
        return sorted(inputs, key=lambda each: each.name or "")

    def _versions_in_force(self) -> list[Copy]:
        """Of each feed, the latest version, and the earlier ones that begin before all that came after them."""
        in_force: list[Copy] = []
        later_from: dict[str, date] = {}
        for copy in reversed(self.copies):
            if copy.feed_from and copy.feed_from < later_from.get(copy.key, date.max):
                later_from[copy.key] = copy.feed_from
                in_force.append(copy)
        return in_force
