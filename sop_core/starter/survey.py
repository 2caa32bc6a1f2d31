"""Reads files as a run would, to find their busiest stops and hours."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

import polars as pl

from sop_core.config.schema import Config
from sop_core.config.source import Source
from sop_core.errors import UnreadableFile
from sop_core.ingest import Scope, read_file
from sop_core.ingest.moments import grid_step_s
from sop_core.ingest.service_days import wall_time
from sop_core.ingest.vocabulary import means
from sop_core.starter.draft import Draft
from sop_core.starter.questions import Ask, Keys, Question
from sop_core.starter.time_column import SERVICE_DATE, WHOLE_DAYS
from sop_core.tabular.counts import AmbiguousValue
from sop_core.transit.clock import DAY_S

_Result = TypeVar("_Result")
DAY_STARTS_S: int = Config.model_fields["day_starts"].default
STRAY_SHARE = 0.0005  # of the passengers, who may lie outside the window at each end of the day
_HOURS_SCHEMA = pl.Schema(
    {
        "stop": pl.String,
        "day": pl.Date,
        "first_hour": pl.Int64,
        "end_hour": pl.Int64,
        "passengers": pl.Float64,
        "times": pl.Int64,
    }
)
_CHOICES: dict[str, dict[str, object]] = {
    "date_order": {"day, month, year": "dmy", "month, day, year": "mdy", "year, month, day": "ymd"},
    "decimal_mark": {"a point comes before fractions": ".", "a comma comes before fractions": ","},
    "time_marks": {"a time starts its period": "start", "a time ends its period": "end"},
}
# Judgements of how much shows a pattern.
_FEWEST_DAYS, _FEWEST_PERIODS, _NEARLY_ALL = 5, 24, 0.95


@dataclass
class Survey:
    """What some files hold."""

    hours: pl.DataFrame = field(default_factory=_HOURS_SCHEMA.to_frame)  # passengers by stop, day and span of hours
    notes: list[str] = field(default_factory=list)
    rows_rejected: int = 0
    timezone: str | None = None  # where a file declares one
    has_utc_times: bool = False


def _despite_doubts(draft: Draft, read: Callable[[Source], _Result], ask: Ask | None) -> _Result:
    """What the files leave ambiguous is asked, or else left open in the config and read either way for now."""
    while True:
        try:
            return read(draft.source())
        except AmbiguousValue as doubt:
            if draft.has(doubt.key):
                raise
            values = _CHOICES.get(doubt.key, {f"{doubt.key} = {doubt.first_choice}": doubt.first_choice})
            options: dict[str, Keys] = {label: {doubt.key: value} for label, value in values.items()}
            text = str(doubt).partition(". Set ")[0]
            question = Question(doubt.key, f"{text[0].upper()}{text[1:]}. Which is right?", options)
            draft.leave_open(question, doubt.first_choice, str(doubt))
            draft.put_questions(ask)


def guess_interval(draft: Draft, paths: list[Path], ask: Ask | None) -> None:
    """Counts at evenly spaced times are counts per period. Raises `UnreadableFile` for such times with no count."""
    if draft.has("interval_minutes") or draft.get("riders_per_trip"):
        return
    for path in paths:
        try:
            records = _despite_doubts(draft, partial(_first_records, path), ask)
        except UnreadableFile:
            continue  # the survey reports it
        if records is not None and not records["interval_s"].max():
            _guess_step(draft, records)
            return


def _guess_step(draft: Draft, records: pl.DataFrame) -> None:
    is_hourly = draft.get("time_format") == "hours" and (records["service_s"] % 3600 == 0).all()
    step_s = grid_step_s(records) or (3600 if is_hourly else None)
    is_counted = draft.has_count or draft.has_dated_columns
    if not step_s or not (draft.has("columns.time") or is_counted):
        return
    if not _on_round_times(records):
        if is_counted:
            draft.offer("interval_minutes", step_s // 60, "if a count covers a period, and is not of one vehicle")
        return
    moments = records.select("stop", "service_date", "local_time", "utc_time", "service_s")
    if not is_counted and records.height >= _FEWEST_PERIODS and moments.is_unique().all():
        raise UnreadableFile(
            f"it counts no riders: it has one row for every {step_s // 60} minutes, and no column that looks like a "
            "number of people. If one is, rename it to `passengers`"
        )
    draft.guess("interval_minutes", step_s // 60, "what a count covers; remove it for counts per vehicle")
    draft.offer("time_marks", "end", "if a time ends its period")


def _on_round_times(records: pl.DataFrame) -> bool:
    """Periods start on a five-minute mark, or end just before one. Times such as :08 and :38 are a feeder's."""
    seconds = pl.coalesce(pl.col("local_time", "utc_time").dt.epoch("s"), "service_s") % 300
    return bool(records.select(((seconds == 0) | (seconds >= 240)).all()).item())


