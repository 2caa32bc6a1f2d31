"""The keys of a `[[sources]]` table."""

import codecs
import datetime
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from sop_core.config.addresses import Address, AddressText, SecretText
from sop_core.config.fields import Count, NonNegative, Positive, Section, Share, Text, Texts, Timezone, nearest

NAMED_TIME_FORMATS = ("epoch", "epoch_ms", "seconds", "minutes", "hours", "excel")
DEFAULT_LATE_MINUTES = 3
DEFAULT_RELOAD_DAYS = 7
UNDECIDED = "DECIDE"  # what `sop init` writes for a value that it cannot guess
# Keys that say where the rows are, and nothing of what they mean.
LOCATION_KEYS = {
    *("path", "url", "table", "query", "reload_days", "timeout_seconds"),
    *("headers", "redirects_to", "endpoint", "bucket_region"),
}
# With those that say what to do with the records. A change to one of them must not have the files read again.
KEYS_USED_AFTER_READING = {*LOCATION_KEYS, "silent_after_days", "counted_share", "recorded_at", "late_minutes"}


def _iso_date(value: object) -> str:
    try:
        return datetime.date.fromisoformat(str(value).strip()).isoformat()
    except ValueError:
        raise ValueError(f'"{value}" is not a date. Write it as year-month-day, such as "2025-03-04"') from None


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
        codecs.getincrementaldecoder(name)
    except (LookupError, ValueError):
        raise ValueError(f'"{name}" is not an encoding. Use a name such as "utf-8", "cp1252" or "shift_jis"') from None
    return name


def _one_character(delimiter: str) -> str:
    delimiter = "\t" if delimiter in ("tab", r"\t") else delimiter
    if len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise ValueError('write the one character between cells, such as "," or ";" or "\\t"')
    return delimiter


def _usable_time_format(pattern: str) -> str:
    if pattern in NAMED_TIME_FORMATS:
        return pattern
    example = 'a strptime pattern such as "%d/%m/%Y %H:%M"'
    if "%" not in pattern:
        raise ValueError(f'"{pattern}" is not {example}, nor a unit. {nearest(pattern, list(NAMED_TIME_FORMATS))}')
    codes = set(re.findall("%-?(.?)", pattern))
    if unknown := sorted(codes - set("aAbBdDefFHIjmMpRSTyYz%")):
        raise ValueError(f'"%{unknown[0]}" is not a code that can be read. Write {example}')
    if not codes & set("HIRT"):
        raise ValueError(f'"{pattern}" has no time of day (%H). Write {example}')
    if "I" in codes and "p" not in codes:
        raise ValueError("%I is the hour of a 12-hour clock. Add %p for AM and PM, or use %H")
    date_parts = [bool(codes & set(part)) for part in ("yYFD", "mbBjFD", "dejFD")]
    if any(date_parts) and not all(date_parts):
        raise ValueError(f'"{pattern}" needs all or none of year (%Y), month (%m) and day (%d). Minutes are %M')
    return pattern


def _true_false_or_daily(value: object) -> object:
    if not isinstance(value, bool) and value != "daily":
        raise ValueError('write true, false, or "daily" for a counter that starts from 0 each day')
    return value


IsoDate = Annotated[str, BeforeValidator(_iso_date)]


class Columns(Section):
    """Which column of the file holds what."""

    stop: Text | None = None
    time: Text | None = None
    date: Text | None = None
    year: Text | None = None
    month: Text | None = None
    day: Text | None = None
    passengers: Text | None = None
    route: Text | None = None
    destination: Text | None = None
    id: Text | None = None
    scheduled_time: Text | None = None  # when the vehicle was due
    trip: Text | None = None  # the trip's id in the timetable
    direction: Text | None = None
    alightings: Text | None = None  # along a line, where `passengers` are the boardings
    counter: Text | None = None  # the gate or device whose running total a row holds

    @model_validator(mode="after")
    def _date_is_whole_or_split(self) -> Self:
        parts = (self.year, self.month, self.day)
        if any(parts) and (self.date or not all(parts)):
            raise ValueError('name either "date", or all three of "year", "month" and "day"')
        return self


class Constants(Section):
    """What the file lacks."""

    stop: Text | None = None
    date: IsoDate | None = None
    route: Text | None = None
    destination: Text | None = None


