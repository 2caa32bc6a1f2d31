"""Chooses which of the drafted inputs become sources: those of passengers, and those of today's timetable."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from itertools import permutations
from pathlib import Path

import polars as pl

from sop_core.errors import UnreadableFile, UsageError
from sop_core.starter.grouping import Group
from sop_core.starter.own_line import guess_own_line
from sop_core.starter.questions import Ask
from sop_core.starter.survey import Survey, guess_interval, survey

Faults = dict[Path, UnreadableFile]  # why each file is not used
Surveyed = tuple[Group, Survey]
_MOST_NOTES = 8
_NO_WHOLE_TRIPS = (
    "--line needs one table of counts with a route, a trip, a stop, the time there and the boardings, in which most of "
    "the route's trips start at one stop. Leave it out, and the busiest stops are planned."
)
_FOR_EVER_DAYS = 36_500
# Judgements.
_LONG_AGO = timedelta(days=60)  # an export that ends before this is one of the past, and not one that is late
_FEWEST_SHARED_DAYS = 10  # of any stops
_NEARLY_ALL, _NEARLY_EQUAL = 0.9, 0.1


def survey_arrivals(
    groups: Sequence[Group], zone: str, faults: Faults, line: str | None, ask: Ask | None
) -> list[Surveyed]:
    """The sources of passengers, with what they hold. Why any other is not one goes to `faults`.

    `line` names a route whose own timetable is to be planned, from its boardings.
    """
    groups = [group for group in groups if group.draft.get("role") != "departures"]
    if line and not (len(groups) == 1 and groups[0].draft.trip_columns):
        raise UsageError(_NO_WHOLE_TRIPS)
    has_plain_one = not all(group.draft.is_vague for group in groups)
    surveyed: list[Surveyed] = []
    for group in groups:
        try:
            if has_plain_one and group.draft.is_vague:
                raise UnreadableFile("no column is named like a stop or a count of people. To use it, name it alone")
            if len(groups) > 1:
                group.draft.trip_columns = None
            surveyed += _survey_group(group, zone, line, _about(group, ask) if len(groups) > 1 else ask)
        except UnreadableFile as error:
            faults[group.paths[0]] = error
    if line and surveyed and not surveyed[0][0].draft.own_line:
        raise UsageError(_NO_WHOLE_TRIPS)
    return _each_count_once(surveyed, faults)


def _about(group: Group, ask: Ask | None) -> Ask | None:
    return None if ask is None else lambda question, options: ask(f"{group.pattern}: {question}", options)


def _survey_group(group: Group, zone: str, line: str | None, ask: Ask | None) -> list[Surveyed]:
    draft = group.draft
    if line and draft.trip_columns:
        for question in [each for each in draft.questions if each.key == "columns.passengers"]:
            draft.answer(question, {"columns.passengers": draft.trip_columns.boardings, "recorded_at": "boarding"})
    draft.put_questions(ask)
    guess_interval(draft, group.paths, ask)
    found = survey(draft, group.paths, zone, ask)
    if draft.trip_columns and draft.get("recorded_at") and not draft.get("interval_minutes"):
        with suppress(UnreadableFile):  # then each busy stop is planned, as for other counts
            guess_own_line(draft, group.paths, zone, line, ask)
    if draft.own_line:
        found = survey(draft, group.paths, zone, ask)
        found.hours = found.hours.with_columns(stop=pl.lit(draft.own_line.first_stop))
    draft.warnings += list(dict.fromkeys(found.notes))[:_MOST_NOTES]
    if found.rows_rejected:
        draft.warnings.append(f"Unreadable rows: {found.rows_rejected:,}. `sop check` says why.")
    last_day = max(found.hours["day"], default=date.max)
    if draft.has_stand_in_dates or last_day < date.today() - _LONG_AGO:
        draft.state("silent_after_days", _FOR_EVER_DAYS, "the days are past; remove this if new exports will come")
    surveyed = [(group, found)]
    for keys in draft.repeats:
        again = replace(draft.copy(), warnings=[])
        again.change(keys, "guess: another column of the same rows")
        surveyed.append((replace(group, draft=again), survey(again, group.paths, zone, None)))
    return surveyed


def _each_count_once(surveyed: list[Surveyed], faults: Faults) -> list[Surveyed]:
    """Of two unlike tables with the same daily totals, such as entries and station pairs, the longer is kept."""
    daily = [found.hours.group_by("stop", "day").agg(pl.col("passengers").sum()) for _, found in surveyed]
    kinds = [group.draft.source().columns for group, _ in surveyed]
    left_out: set[int] = set()
    for kept, other in permutations(range(len(surveyed)), 2):
        first, second = surveyed[kept][0], surveyed[other][0]
        if {kept, other} & left_out or kinds[kept] == kinds[other] or first.pattern == second.pattern:
            continue
        shared = daily[kept].join(daily[other], on=["stop", "day"])
        gaps = (shared["passengers_right"] / shared["passengers"] - 1).abs()
        is_covered = shared.height >= max(_FEWEST_SHARED_DAYS, _NEARLY_ALL * daily[other].height)
        if is_covered and (gaps <= _NEARLY_EQUAL).sum() >= _NEARLY_ALL * shared.height:
            left_out.add(other)
            faults[second.paths[0]] = UnreadableFile(
                f"its daily totals are nearly those of {first.paths[0].name}, so it counts the same people again"
            )
    return [each for no, each in enumerate(surveyed) if no not in left_out]


def overlap_warnings(surveyed: list[Surveyed], stops: frozenset[str]) -> list[str]:
    seen: dict[tuple[object, ...], str] = {}
    for group, found in surveyed:
        days = found.hours.filter(pl.col("stop").is_in(list(stops))).select("stop", "day").unique()
        for key in days.sort("*").rows():
            if (first := seen.setdefault(key, group.pattern)) != group.pattern:
                return [
                    f'{first} and {group.pattern} both count people at "{key[0]}" on {key[1]}, and are added up. '
                    "If they count the same people, or one counts people who leave, remove that source."
                ]
    return []