def _first_records(path: Path, source: Source) -> pl.DataFrame | None:
    return next((batch.records for batch in read_file(source, path, Scope()) if batch.records.height), None)


def survey(draft: Draft, paths: list[Path], zone: str, ask: Ask | None) -> Survey:
    """Raises `UnreadableFile` if no file can be read, or if the counts turn out to be of whole days."""
    found = _read_all(draft, paths, zone, ask)
    if draft.has_count and _are_whole_days(found.hours):
        raise UnreadableFile(f"it has one time a day for each stop. So {WHOLE_DAYS}")
    if draft.has("date_is") and not draft.get("date_is") and _has_evenings_past_midnight(found.hours):
        draft.accept("clock_restarts" if means(draft.get("columns.date"), SERVICE_DATE) else "date_is")
        return _read_all(draft, paths, zone, ask)
    return found


def _are_whole_days(hours: pl.DataFrame) -> bool:
    """A date may carry the time of an export, or that of midnight in another zone."""
    times = hours.group_by("stop", "day").agg(pl.col("times").sum())["times"]
    return hours["day"].n_unique() >= _FEWEST_DAYS and (times == 1).sum() >= _NEARLY_ALL * times.len()


def _has_evenings_past_midnight(hours: pl.DataFrame) -> bool:
    """Whether the day's first people are the last of an evening, with a quiet hour between them and the morning."""

    def passengers(hour: int) -> float:
        return float(hours.filter(first_hour=hour)["passengers"].sum())

    quietest = min(map(passengers, range(1, DAY_STARTS_S // 3600 + 1)))
    return passengers(0) > max(2 * quietest, STRAY_SHARE * float(hours["passengers"].sum())) and passengers(23) > 0


def _read_all(draft: Draft, paths: list[Path], zone: str, ask: Ask | None) -> Survey:
    found, faults = Survey(), []
    for path in paths:
        try:
            _despite_doubts(draft, partial(_add_file, found, path, zone), ask)
        except UnreadableFile as error:
            faults.append(error)
            found.notes.append(f"{path.name} will be set aside: {error}.")
    if len(faults) == len(paths):
        raise faults[0]
    return found


def _add_file(found: Survey, path: Path, zone: str, source: Source) -> None:
    parts: list[pl.DataFrame] = []
    notes: list[str] = []
    rejected = 0
    for batch in read_file(source, path, Scope(timezone=zone)):
        found.timezone = found.timezone or batch.timezone
        found.has_utc_times |= batch.records["utc_time"].null_count() < batch.records.height
        parts.append(_by_hour(batch.records, batch.timezone or zone))
        notes += [*batch.warnings, *batch.notes]
        rejected += batch.rejected.height
    found.hours = pl.concat([found.hours, *parts])
    found.notes += notes
    found.rows_rejected += rejected


def on_service_days(records: pl.DataFrame, zone: str) -> pl.DataFrame:
    """Adds `day` and `start_s`, by the wall clock: the hour that a clock change adds or drops matters little here."""
    wall = wall_time(zone)
    day = pl.coalesce("service_date", (wall - pl.duration(seconds=DAY_STARTS_S)).dt.date())
    start_s = pl.coalesce("service_s", (wall - day.cast(pl.Datetime("us"))).dt.total_seconds()).clip(0, 2 * DAY_S - 1)
    return records.with_columns(day=day, start_s=start_s)


def _by_hour(records: pl.DataFrame, zone: str) -> pl.DataFrame:
    start_s = pl.col("start_s")
    end_s = (start_s + pl.col("interval_s").clip(lower_bound=1)).clip(upper_bound=2 * DAY_S)
    return (
        on_service_days(records, zone)
        .lazy()
        .filter(pl.col("passengers") > 0)
        .group_by("stop", "day", first_hour=start_s // 3600, end_hour=(end_s / 3600).ceil())
        .agg(pl.col("passengers").sum(), times=start_s.n_unique())
        .collect()
        .cast(_HOURS_SCHEMA)
    )
