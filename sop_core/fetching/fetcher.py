"""Tells from a source's address where its rows are, and gets them from there."""

import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

from sop_core.config import Project
from sop_core.config.source import LOCATION_KEYS, Source
from sop_core.errors import SopError, UsageError
from sop_core.fetching.databases.day_copy import DayCopy
from sop_core.fetching.frames import frame_input
from sop_core.fetching.inputs import Found, Input
from sop_core.fetching.manifests import MANIFEST_FILE, folder_name
from sop_core.fetching.places import Place, place_of
from sop_core.ingest import Scope, find_inputs
from sop_core.transit.clock import DateRange

COPIES_FOLDER = "sources"
_KEYS_BY_PLACE = {
    Place.DISK: set(),
    Place.WEB: {"timeout_seconds", "headers", "redirects_to"},
    Place.BUCKET: {"timeout_seconds", "endpoint", "bucket_region"},
    Place.DATABASE: {"timeout_seconds", "table", "query", "reload_days"},
}


class Fetcher:
    """Finds the inputs of one run. It keeps copies in `copies`, and needs `scratch` until they have been read.

    A database's days within `reread` are fetched again, and so is every file if that is all dates.
    """

    def __init__(self, project: Project, copies: Path, scratch: Path, reread: DateRange | None) -> None:
        self._project, self._copies, self._scratch, self._reread = project, copies, scratch, reread
        self._fetched: dict[str, Found] = {}  # by the address, since several sources may read one feed

    def sources_without_copy(self, names: Sequence[str]) -> list[str]:
        """Those of some sources whose database has no copy."""
        return [name for name in names if not (_database_folder(self._copies, name) / MANIFEST_FILE).exists()]

    def find(self, source: Source, scope: Scope, history_from: date | None) -> Found:
        """`scope` serves to try a new copy of a file. `history_from` is the first date of a database's lost copy."""
        if source.name in self._project.frames:
            return Found([frame_input(source.name, self._project.frames[source.name], self._scratch)])
        try:
            return self._find(source, scope, history_from)
        except SopError as error:
            error.args = (f'sources["{source.name}"]: {error}',)
            raise

    def _find(self, source: Source, scope: Scope, history_from: date | None) -> Found:
        if not source.address:
            raise UsageError(
                "its path is missing. Add one, or a url for a database. From Python, you can give it a frame."
            )
        address = self._revealed(source)
        place = place_of(address, self._project.folder, is_url=source.url is not None)
        if unused := sorted((source.model_fields_set & LOCATION_KEYS) - {"path", "url"} - _KEYS_BY_PLACE[place]):
            raise UsageError(f'{unused[0]} has no meaning for "{source.address}", which is {place}. Remove it.')
        if place is Place.DISK:
            workspace = self._project.workspace  # a user's own files may lie beside the copies
            copied = [manifest.parent for manifest in (workspace / COPIES_FOLDER).glob(f"*/{MANIFEST_FILE}")]
            owned = [workspace / "published", workspace / "runs", *copied]
            paths = find_inputs(source.model_copy(update={"path": address}), self._project.folder)
            return Found([Input(path) for path in paths if not any(map(path.is_relative_to, owned))])
        # These are imported here so that a run on files does not wait for their libraries to load.
        if place is Place.DATABASE:
            from sop_core.fetching.databases.updating import update_copy

            copy = DayCopy(_database_folder(self._copies, source.name))
            return update_copy(copy, source, self._project.folder, self._reread, history_from)
        from sop_core.fetching.remote.copies import update_copies

        key = repr((address, source.endpoint and source.endpoint.reveal(), source.format))
        if key not in self._fetched:
            afresh = self._reread == (date.min, date.max)
            self._fetched[key] = update_copies(source, place, self._copies, scope, afresh=afresh)
        return self._fetched[key]

    def _revealed(self, source: Source) -> str:
        """The address with its variables, unless a file or a folder really has a name such as "${x}"."""
        with suppress(ValueError):
            if "${" in source.path and os.path.lexists(self._project.folder / source.path.partition("*")[0]):
                return str(source.path)
        return source.address.reveal()


def forget_purged_days(copies: Path, source_name: str) -> None:
    DayCopy(_database_folder(copies, source_name)).forget_purged_days()


def _database_folder(copies: Path, source_name: str) -> Path:
    """By the source and not by the address, so that the history stays when a database moves."""
    return copies / folder_name(source_name, f"database {source_name}")
