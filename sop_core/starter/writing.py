"""Puts the guesses together as a config file."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
from pydantic import TypeAdapter, ValidationError

from sop_core.config.fields import Timezone
from sop_core.config.source import DEFAULT_RELOAD_DAYS
from sop_core.errors import SopError, UnreadableFile, UsageError, listing
from sop_core.ingest import Scope, read_file
from sop_core.starter import terminals
from sop_core.starter.draft import Draft, comment
from sop_core.starter.elsewhere import Named, gather
from sop_core.starter.feeds import describe_place, draft_from_feeds
from sop_core.starter.grouping import Group
from sop_core.starter.survey import Survey, guess_interval, survey
from sop_core.starter.tables import stem_of
from sop_core.starter.zones import guess_timezone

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
_MOST_NOTES = 8


@dataclass(frozen=True)
class Starter:
    """What was written."""

    path: Path
    stops: tuple[tuple[str, str], ...]  # each of the busiest, and how busy it is
    terminals: int  # how many of them the config plans
    warnings: tuple[str, ...]
    is_runnable: bool  # false while a line marked DECIDE is open
    is_from_feeds: bool = False  # if so, `stops` are the places where they meet


def write_starter(
    files: Sequence[Path | str],
    path: Path,
    timezone: str | None = None,
    *,
    table: str | None = None,
    query: str | None = None,
) -> Starter:
    """Writes a commented config for the files, addresses and databases. It never replaces one."""
    if path.exists() or path.is_symlink():
        raise UsageError(f"{path} exists already, and is left as it is. Move it, or choose another name with --output.")
    if not path.parent.is_dir():
        raise UsageError(f"There is no folder {path.parent}. Create it, or choose another place with --output.")
    _check_timezone(timezone)
    with TemporaryDirectory(prefix="sop-init-") as scratch:
        return _write(gather(files, path.parent.resolve(), Path(scratch).resolve(), table, query), path, timezone)


def _write(named: Named, path: Path, timezone: str | None) -> Starter:
    groups, faults = named.groups, named.faults
    if groups and all(group.draft.get("format") == "gtfs" for group in groups):
        return _write_from_feeds(named, path, timezone)
    zone, why = guess_timezone([stamp for group in groups for stamp in group.draft.stamps])
    surveyed = _survey_arrivals(groups, timezone or zone, faults)
    hours = [found.hours for _, found in surveyed if found.hours.height]
    if not hours:
        raise _nothing_to_plan(faults, groups)
    stops = terminals.busiest_stops(pl.concat(hours))
    planned = frozenset(stops["stop"].head(terminals.TERMINALS_PLANNED))
    used = [group for group, _ in surveyed] + _departure_groups(groups, planned, pl.concat(hours)["day"], faults)

    top = _top_keys(timezone, zone, why, [found for _, found in surveyed])
    top.warnings += [*named.warnings, *_overlap_warnings(surveyed, planned)]
    top.warnings += [f"{file.name} is not used: {fault}." for file, fault in faults.items()]
    lines = [*map(comment, _OPENING), "", *_warning_lines(top), *top.lines()]
    lines += [*_PUBLISHING, "", "[defaults]", *terminals.guess_defaults(stops).lines(), *_source_lines(used)]
    _create(path, "\n".join([*lines, *terminals.terminal_lines(stops), ""]))
    return Starter(
        path,
        tuple((stop["stop"], terminals.describe(stop)) for stop in stops.iter_rows(named=True)),
        len(planned),
        (*(f"{group.pattern}: {warning}" for group in used for warning in group.draft.warnings), *top.warnings),
        is_runnable=all(setting.state != "open" for group in used for setting in group.draft.settings),
    )


def _write_from_feeds(named: Named, path: Path, timezone: str | None) -> Starter:
    feeds = {file: group.location.get("path") for group in named.groups for file in group.paths}
    draft = draft_from_feeds(feeds, path.parent.resolve(), timezone)
    unused = (f"{file.name} is not used: {fault}." for file, fault in named.faults.items())
    top = Draft(warnings=[*named.warnings, *unused, *draft.warnings])
    _create(path, "\n".join([*map(comment, _OPENING), "", *_warning_lines(top), *_with_publishing(draft.lines), ""]))
    places = tuple((place.name, describe_place(place)) for place in draft.places)
    return Starter(path, places, draft.planned, tuple(top.warnings), is_runnable=True, is_from_feeds=True)


def _with_publishing(lines: Sequence[str]) -> list[str]:
    """With `[publish]` after the top keys, so that a key which the user adds at the end does not fall into it."""
    end = lines.index("")
    return [*lines[:end], *_PUBLISHING, *lines[end:]]


def _check_timezone(name: str | None) -> None:
    try:
        TypeAdapter(Timezone | None).validate_python(name)
    except ValidationError as error:
        raise UsageError(f"--timezone: {error.errors()[0]['msg'].removeprefix('Value error, ')}.") from None


def _survey_arrivals(groups: list[Group], zone: str, faults: dict[Path, UnreadableFile]) -> list[tuple[Group, Survey]]:
    surveyed = []
    for group in groups:
        if group.draft.get("role") == "departures":
            continue
        try:
            guess_interval(group.draft, group.paths)
            found = survey(group.draft, group.paths, zone)
        except UnreadableFile as error:
            faults[group.paths[0]] = error
            continue
        group.draft.warnings += list(dict.fromkeys(found.notes))[:_MOST_NOTES]
        if found.rows_rejected:
            group.draft.warnings.append(f"Unreadable rows: {found.rows_rejected:,}. `sop check` says why.")
        surveyed.append((group, found))
    return surveyed


def _nothing_to_plan(faults: dict[Path, UnreadableFile], groups: list[Group]) -> SopError:
    reasons = [f"{file.name}: {fault}." for file, fault in faults.items()]
    for group in groups:
        if group.draft.get("role") == "departures":
            reasons.append(f"{group.paths[0].name}: it is a timetable. Name a file of passengers as well.")
        elif group.paths[0] not in faults:
            reasons.append(f"{group.paths[0].name}: it counts no passengers. {' '.join(group.draft.warnings)}".strip())
    return SopError(listing("No config was written, as no file says when passengers arrive", reasons))


def _departure_groups(
    groups: list[Group], stops: frozenset[str], days: pl.Series, faults: dict[Path, UnreadableFile]
) -> list[Group]:
    """The feeds that have departures from the terminals on the days with passengers."""
    used = []
    scope = Scope(stops, (days.sort()[0], days.sort()[-1]))
    for group in groups:
        is_timetable = group.draft.get("role") == "departures"
        if not group.draft.get("format") or group.paths[0] in faults:
            continue
        draft = Draft()
        draft.state("format", group.draft.get("format"))
        draft.guess("role", "departures", "today's timetable, to compare with")
        try:
            batches = (batch for path in group.paths for batch in read_file(draft.source(), path, scope))
            if not sum(batch.records.height for batch in batches):
                raise UnreadableFile("it has no departures from the busiest stops on the days with passengers")
            used.append(replace(group, draft=draft))
        except UnreadableFile as error:
            if is_timetable:
                faults[group.paths[0]] = error
    return used


def _top_keys(given: str | None, zone: str, why: str, surveys: list[Survey]) -> Draft:
    draft = Draft()
    declared = next((found.timezone for found in surveys if found.timezone), None)
    if given or declared:
        draft.state("timezone", given or declared, "" if given else "as the feed declares")
    else:
        draft.guess("timezone", zone, why)
        if any(found.has_utc_times for found in surveys):
            draft.warnings.append(
                f'The time zone "{zone}" is a guess, and the files give absolute times, so a wrong zone shifts every '
                "result. If it is wrong, start again with --timezone."
            )
    draft.state("workspace", "out", "results go to its folder published/")
    draft.state("slot_minutes", terminals.SLOT_MINUTES, "departures are planned on this grid")
    return draft


def _overlap_warnings(surveyed: list[tuple[Group, Survey]], stops: frozenset[str]) -> list[str]:
    seen: dict[tuple[object, ...], str] = {}
    for group, found in surveyed:
        for key in (
            found.hours.filter(pl.col("stop").is_in(list(stops))).select("stop", "day").unique().sort("*").rows()
        ):
            if (first := seen.setdefault(key, group.pattern)) != group.pattern:
                return [
                    f'{first} and {group.pattern} both count people at "{key[0]}" on {key[1]}, and are added up. '
                    "If they count the same people, or one counts people who leave, remove that source."
                ]
    return []


def _warning_lines(draft: Draft) -> list[str]:
    # Indented, so that a line of it is never taken for a key that is commented out.
    wrapper = textwrap.TextWrapper(116, initial_indent="Check: ", subsequent_indent="       ")
    return [comment(line) for warning in draft.warnings for line in wrapper.wrap(warning)]


def _source_lines(groups: list[Group]) -> list[str]:
    lines: list[str] = []
    taken: set[str] = set()
    for group in groups:
        head = Draft()
        name = "timetable" if group.draft.get("role") == "departures" else stem_of(group.paths[0])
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
