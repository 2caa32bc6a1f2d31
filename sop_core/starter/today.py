"""Finds today's timetable among the inputs, and what the draft must allow for so that today's keeps its rules."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import polars as pl

from sop_core.errors import UnreadableFile
from sop_core.ingest import Scope, read_file
from sop_core.starter.draft import Draft
from sop_core.starter.grouping import Group
from sop_core.starter.sources import Faults
from sop_core.starter.survey import on_service_days

_KEYS_OF_RIDERS = ("columns.passengers", "columns.destination", "recorded_at", "interval_minutes", "missing_values")
_FRIDAY = 5


@dataclass(frozen=True)
class Today:
    """The sources of departures from the planned stops. There may be none."""

    groups: Sequence[Group]
    longest_gap_s: float  # on a usual day of the quietest kind
    hours: dict[str, tuple[int, int]]  # by stop, where the counts are of these very vehicles: the first, and the end


def find_today(groups: Sequence[Group], stops: frozenset[str], days: pl.Series, zone: str, faults: Faults) -> Today:
    """Only departures on the `days` with passengers count. Why a timetable is of no use goes to `faults`."""
    scope = Scope(stops, (days.sort()[0], days.sort()[-1]), zone)
    usable = [group for group in groups if group.paths[0] not in faults]
    timetables = list(_with_departures(_timetables(usable), scope, faults))
    found = timetables or list(_with_departures(_boarded_vehicles(usable), scope, {}))
    if not found:
        return Today((), 0, {})
    time_s = pl.col("start_s")
    usual = (
        pl.concat(times for _, times in found)
        .group_by("stop", "day")
        .agg(first_s=time_s.min(), last_s=time_s.max(), gap_s=time_s.sort().diff().max().fill_null(0))
        .group_by("stop", pl.col("day").dt.weekday().clip(lower_bound=_FRIDAY))
        .agg(pl.col("first_s", "last_s", "gap_s").median())
    )
    spans = usual.group_by("stop").agg(pl.col("first_s").min() // 3600, pl.col("last_s").max() // 3600 + 1).rows()
    hours = {} if timetables else {stop: (int(first), int(end)) for stop, first, end in spans}
    return Today([group for group, _ in found], max(usual["gap_s"]), hours)


def _timetables(groups: Sequence[Group]) -> Iterator[tuple[Group, Draft]]:
    for group in groups:
        if standard := group.draft.get("format"):
            draft = Draft()
            draft.state("format", standard)
            draft.guess("role", "departures", "today's timetable, to compare with")
            yield group, draft
        elif group.draft.get("role") == "departures":
            yield group, group.draft


def _with_departures(
    drafts: Iterator[tuple[Group, Draft]], scope: Scope, faults: Faults
) -> Iterator[tuple[Group, pl.DataFrame]]:
    for group, draft in drafts:
        try:
            batches = [batch for path in group.paths for batch in read_file(draft.source(), path, scope)]
            if not sum(batch.records.height for batch in batches):
                raise UnreadableFile("it has no departures from the busiest stops on the days with passengers")
        except UnreadableFile as error:
            if group.draft.get("role") == "departures":
                faults[group.paths[0]] = error
            continue
        timed = (on_service_days(batch.records, batch.timezone or scope.timezone) for batch in batches)
        yield replace(group, draft=draft), pl.concat(each.select("stop", "day", "start_s") for each in timed)


def _boarded_vehicles(groups: Sequence[Group]) -> Iterator[tuple[Group, Draft]]:
    """Where each row counts the people who board one vehicle, the rows are today's departures too."""
    for group in groups:
        draft = group.draft
        if (
            draft.are_rows_vehicles
            and draft.get("recorded_at")
            and not (draft.get("interval_minutes") or draft.is_open)
        ):
            warning = (
                "Its rows are also taken as today's departures, to compare with. If it holds only some of the trips, "
                "remove that source, and give `current` and `counted_share`."
            )
            today = Draft([each for each in draft.settings if each.state == "set"], [warning])
            today.change(dict.fromkeys(_KEYS_OF_RIDERS), "")
            today.guess("role", "departures", "each row is a vehicle that leaves")
            yield group, today
