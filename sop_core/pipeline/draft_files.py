"""Writes a scored draft as a GTFS feed and as a workbook, in the same way as a run writes its proposal."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from sop_core.config import Project
from sop_core.errors import SopError, UsageError, listing
from sop_core.gtfs_export.checked_feed import CheckedFeed
from sop_core.gtfs_export.rebuilt_feed import rebuilt_feed
from sop_core.pipeline.feed import plan_feed
from sop_core.pipeline.scoring import ScoredDraft
from sop_core.pipeline.shift_drafts import ScoredShifts
from sop_core.report.workbook import write_draft_workbook


def refuse_bad_targets(project: Project, draft: Path, targets: Sequence[Path]) -> None:
    """Raises `UsageError` if a file cannot be written there, or would replace the draft or a part of the workspace."""
    taken = [draft.resolve()]
    for path in targets:
        if path.is_dir() or not path.resolve().parent.is_dir():
            raise UsageError(f"Cannot write {path}. Give the name of a file, in a folder that exists.")
        if path.resolve() in taken or path.resolve().is_relative_to(project.workspace.resolve()):
            raise UsageError(f"{path} is the draft, another output or in the workspace. Choose another name.")
        taken.append(path.resolve())


def write_feed(scored: ScoredDraft, path: Path) -> list[str]:
    """Writes the draft as a GTFS feed, and returns the notes on it. Raises `SopError` if there is none to run."""
    survey = scored.feed
    _refuse_replacing(path, [survey.feed.source_feed.path] if survey.feed else [])
    return _write_checked(rebuilt_feed(plan_feed(survey, scored.timetables), survey.project.config), path)


def write_retimed_feed(scored: ScoredShifts, path: Path) -> list[str]:
    """The same for a draft of a retiming, as it stands."""
    network = scored.retiming.network
    _refuse_replacing(path, [schedule.path for _, schedule in (network.own, *network.feeders) if schedule.path])
    return _write_checked(scored.advice.feed or CheckedFeed(), path)


def _refuse_replacing(path: Path, feeds: Sequence[Path]) -> None:
    if path.resolve() in (feed.resolve() for feed in feeds):
        raise UsageError(f"{path} is the feed of today's trips, and was not replaced. Choose another name.")


def _write_checked(feed: CheckedFeed, path: Path) -> list[str]:
    notes = [str(note) for note in feed.notes]
    if feed.content is None:
        raise SopError(listing(f"{path} was not written", notes))
    with _folder_beside(path) as folder:
        (folder / path.name).write_bytes(feed.content)
        shutil.move(folder / path.name, path)
    return notes


def write_workbook(scored: ScoredDraft, path: Path) -> None:
    """Writes the draft's scores, its broken rules and its departures as a workbook that can be scored again."""
    result = scored.result
    remarks = [*map(str, result.broken_rules), *result.notes]
    breaking = {(each.terminal_id, each.line_id, each.day_type) for each in result.broken_rules}
    with _folder_beside(path) as folder:
        write_draft_workbook(
            folder / path.name, result.scores.rows(), remarks, scored.timetables, breaking, scored.feed.line_names
        )
        shutil.move(folder / path.name, path)


@contextmanager
def _folder_beside(path: Path) -> Iterator[Path]:
    """A folder to work in, so that a failure leaves an earlier file of that name whole."""
    try:
        with TemporaryDirectory(dir=path.parent, prefix=".sop-") as folder:
            yield Path(folder)
    except OSError as error:
        raise SopError(f"Cannot write {path} ({error.strerror}). Close it if it is open, or choose another.") from None
