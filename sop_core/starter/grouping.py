"""Gathers the files that are read alike into sources."""

import filecmp
import glob
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from sop_core.config.source import Source
from sop_core.errors import UnreadableFile, UsageError, listing
from sop_core.ingest import find_inputs
from sop_core.ingest.vocabulary import EXITS, fitness_as_arrivals, looks_like_boardings, means
from sop_core.starter.count_column import has_direction
from sop_core.starter.draft import Draft
from sop_core.starter.tables import guess_keys, stem_of
from sop_core.tabular.members import damage_reported
from sop_core.tabular.rows import Layout, list_members, open_table
from sop_core.tabular.workbook import WORKBOOK_MAGICS


@dataclass
class Group:
    """The files of one source."""

    draft: Draft
    paths: list[Path]
    pattern: str = ""  # from the config's folder
    location: dict[str, str] = field(default_factory=dict)  # the keys to write, if not the pattern as `path`


def _found(pattern: str, folder: Path) -> list[Path]:
    inputs = find_inputs(Source(name="draft", path=pattern), folder)
    return [Path(os.path.normpath(path)) for path in inputs if path.exists()]


def group_inputs(arguments: Sequence[Path], folder: Path) -> tuple[list[Group], dict[Path, UnreadableFile]]:
    """The sources, and why each other file cannot be one. `folder` is that of the config."""
    found = {argument: _found(str(argument), Path.cwd()) for argument in arguments}
    if missing := [
        f'"{argument}" is no file, nor a folder of data files.' for argument in found if not found[argument]
    ]:
        raise UsageError(listing("Check the paths", missing))
    groups: dict[object, Group] = {}
    faults: dict[Path, UnreadableFile] = {}
    for path in dict.fromkeys(path for paths in found.values() for path in paths):
        try:
            likeness = _header_of(path)
            if likeness not in groups:
                draft = guess_keys(path)
                if likeness is None or draft.get("constants.date"):  # the header does not say it all
                    likeness = (stem_of(path), repr(draft.source()))
                groups.setdefault(likeness, Group(draft, []))
            groups[likeness].paths.append(path)
        except UnreadableFile as error:
            faults[path] = error
    usable = _without_exits(list(groups.values()), faults)
    given = [relative_to(argument, folder) for argument in arguments]
    return [part for group in usable for part in _with_patterns(group, given, folder, set(faults))], faults


def _without_exits(groups: list[Group], faults: dict[Path, UnreadableFile]) -> list[Group]:
    """A file of exits or boardings beside another file of passengers is the other end of the same journeys."""

    def is_leaving(group: Group) -> bool:
        name = group.paths[0].name
        return has_direction(name) and (means(name, EXITS) or looks_like_boardings(name))

    others = [group for group in groups if not is_leaving(group)]
    if all(group.draft.get("role") == "departures" for group in others):
        return groups
    reason = UnreadableFile("by its name it counts people who leave. To plan for them, name it alone")
    faults.update((group.paths[0], reason) for group in groups if is_leaving(group))
    return others


def _header_of(path: Path) -> object:
    """Equal for single tables that the same keys will read, and None for anything else."""
    with damage_reported():
        members = list_members(path)
        if len(members) != 1 or path.is_dir() or members[0].head(4) in WORKBOOK_MAGICS:
            return None
        # Entries and exits often come in files that differ only in name.
        measure = fitness_as_arrivals(path.name) if has_direction(path.name) else 0
        return open_table(members[0], Layout()).columns, measure


def relative_to(path: Path, folder: Path) -> str:
    """The path as a config in the folder should give it."""
    absolute = os.path.abspath(path)  # noqa: PTH100 - resolve() would follow links that the user chose to name
    try:
        relative = Path(os.path.relpath(absolute, folder))
    except ValueError:  # on another drive
        relative = Path(absolute)
    # Files far from the config will not be moved along with it.
    return (Path(absolute) if relative.parts.count("..") > 1 else relative).as_posix()


def _patterns(paths: list[str]) -> Iterator[str]:
    """The widest first, so that later exports match too."""
    prefix = os.path.commonprefix(paths)  # noqa: RUF071 - parts of names are wanted
    suffix = os.path.commonprefix([path[len(prefix) :][::-1] for path in paths])[::-1]  # noqa: RUF071
    yield glob.escape(re.sub(r"[0-9][0-9_.-]*$", "", prefix)) + "*" + glob.escape(suffix.lstrip("0123456789"))
    yield glob.escape(prefix) + "*" + glob.escape(suffix)
    yield re.sub(r"[0-9]+", "*", glob.escape(paths[0]))


def _with_patterns(group: Group, given: list[str], folder: Path, broken: set[Path]) -> list[Group]:
    """One source if a pattern matches just these files, and else one for each."""
    names = [relative_to(path, folder) for path in group.paths]
    wanted = {path.resolve() for path in group.paths}
    # Without a stop column each name may be a terminal of its own.
    is_one_place = not group.draft.get("constants.stop") or len(set(map(stem_of, group.paths))) == 1
    wide = [pattern for pattern in given if pattern not in names]
    for pattern in [*wide, *_patterns(names)] if len(names) > 1 and is_one_place else wide[:1] * (len(given) == 1):
        matched = {path.resolve() for path in _found(pattern, folder)}
        # A broken export among its like is the run's to report; a look-up table beside them is not.
        likes = {path.resolve() for path in broken if stem_of(path) == stem_of(group.paths[0])}
        if is_one_place and matched - likes == wanted:
            return [Group(group.draft, group.paths, pattern)]
    parts: list[Group] = []
    for path, name in zip(group.paths, names, strict=True):
        # Only within a source does a run count the same content once.
        if not any(path.is_file() and filecmp.cmp(path, part.paths[0], shallow=False) for part in parts):
            parts.append(Group(group.draft.copy() if is_one_place or not parts else guess_keys(path), [path], name))
    return parts
