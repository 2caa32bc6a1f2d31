"""Finds today's timetable among the inputs, and what the draft must allow for so that today's keeps its rules."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from sop_core.errors import UnreadableFile
from sop_core.ingest import Scope, read_file
from sop_core.starter.draft import Draft
from sop_core.starter.feed_stops import FeedStops, match_stops
from sop_core.starter.grouping import Group
from sop_core.starter.sources import Faults
from sop_core.starter.survey import on_service_days
from sop_core.tabular.headers import shown

_KEYS_OF_RIDERS = ("columns.passengers", "columns.destination", "recorded_at", "interval_minutes", "missing_values")
_FRIDAY = 5


@dataclass(frozen=True)
class Today:
    """The sources of departures from the planned stops. There may be none."""

    groups: Sequence[Group]
    longest_gap_s: float  # on a usual day of the quietest kind
    hours: dict[str, tuple[int, int]]  # by stop, where the counts are of these very vehicles: the first, and the end
    feed_stops: FeedStops | None = None  # of the first source, if it has other ids for the stops than the counts


class _Departures(NamedTuple):
    group: Group
    times: pl.DataFrame  # stop, day and start_s
    feed_stops: FeedStops | None


def find_today(
    groups: Sequence[Group], stops: frozenset[str], counted: pl.DataFrame, zone: str, faults: Faults
) -> Today:
    """The departures from `stops` on the days of `counted`, which has each `stop` and `day` with passengers.

    Why a timetable is of no use goes to `faults`.
    """
    days = counted["day"].sort()
    scope, all_stops = Scope(stops, (days[0], days[-1]), zone), set(counted["stop"].unique())
    usable = [group for group in groups if group.paths[0] not in faults]
    timetables = list(_with_departures(_timetables(usable), scope, all_stops, faults))
    found = timetables or list(_with_departures(_boarded_vehicles(usable), scope, all_stops, {}))
    if not found:
        return Today((), 0, {})
    time_s = pl.col("start_s")
    usual = (
        pl.concat(each.times for each in found)
        .group_by("stop", "day")
        .agg(first_s=time_s.min(), last_s=time_s.max(), gap_s=time_s.sort().diff().max().fill_null(0))
        .group_by("stop", pl.col("day").dt.weekday().clip(lower_bound=_FRIDAY))
        .agg(pl.col("first_s", "last_s", "gap_s").median())
    )
    spans = usual.group_by("stop").agg(pl.col("first_s").min() // 3600, pl.col("last_s").max() // 3600 + 1).rows()
    hours = {} if timetables else {stop: (int(first), int(end)) for stop, first, end in spans}
    return Today([each.group for each in found], max(usual["gap_s"]), hours, found[0].feed_stops)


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
    drafts: Iterator[tuple[Group, Draft]], scope: Scope, all_stops: Collection[str], faults: Faults
) -> Iterator[_Departures]:
    for group, draft in drafts:
        try:
            yield _departures(replace(group, draft=draft), scope, all_stops)
        except UnreadableFile as error:
            if group.draft.get("role") == "departures":
                faults[group.paths[0]] = error


def _departures(group: Group, scope: Scope, all_stops: Collection[str]) -> _Departures:
    wanted = sorted(scope.stops or ())
    match = match_stops(group.paths[-1], all_stops) if group.draft.get("format") == "gtfs" else None
    if match and not match.ids.keys() & wanted:
        raise UnreadableFile(
            f"none of its stops has the id, code or name {shown(wanted)}. To compare with it, add it as a source with "
            'role = "departures", and add its ids for them to each terminal\'s `stops`'
        )
    counted_as = {each: stop for stop in wanted for each in (match.ids.get(stop, ()) if match else [stop])}
    scope = replace(scope, stops=frozenset(counted_as))
    batches = [batch for path in group.paths for batch in read_file(group.draft.source(), path, scope)]
    if not sum(batch.records.height for batch in batches):
        when = " to ".join(map(str, dict.fromkeys(scope.dates or ())))
        why = ". Name the feed that ran then" * bool(match)
        raise UnreadableFile(f"it has no departures from the busiest stops on the days with passengers, {when}{why}")
    timed = (on_service_days(batch.records, batch.timezone or scope.timezone) for batch in batches)
    times = pl.concat(each.select(pl.col("stop").replace(counted_as), "day", "start_s") for each in timed)
    return _Departures(group, times, match if match and match.column != "stop_id" else None)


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