class Source(Section):
    """Files that are read in the same way, or the rows of a database or a frame."""

    name: Text
    path: AddressText = Address("")  # empty for a database or a frame
    url: AddressText | None = None  # of a database
    table: Text | None = None
    query: Text | None = None
    reload_days: Count | None = None
    timeout_seconds: Annotated[float, Field(gt=0, le=86_400, strict=True)] | None = None
    headers: dict[str, SecretText] = Field(default_factory=dict)  # sent to a web server
    redirects_to: Texts = ()  # other hosts that the web server may send us to
    endpoint: AddressText | None = None  # of a bucket's server
    bucket_region: Text | None = None
    role: Literal["arrivals", "departures", "along_line", "lateness"] = "arrivals"
    format: Literal["table", "gtfs", "gtfs-ride", "tides", "gtfs-realtime"] | None = None
    columns: Columns = Columns()
    constants: Constants = Constants()
    where: dict[str, Texts] = Field(default_factory=dict)
    period_columns: Texts | None = None  # names or patterns; found from the header when there is no time column
    typical_days: dict[str, IsoDate] = Field(default_factory=dict)  # a label in the date column: its stand-in date
    time_format: Annotated[Text, AfterValidator(_usable_time_format)] | None = None
    interval_minutes: NonNegative | None = None  # 0 says that each count is of an instant
    time_marks: Literal["start", "end"] | None = None  # of a period; its start when absent
    timezone: Timezone | None = None
    date_is: Literal["service", "calendar"] = "service"
    clock_restarts: StrictBool | None = None  # 00:30 is 24:30 of its date; when absent, the order of the rows tells
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    missing_values: Texts = ()  # counts that mean "not counted", as an empty cell does
    running_total: Annotated[bool | Literal["daily"], BeforeValidator(_true_false_or_daily)] | None = None
    fill_down: Texts | None = None  # columns whose empty cells have the value above
    encoding: Annotated[Text, AfterValidator(_known_encoding)] | None = None
    delimiter: Annotated[str, AfterValidator(_one_character)] | None = None
    sheet: Text | None = None
    header_row: Annotated[int, Field(ge=1, le=10_000, strict=True)] | None = None
    column_names: Texts | None = None  # for a file without a header, or in place of the one at header_row
    max_rejected_share: Annotated[float, Field(ge=0, le=1)] | None = None  # when absent 0.2, and ten rows are forgiven
    silent_after_days: Positive | None = None
    counted_share: Share = 1.0  # the part of all passengers that the records hold
    recorded_at: Literal["arrival", "boarding"] = "arrival"
    riders_per_trip: Positive | None = None  # for a feed or a table of vehicles; when absent, each trip counts as 1
    late_minutes: Annotated[int, Field(ge=0, le=120, strict=True)] | None = None  # see assumed_late_minutes
    feed: Text | None = None  # for role = "lateness": the source whose timetable these vehicles ran to

    @property
    def address(self) -> Address:
        """Where the rows are. It is empty if they must come from a frame."""
        return self.url or self.path

    @property
    def assumed_late_minutes(self) -> int:
        """Where no lateness is recorded, vehicles arrive from 0 to this many whole minutes late."""
        return DEFAULT_LATE_MINUTES if self.late_minutes is None else self.late_minutes

    @property
    def counts_riders(self) -> bool:
        """Whether the records are people, as opposed to vehicles."""
        return self.role in ("arrivals", "along_line")

    @model_validator(mode="before")
    @classmethod
    def _realtime_gives_lateness(cls, keys: object) -> object:
        is_realtime = isinstance(keys, dict) and keys.get("format") == "gtfs-realtime"
        return {"role": "lateness", **keys} if isinstance(keys, dict) and is_realtime else keys

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        columns = self.columns
        faults = [
            f'"{key}" is in both columns and constants. Remove one'
            for key in Constants.model_fields
            if getattr(self.constants, key) and (getattr(columns, key) or (key == "date" and columns.year))
        ]
        if self.period_columns and (columns.passengers or (columns.time and (columns.date or columns.year))):
            faults.append("period_columns hold both the time and the count. Remove columns.time and columns.passengers")
        if self.typical_days and (columns.year or self.constants.date):
            faults.append("typical_days give the dates, so remove the other keys for the date")
        if columns.scheduled_time and not columns.time:
            faults.append(
                "columns.scheduled_time needs columns.time. If the file has only scheduled times, map them as time"
            )
        if self.riders_per_trip and (columns.passengers or self.period_columns):
            faults.append("riders_per_trip is for vehicles with no count, but a column of counts is mapped. Remove one")
        if self.clock_restarts and self.date_is == "calendar":
            faults.append('clock_restarts is for service dates, but date_is = "calendar". Remove one')
        if self.running_total and columns.time and not columns.passengers and (columns.date or columns.year):
            faults.append("running_total needs columns.passengers, the column that holds the counter's readings")
        if len(set(self.typical_days.values())) < len(self.typical_days):
            faults.append("two typical_days have the same date, so they would be added up. Give each its own")
        if self.time_marks == "end" and columns.time and not self.interval_minutes:
            faults.append('time_marks = "end" needs interval_minutes, the length of the period that ends then')
        if self.path and self.url:
            faults.append("it has both a path and a url. Keep path for files, or url for a database")
        if self.table and self.query:
            faults.append("it has both a table and a query. Keep one")
        if faults := faults + self._role_faults():
            raise ValueError("; ".join(faults))
        return self

    def _role_faults(self) -> list[str]:
        """Keys that the source's role has no use for, and would leave unused in silence."""
        is_misplaced = {
            "counted_share": self.counted_share != 1 and not self.counts_riders,
            "recorded_at": self.recorded_at != "arrival" and not self.counts_riders,
            "riders_per_trip": self.riders_per_trip is not None and self.role != "arrivals",
            "columns.alightings": self.columns.alightings is not None and self.role != "along_line",
            "running_total": bool(self.running_total) and not self.counts_riders,
            "feed": self.feed is not None and self.role != "lateness",
        }
        faults = [
            f'{key} has no meaning for role = "{self.role}". Remove it' for key, is_so in is_misplaced.items() if is_so
        ]
        if self.format == "gtfs-realtime" and self.role != "lateness":
            faults.append('GTFS-Realtime holds no riders and no timetable, so its role is "lateness". Remove role')
        if self.role == "lateness" and self.columns.time and not self.columns.scheduled_time:
            faults.append('role = "lateness" needs columns.scheduled_time, the column that says when a vehicle was due')
        return faults
