"""The folders of finished runs, and the switch that makes one of them the published one.

Where the disk allows links, `published` is a link to a folder of `runs/`, and one rename switches every file at once.
Elsewhere the run's folder itself is moved to `published`, and the one before is moved back to `runs/`. That takes two
renames, so a note names the run first, and `mend` finishes a switch that was cut short.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sop_core.errors import SopError, UsageError
from sop_core.publish.disk import remove, rename, sync

PUBLISHED = "published"
DATABASE_FILE = "sop.duckdb"
_UNFINISHED = ".unfinished"
_RUN_ID = re.compile(r"\d{8}T\d{6}\.\d{6}Z")
# Windows can allow links, but cannot put one link to a folder in the place of another in one step.
_CAN_REPLACE_LINKS = os.name == "posix"


class PublishedInUse(SopError):
    """The system refuses to move a run's folder, as Windows does while a program has one of its files open."""


class RunStore:
    """The finished runs of a workspace, and which of them is published.

    Hold the workspace's lock to change it.
    """

    def __init__(self, workspace: Path) -> None:
        self.published = workspace / PUBLISHED
        self._runs = workspace / "runs"
        self._next_note = workspace / f".{PUBLISHED}.next"

    def run_ids(self) -> list[str]:
        """The ids of the runs that are kept, oldest first."""
        names = {folder.name for folder in self._runs.glob("*")} | {self.published_run_id() or ""}
        return sorted(filter(_RUN_ID.fullmatch, names))

    def published_run_id(self) -> str | None:
        if not self.published.is_dir():
            return None
        return self.published.resolve().name if self.published.is_symlink() else _run_id_in(self.published)

    def waiting_run_id(self) -> str | None:
        """The run that should be published and is not: its switch was cut short, or a copy dropped the link."""
        with suppress(OSError, UnicodeError):
            noted = self._next_note.read_text(encoding="ascii")
            if _RUN_ID.fullmatch(noted) and (self._runs / noted).is_dir():
                return noted
        return None if self.published.is_dir() else max(self.run_ids(), default=None)

    def readable_folder(self) -> Path:
        """The published folder or, while there is none, the folder that is about to take its place."""
        waiting = None if self.published.is_dir() else self.waiting_run_id()
        return self._runs / waiting if waiting else self.published

    def folder_of(self, run_id: str) -> Path:
        """Where a kept run lies now."""
        if (kept := self._runs / run_id).is_dir():
            return kept
        if run_id == self.published_run_id():
            return self.published
        raise UsageError(f"Run {run_id} is no longer kept. To keep more runs, raise keep_runs in [run].")

    @contextmanager
    def new_run(self, run_id: str) -> Iterator[Path]:
        """A folder to fill. It becomes a run only when the block ends well."""
        for leftover in self._runs.glob(f"*{_UNFINISHED}"):
            remove(leftover)
        folder = self._runs / f"{run_id}{_UNFINISHED}"
        folder.mkdir(parents=True)
        try:
            yield folder
            for file in folder.iterdir():
                sync(file)
            # A write by an analyst would leave a log that makes the file unreadable to others.
            with suppress(PermissionError):  # some shared disks have no permissions to set
                (folder / DATABASE_FILE).chmod(0o444)
            sync(folder)
            rename(folder, self._runs / run_id)
            sync(self._runs)
        finally:
            remove(folder)

    def switch_to(self, run_id: str) -> None:
        """Publishes a finished run. If a reader is in the way, the run waits for `mend`."""
        try:
            self._switch(run_id)
        except PermissionError as error:
            raise PublishedInUse(
                f"{self._in_use(error)} The new results are in {self._runs / run_id}. Close the program and give the "
                "command `sop runs`, which publishes them, as the next run would."
            ) from None

    def mend(self) -> None:
        """Publishes the run that is waiting, if there is one and nothing is in its way."""
        if waiting := self.waiting_run_id():
            with suppress(OSError):
                self._switch(waiting)

    def run_to_go_back_to(self, run_id: str | None) -> str:
        """The kept run that is named, or else the one before the run that is shown."""
        kept, shown = self.run_ids(), self.published_run_id()
        if run_id is None:
            if not (earlier := [each for each in kept if shown is None or each < shown]):
                raise UsageError("No earlier run is kept, so there is none to go back to.")
            return earlier[-1]
        if run_id not in kept:
            raise UsageError(f'"{run_id}" is not a kept run. Choose from: {", ".join(kept) or "none yet"}.')
        return run_id

    def go_back(self, run_id: str | None) -> str:
        """Publishes a kept run again: by default the one before the run that is shown."""
        run_id = self.run_to_go_back_to(run_id)
        try:
            self._switch(run_id)
        except PermissionError as error:
            remove(self._next_note)  # or else the command, given again, would go back by two runs
            raise PublishedInUse(f"{self._in_use(error)} Close the program, and try again.") from None
        return run_id

    def keep_last(self, count: int) -> None:
        """Drops older runs. One that is published, or that a reader holds open, stays."""
        shown = self.published_run_id()
        for run_id in self.run_ids()[:-count]:
            if run_id != shown:
                with suppress(PermissionError):
                    self._drop(run_id)

    def _switch(self, run_id: str) -> None:
        if run_id != self.published_run_id():
            link = self._new_link(run_id)
            if link and (self.published.is_symlink() or not self.published.exists()):
                self._next_note.unlink(missing_ok=True)
                link.replace(self.published)
            else:
                self._switch_in_two_steps(run_id, link or self._runs / run_id)
        with suppress(OSError):  # the switch is made, so the run must not report that nothing was replaced
            sync(self.published.parent)
            self._next_note.unlink(missing_ok=True)

    def _new_link(self, run_id: str) -> Path | None:
        """A link to the run under a temporary name, or None if links are refused."""
        link = self.published.with_name(f".{PUBLISHED}.new")
        remove(link)
        if _CAN_REPLACE_LINKS:
            with suppress(OSError):
                link.symlink_to(Path(self._runs.name) / run_id, target_is_directory=True)
                return link
        return None

    def _switch_in_two_steps(self, run_id: str, replacement: Path) -> None:
        self._next_note.write_text(run_id, encoding="ascii")
        sync(self._next_note)
        if not os.path.lexists(self.published):
            rename(replacement, self.published)
            return
        aside = self._place_for_published(run_id)
        try:
            rename(self.published, aside)
            rename(replacement, self.published)
        finally:
            if not os.path.lexists(self.published):
                rename(aside, self.published)
        if aside.is_symlink():
            remove(aside)

    def _place_for_published(self, next_run_id: str) -> Path:
        """A free name to move `published` to. A folder that is not known to be a whole run is never deleted."""
        if self.published.is_symlink():
            remove(old_link := self.published.with_name(f".{PUBLISHED}.old"))
            return old_link
        if shown := self.published_run_id():
            kept = self._runs / shown
            # A copy of the workspace that followed the link holds the run twice.
            if kept.exists() and all((self.published / file.name).exists() for file in kept.iterdir()):
                self._drop(shown)
            if not kept.exists():
                return kept
        return self._runs / f"{PUBLISHED}-before-{next_run_id}"

    def _drop(self, run_id: str) -> None:
        # Renamed first, so that a kill cannot leave a part that looks like a run.
        remove(dropped := self._runs / f"{run_id}{_UNFINISHED}")
        remove((self._runs / run_id).rename(dropped))

    def _in_use(self, error: PermissionError) -> str:
        return (
            f"Cannot replace {self.published} ({error.strerror}), so it still holds the earlier results. "
            "A program such as Excel may have one of the files open, or you may lack the right to change the folder."
        )


def _run_id_in(folder: Path) -> str | None:
    """The id of the run that wrote a folder, as the folder's own tables give it."""
    from sop_core.publish.reading import read_table  # slow to load, and a link needs none of it

    publication = read_table(folder, "publication")
    run_id = "" if publication is None else str(publication["run_id"].first())
    return run_id if _RUN_ID.fullmatch(run_id) else None
