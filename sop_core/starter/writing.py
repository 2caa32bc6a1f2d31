"""Puts the guesses together as a config file."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from pydantic import TypeAdapter, ValidationError

from sop_core.config.fields import Timezone
from sop_core.config.source import DEFAULT_RELOAD_DAYS
from sop_core.errors import SopError, UnreadableFile, UsageError, listing
from sop_core.starter import terminals
from sop_core.starter.draft import Draft, comment
from sop_core.starter.elsewhere import Named, gather
from sop_core.starter.feeds import describe_place, draft_from_feeds
from sop_core.starter.grouping import Group
from sop_core.starter.own_line import along_the_line
from sop_core.starter.questions import Ask
from sop_core.starter.sources import Surveyed, overlap_warnings, survey_arrivals
from sop_core.starter.tables import stem_of
from sop_core.starter.today import find_today
from sop_core.starter.zones import ask_timezone, doubt_of_zone, guess_timezone, is_in_utc

_OPENING = (
    "Written by `sop init`. Check each line marked as a guess: the results depend on them.",
    "`sop check` shows how the files are understood, and `sop run` plans. Paths start from this file's folder.",
)
_PUBLISHING = (
    "",
    "[publish]",
    comment("This leaves the report, the workbook, the feed, the digest, and the tables in sop.duckdb."),
    comment('With ["csv", "parquet"], each table is also written as a file of each kind.'),
    "formats = []",
)
_WHAT_IS_NEEDED = (
    "A rebuild needs a table whose rows each have a stop, a date and a time of day, and either count people or are one "
    "person each. With no such counts, give `sop init` only your GTFS feed, and it drafts a retiming."
)
_SOURCE_NAMES = {"departures": terminals.TIMETABLE, "along_line": "along-the-line"}  # by role
_DAYS_FOR_A_VERDICT = 5  # of one day type


@dataclass(frozen=True)
class Starter:
    """What was written."""

    path: Path
    stops: tuple[tuple[str, str], ...]  # each of the busiest, and how busy it is
    terminals: int  # how many of them the config plans
    warnings: tuple[str, ...]
    is_runnable: bool  # false while a line marked DECIDE is open
    lacking: tuple[str, ...] = ()  # what a verdict needs, and the files do not give
    is_from_feeds: bool = False  # if so, `stops` are the places where they meet
    summary: str = ""  # what it plans, or how it reads the first source


def write_starter(
    files: Sequence[Path | str],
    path: Path,
    timezone: str | None = None,
    *,
    table: str | None = None,
    query: str | None = None,
    line: str | None = None,
    ask: Ask | None = None,
) -> Starter:
    """Writes a commented config for the files, addresses and databases. It never replaces one.

    What the files leave to choose is put to `ask`. Without it, or without an answer, it is marked in the config.
    `line` names a route in counts by trip and stop, whose own timetable is then planned.
    """
    if path.exists() or path.is_symlink():
        raise UsageError(f"{path} exists already, and is left as it is. Move it, or choose another name with --output.")
    if not path.parent.is_dir():
        raise UsageError(f"There is no folder {path.parent}. Create it, or choose another place with --output.")
    _check_timezone(timezone)
    with TemporaryDirectory(prefix="sop-init-") as scratch:
        named = gather(files, path.parent.resolve(), Path(scratch).resolve(), table, query)
        return _write(named, path, timezone, line, ask)


def _write(named: Named, path: Path, timezone: str | None, line: str | None, ask: Ask | None) -> Starter:
    groups, faults = named.groups, named.faults
    if groups and not line and all(group.draft.get("format") == "gtfs" for group in groups):
        return _write_from_feeds(named, path, timezone)
    if ask and not timezone:
        timezone = ask_timezone([group.draft for group in groups], ask)
    zone, why = guess_timezone([stamp for group in groups for stamp in group.draft.stamps])
    surveyed = survey_arrivals(groups, timezone or zone, faults, line, ask)
    hours = [found.hours for _, found in surveyed if found.hours.height]
    if not hours:
        raise _nothing_to_plan(faults, groups)
    stops = terminals.busiest_stops(pl.concat(hours))
    planned = frozenset(stops["stop"].head(terminals.TERMINALS_PLANNED))
    today = find_today(groups, planned, pl.concat(hours), timezone or zone, faults)
    stops = terminals.with_hours(stops, today.hours)
    whole = [(group, group.draft.own_line) for group, _ in surveyed if group.draft.own_line]
    along = [replace(group, draft=along_the_line(group.draft)) for group, _ in whole]
    used = [*(group for group, _ in surveyed), *along, *today.groups]
    names = {stop: name for group in used for stop, name in group.draft.stop_names.items()}
    unit = "vehicles" if all(group.draft.get("riders_per_trip") == 1 for group, _ in surveyed) else "passengers"
    unit += " along the line" * bool(whole)

    top = _top_keys(timezone, zone, why, surveyed)
    top.warnings += [*named.warnings, *overlap_warnings(surveyed, planned)]
    top.warnings += _unused_files(faults, used)
    lines = [*map(comment, _OPENING), "", *_warning_lines(top), *top.lines()]
    lines += [*_PUBLISHING, "", "[defaults]", *terminals.guess_defaults(stops, today.longest_gap_s).lines()]
    lines += [*_source_lines(used), *terminals.terminal_lines(stops, names, unit, today)]
    lines += [text for _, own in whole for text in terminals.own_line_lines(own)]
    _create(path, "\n".join([*lines, ""]))
    labels = {stop: f"{stop} ({name})" for stop, name in names.items()}
    subjects = {group.pattern: f"{group.pattern}: " for group in used}
    subjects = subjects if len(subjects) > 1 else dict.fromkeys(subjects, "")
    return Starter(
        path,
        tuple((labels.get(row["stop"], row["stop"]), terminals.describe(row, unit)) for row in stops.to_dicts()),
        len(planned),
        (*(subjects[group.pattern] + warning for group in used for warning in group.draft.warnings), *top.warnings),
        is_runnable=not any(group.draft.is_open for group in used),
        summary=_how_it_is_read(used[0].draft),
        lacking=tuple(_lacking_for_a_verdict(max(stops["days"]), knows_today=bool(today.groups))),
    )


def _how_it_is_read(draft: Draft) -> str:
    roles = {"passengers": "the people", "time": "the time", "date": "the day", "stop": "the stop"}
    read = [f'"{name}" as {role}' for key, role in roles.items() if (name := draft.get(f"columns.{key}"))]
    return f"It reads {', '.join(read)}." if read else ""


def _unused_files(faults: dict[Path, UnreadableFile], used: list[Group]) -> Iterator[str]:
    taken = {path.name for group in used for path in group.paths}
    for file, fault in faults.items():
        yield f"{f'{file.parent.name}/' * (file.name in taken)}{file.name} is not used: {fault}."


def _lacking_for_a_verdict(days: int, *, knows_today: bool) -> Iterator[str]:
    if not knows_today:
        yield (
            "Today's timetable is not known, so a run can show no gain. Give it as each terminal's `current`, or "
            "start again with a GTFS feed of the same stops and dates."
        )
    if days < _DAYS_FOR_A_VERDICT:
        yield (
            f"A verdict needs {_DAYS_FOR_A_VERDICT} days of one type, and the counts are of {days} in all. A run "
            "proposes a timetable, but cannot show that it is better."
        )


def _write_from_feeds(named: Named, path: Path, timezone: str | None) -> Starter:
    feeds = {file: group.location.get("path") for group in named.groups for file in group.paths}
    draft = draft_from_feeds(feeds, path.parent.resolve(), timezone)
    unused = (f"{file.name} is not used: {fault}." for file, fault in named.faults.items())
    top = Draft(warnings=[*named.warnings, *unused, *draft.warnings])
    _create(path, "\n".join([*map(comment, _OPENING), "", *_warning_lines(top), *_with_publishing(draft.lines), ""]))
    places = tuple((place.name, describe_place(place)) for place in draft.places)
    return Starter(
        path, places, draft.planned, tuple(top.warnings), is_runnable=True, is_from_feeds=True, summary=draft.summary
    )


def _with_publishing(lines: Sequence[str]) -> list[str]:
    """With `[publish]` after the top keys, so that a key which the user adds at the end does not fall into it."""
    end = lines.index("")
    return [*lines[:end], *_PUBLISHING, *lines[end:]]


def _check_timezone(name: str | None) -> None:
    try:
        TypeAdapter(Timezone | None).validate_python(name)
    except ValidationError as error:
        raise UsageError(f"--timezone: {error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None


def _nothing_to_plan(faults: dict[Path, UnreadableFile], groups: list[Group]) -> SopError:
    reasons = [f"{file.name}: {fault}." for file, fault in faults.items()]
    for group in groups:
        if group.draft.get("role") == "departures":
            reasons.append(
                f"{group.paths[0].name}: it is a timetable, and counts no riders. Name a file of passengers as well."
            )
        elif group.paths[0] not in faults:
            reasons.append(f"{group.paths[0].name}: it counts no passengers. {' '.join(group.draft.warnings)}".strip())
    heading = "No config was written, as no file says when passengers arrive"
    return SopError(f"{listing(heading, reasons)}\n{_WHAT_IS_NEEDED}")


def _top_keys(given: str | None, zone: str, why: str, surveyed: list[Surveyed]) -> Draft:
    draft = Draft()
    declared = next((found.timezone for _, found in surveyed if found.timezone), None)
    if given or declared:
        draft.state("timezone", given or declared, "" if given else "as the feed declares")
    else:
        draft.guess("timezone", zone, why)
        if absolute := [found.hours for group, found in surveyed if found.has_utc_times or is_in_utc(group.draft)]:
            draft.warnings.append(doubt_of_zone(zone, pl.concat(absolute)))
    draft.state("workspace", "out", "results go to its folder published/")
    draft.state("slot_minutes", terminals.SLOT_MINUTES, "departures are planned on this grid")
    return draft


def _warning_lines(draft: Draft) -> list[str]:
    # Indented, so that a line of it is never taken for a key that is commented out.
    wrapper = textwrap.TextWrapper(116, initial_indent="Check: ", subsequent_indent="       ")
    return [comment(line) for warning in draft.warnings for line in wrapper.wrap(warning)]


def _source_lines(groups: list[Group]) -> list[str]:
    lines: list[str] = []
    taken: set[str] = set()
    for group in groups:
        head = Draft()
        stem = stem_of(group.paths[0])
        name = _SOURCE_NAMES.get(group.draft.get("role")) or ("counts" if stem == terminals.TIMETABLE else stem)
        head.state("name", terminals.unused_name(name, taken))
        for key, value in (group.location or {"path": group.pattern}).items():
            head.state(key, value)
        if "url" in group.location:
            head.offer("reload_days", DEFAULT_RELOAD_DAYS, "each night reads so many days again, for late corrections")
        lines += ["", *_warning_lines(group.draft), "[[sources]]", *head.lines(), *group.draft.lines()]
    return lines


def _create(path: Path, text: str) -> None:
    try:
        content = text.encode()
        with path.open("xb") as file:
            file.write(content)
    except UnicodeEncodeError:
        raise UsageError("A file's name is not valid text, so a config cannot hold it. Rename the file.") from None
    except OSError as error:
        raise SopError(f"Cannot write {path}: {error.strerror}. Choose another place with --output.") from None
