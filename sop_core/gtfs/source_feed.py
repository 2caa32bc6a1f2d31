"""A source's GTFS feed. Whoever reads or copies one goes through this type, and so heeds the source's keys."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from sop_core.config.source import Source
from sop_core.gtfs.discovery import files_beside
from sop_core.gtfs.feed import Feed
from sop_core.gtfs.tables import Tables
from sop_core.gtfs.trips import Where, read_schedule, read_stops
from sop_core.tabular.members import damage_reported
from sop_core.tabular.rows import Layout
from sop_core.transit.places import Stop
from sop_core.transit.schedule import Schedule


@dataclass(frozen=True)
class SourceFeed:
    """The GTFS feed of one source, with all that is needed to read it. Reading raises `UnreadableFile`."""

    path: Path  # a folder, a zip, or one table with the others beside it
    encoding: str | None = None
    where: Where = field(default_factory=dict, hash=False)
    stop_ids: tuple[str, ...] = ()  # those of the config, which point out a code page where no encoding is given
    earlier_paths: tuple[Path, ...] = ()  # the source's other versions, which come before `path` by name
    names: tuple[str, ...] = ()  # of all the versions, as the warehouse knows them; by default their paths

    @classmethod
    def of(
        cls, source: Source, paths: Sequence[Path], stop_ids: Collection[str] = (), names: Sequence[str] = ()
    ) -> "SourceFeed":
        by_name = dict(sorted(zip(names or map(str, paths), paths, strict=True)))
        *earlier, last = by_name.values()
        return cls(last, source.encoding, source.where, tuple(sorted(stop_ids)), tuple(earlier), tuple(by_name))

    @property
    def name(self) -> str:
        return self.names[-1] if self.names else str(self.path)

    @property
    def versions(self) -> list["SourceFeed"]:
        """Each version on its own, the last by name last."""
        paths = (*self.earlier_paths, self.path)
        return [
            replace(self, path=path, earlier_paths=(), names=self.names[no : no + 1]) for no, path in enumerate(paths)
        ]

    def tables(self) -> Tables:
        return Tables(self.path, Layout(encoding=self.encoding, hints=self.stop_ids))

    def open(self) -> Feed:
        """The typed tables."""
        return Feed(self.tables(), self.where)

    def schedule(self, calling_at: Collection[str] | None = None) -> Schedule:
        """The trips, or only those that call at some stops or stations."""
        with damage_reported():
            return replace(read_schedule(self.open(), self.where, calling_at), path=self.path.resolve())

    def stops(self) -> dict[str, Stop]:
        with damage_reported():
            return read_stops(self.open())

    def files(self) -> list[Path]:
        """Every file on disk that a copy of the feed is made from."""
        return sorted({member.path for member in files_beside(self.tables().members["stop_times"][0])})
