"""Text as moments or times of day."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta

import polars as pl

from sop_core.tabular.counts import CountParser, WholeColumn, lies_within, quoted, repeated
from sop_core.tabular.dates import FIRST_DATE, LAST_DATE, SPREADSHEET_EPOCH, DateParser

TIME_SCHEMA = pl.Schema(
    {"local_time": pl.Datetime("us"), "utc_time": pl.Datetime("us"), "service_s": pl.Float64(), "fault": pl.String()}
)
NO_TIME_OF_DAY = "has no time of day"
BARE_NUMBER = "is a bare number"
MAX_SERVICE_S = 10 * 86_400  # long-distance trains run for days
DOTTED_CLOCK = "%H.%M"
_PLAUSIBLE_US = tuple(  # as numbers, since a faulty moment may lie past the years that Python's dates can hold
    (moment - datetime(1970, 1, 1)) // timedelta(microseconds=1)
    for moment in (datetime.combine(FIRST_DATE, time.min), datetime.combine(LAST_DATE, time.max))
)
_UNITS_S = {"seconds": 1, "minutes": 60, "hours": 3600}
_EPOCH_UNITS_US = {"epoch": 1_000_000, "epoch_ms": 1_000}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?")
_DATE_SPACE_CLOCK = re.compile(r"(?i)\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4} \d\d?:\d\d(:\d\d)?( ?[ap]m)?$")
_CLOCK_PARTS = (
    r"(?i)^(?<hour>[0-9]{1,3})(?:[:h.](?<minute>[0-5][0-9])(?:[:.](?<second>[0-5][0-9](?:[.,][0-9]+)?))?|h)?"
    r"\s*(?:(?<half>[ap])\.?\s?m?\.?|hrs|h|uhr)?"
    r"\s*(?<zone>(?:z|utc|gmt)?(?:(?<sign>[+-])(?<zone_hour>[01]?[0-9])(?::?(?<zone_minute>[0-5][0-9]))?)?)$"
)
# The date ends where something that can only be a time begins.
_DATE_THEN_CLOCK = (
    r"(?i)^(?<date>.{6,}?)(?:[\s,_T]+|\s-\s|:)"
    r"(?<clock>[0-9]{1,3}(?:[:h][0-9]{2}|\.[0-9]{2}(?:\.[0-9]{2})?(?:$|\s)|\s?[ap]\.?m).*)$"
)
_COMPACT = r"^((?:19|20)[0-9]{6}|[0-9]{4}-[0-9]{2}-[0-9]{2})[T _]?([0-9]{2})([0-9]{2})([0-9]{2})?(Z|[+-][0-9:]+)?$"
_NUMBER = r"^[+-]?[0-9]+([.,][0-9]+)?$"


def _first(texts: pl.Series) -> str:
    return next((text for text in texts.head(100) if text), "")


def _microseconds(seconds: pl.Expr) -> pl.Expr:
    return (seconds * 1e6).round().cast(pl.Int64, strict=False).cast(pl.Duration("us"))


def after(day: pl.Expr, seconds: pl.Expr) -> pl.Expr:
    """The wall-clock time so many seconds after a date's midnight."""
    return day.cast(pl.Datetime("us")) + _microseconds(seconds)


def _completed(frame: pl.DataFrame, **found: pl.Expr) -> pl.DataFrame:
    """The three kinds of time, each null where it is not given or lies outside the plausible."""
    frame = frame.select(**found)
    times = []
    for name in ("local_time", "utc_time", "service_s"):
        if name not in found:
            times.append(repeated(None, frame.height, TIME_SCHEMA[name], name))
            continue
        values = frame[name].cast(TIME_SCHEMA[name])
        numbers, (lowest, highest) = values.to_physical(), (0, MAX_SERVICE_S) if name == "service_s" else _PLAUSIBLE_US
        if not lies_within(numbers, lowest, highest):
            values = values.set(((numbers < lowest) | (numbers > highest)).fill_null(False), None)
        times.append(values)
    return pl.DataFrame(times)


def _split(texts: pl.Series) -> pl.DataFrame:
    """`text`, and its `date` and `clock` parts."""
    text = pl.col("text").str.replace_all(r"[\u00a0\u202f]", " ").str.replace(_COMPACT, "$1 $2:$3:$4$5")
    text = text.str.replace(r"(:[0-9]{2}):($|[Z+-])", "$1$2").str.replace(r"\[[\w/+-]+\]$", "")
    text = text.str.replace(r"^0 days ", "").str.replace(r"^\((.*)\)$", "$1")
    text = text.str.replace(r"(?i)\b([ap])\.\s?m\.", "${1}m")
    frame = texts.to_frame("text").with_columns(tidy=text)
    parts = frame.select(pl.col("tidy").str.extract_groups(_DATE_THEN_CLOCK)).to_series().struct.unnest()
    is_dated = pl.col("date").is_not_null() & ~pl.col("date").str.contains(":", literal=True)
    return frame.hstack(parts).select(
        "text", date=pl.when(is_dated).then("date"), clock=pl.when(is_dated).then("clock").otherwise("tidy")
    )


class TimeParser:
    """Reads one column batch by batch. `whole_column` is called only if the order of day and month is open."""

    def __init__(
        self,
        column: str,
        whole_column: WholeColumn | None = None,
        *,
        time_format: str | None = None,
        date_order: str | None = None,
        decimal_mark: str | None = None,
    ) -> None:
        def date_parts() -> Iterator[pl.Series]:
            for batch in whole_column() if whole_column else ():
                if _DATE_SPACE_CLOCK.match(_first(batch)):  # far fewer dates than moments are left to split
                    batch = batch.str.splitn(" ", 2).struct[0].unique(maintain_order=True) + " 00:00"
                yield _split(batch.unique(maintain_order=True))["date"]

        self._column, self._format = column, time_format
        self._dates = DateParser(column, date_parts if whole_column else None, order=date_order)
        # Only minutes and seconds run into thousands, so in other units either mark comes before a fraction.
        self._has_thousands = time_format in ("seconds", "minutes")
        self._numbers = CountParser(column, whole_column, decimal_mark=decimal_mark if self._has_thousands else ".")

    @property
    def notes(self) -> list[str]:
        return self._dates.notes

    @property
    def warnings(self) -> list[str]:
        return self._dates.warnings

    def parse(self, texts: pl.Series) -> pl.DataFrame:
        """TIME_SCHEMA per cell. An empty cell has none of the four, and any other has exactly one."""
        frame = texts.to_frame("text")
        times = self._read_quickly(frame)
        if sum(column.len() - column.null_count() for column in times) == texts.len() - texts.null_count():
            return times.hstack([repeated(None, times.height, pl.String, "fault")])
        is_read = pl.any_horizontal(pl.col("local_time", "utc_time", "service_s").is_not_null())
        frame = frame.hstack(times)
        rest = frame.filter(~is_read)["text"].drop_nulls().unique()
        if self._finds_swap(frame.filter(is_read)["text"], rest):  # so the quick way has read the wrong dates
            frame = frame.with_columns(times.clear(times.height))
            rest = texts.drop_nulls().unique().rename("text")
        slow = self._read_slowly(rest).with_columns(rest)
        unread = slow.filter(~is_read)
        unread = unread.with_columns(fault=quoted(self._column, pl.col("text"), self._complaint(unread["text"])))
        slow = pl.concat([slow.filter(is_read), unread], how="diagonal")
        frame = frame.join(slow, on="text", how="left", maintain_order="left")
        return frame.select(*(pl.coalesce(name, f"{name}_right") for name in times.columns), "fault")

    def _finds_swap(self, read: pl.Series, rest: pl.Series) -> bool:
        some = pl.concat([read.head(1), rest.head(100)])
        return self._format is None and self._dates.finds_swap(_split(some)["date"].drop_nulls())

    def _complaint(self, texts: pl.Series) -> pl.Expr:
        if self._format:
            return pl.lit(f'does not fit time_format "{self._format}"')
        # Any order will do to tell a date from other text.
        is_date = DateParser("", order="dmy").parse(texts)["value"].is_not_null()
        is_date |= DateParser("", order="mdy").parse(texts)["value"].is_not_null()
        return (
            pl.when(is_date)
            .then(pl.lit(NO_TIME_OF_DAY))
            .when(pl.col("text").str.contains(_NUMBER))
            .then(pl.lit(BARE_NUMBER))
            .otherwise(pl.lit("is not a time"))
        )

    def _read_quickly(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The values in the stated format, or in the same standard spelling as the first."""
        text = pl.col("text")
        if self._format and "%" not in self._format:
            return self._read_numbers(frame["text"], self._format)
        if self._format:
            return _read_pattern(frame, self._format)
        first = _first(frame["text"])
        if (iso := _ISO.fullmatch(first)) and not self._dates.finds_swap(()):
            pattern = f"%Y-%m-%d{iso[1]}%H:%M{':%S' * bool(iso[2])}{'%.f' * bool(iso[3])}"
            return _read_pattern(frame, pattern + ("%z" if iso[4] else ""))
        if _DATE_SPACE_CLOCK.match(first):
            day, clock = frame["text"].str.splitn(" ", 2).struct.unnest()
            found = {"day": self._dates.parse(day)["value"], "clock": TimeParser("").parse(clock)["service_s"]}
            return _completed(pl.DataFrame(found), local_time=after(pl.col("day"), pl.col("clock")))
        if half_day := re.fullmatch(r"\d+:\d\d(:\d\d)? [AP]M", first):
            return _read_pattern(frame, f"%I:%M{':%S' * bool(half_day[1])} %p")
        if not re.fullmatch(r"\d+:\d\d(:\d\d)?", first):
            return _completed(frame, service_s=pl.repeat(None, pl.len(), dtype=pl.Float64))
        parts = text.str.split_exact(":", 2).struct
        hour, minute, second = (parts[index].cast(pl.Int32, strict=False) for index in range(3))
        is_clock = text.str.contains(r"^[0-9]{1,3}:[0-5][0-9](:[0-5][0-9])?$")
        return _completed(frame, service_s=pl.when(is_clock).then(hour * 3600 + minute * 60 + second.fill_null(0)))

    def _read_numbers(self, texts: pl.Series, unit: str) -> pl.DataFrame:
        numbers = self._numbers.numbers(texts if self._has_thousands else texts.str.replace(",", ".", literal=True))
        frame, number = numbers.to_frame("number"), pl.col("number")
        if unit in _UNITS_S:
            return _completed(frame, service_s=(number * _UNITS_S[unit]).round(0 if unit == "hours" else 3))
        if unit in _EPOCH_UNITS_US:
            microseconds = (number * _EPOCH_UNITS_US[unit]).round().cast(pl.Int64, strict=False)
            is_late_enough = microseconds > 365 * 86_400e6  # seconds taken for milliseconds all fall in 1970
            return _completed(frame, utc_time=pl.when(is_late_enough).then(microseconds).cast(pl.Datetime("us")))
        seconds = (pl.when(number.is_between(0, 1e5)).then(number) * 86_400).round()
        return _completed(frame, service_s=seconds, local_time=after(pl.lit(SPREADSHEET_EPOCH), seconds))

    def _read_slowly(self, texts: pl.Series) -> pl.DataFrame:
        if self._format is None:
            return self._read_any_spelling(texts)
        nothing = _completed(texts.to_frame(), service_s=pl.repeat(None, pl.len(), dtype=pl.Float64))
        if "%" not in self._format:
            return nothing
        if self._format in ("%H:%M", "%H:%M:%S"):  # strptime stops at 23:59
            return self._read_quickly_without_format(texts)
        moments = [_strptime(text, self._format) for text in texts]
        return _by_pattern_kind(
            pl.Series("moment", moments, pl.Datetime("us")).to_frame(), pl.col("moment"), self._format
        )

    def _read_quickly_without_format(self, texts: pl.Series) -> pl.DataFrame:
        return _completed(TimeParser(self._column)._read_quickly(texts.to_frame()), service_s=pl.col("service_s"))

    def _read_any_spelling(self, texts: pl.Series) -> pl.DataFrame:
        frame = _split(texts)
        frame = frame.with_columns(day=self._dates.parse(frame["date"])["value"])
        frame = frame.hstack(frame["clock"].str.extract_groups(_CLOCK_PARTS).struct.unnest())
        hour, minute, zone_hour, zone_minute = (
            pl.col(name).cast(pl.Int32) for name in ("hour", "minute", "zone_hour", "zone_minute")
        )
        half = pl.col("half").str.to_lowercase()
        hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + (half == "p") * 12)
        second = pl.col("second").str.replace(",", ".", literal=True).cast(pl.Float64)
        is_dated, has_zone = pl.col("date").is_not_null(), pl.col("zone") != ""
        # Alone, 8 and 8.30 could be hours, minutes or a decimal, and 05.03.24 a date.
        is_clock = pl.col("clock").str.contains(r"(?i)[:hapr]") | (is_dated & minute.is_not_null())
        seconds = pl.when(is_clock).then(hour * 3600 + minute.fill_null(0) * 60 + second.fill_null(0))
        offset_s = (zone_hour.fill_null(0) * 3600 + zone_minute.fill_null(0) * 60) * pl.when(
            pl.col("sign") == "-"
        ).then(-1).otherwise(1)
        offset_s = pl.when(offset_s.is_between(-12 * 3600, 14 * 3600)).then(offset_s)
        return _completed(
            frame,
            local_time=pl.when(~has_zone).then(after(pl.col("day"), seconds)),
            utc_time=pl.when(has_zone).then(after(pl.col("day"), seconds - offset_s)),
            service_s=pl.when(~is_dated & ~has_zone).then(seconds),
        )


def _strptime(text: str, pattern: str) -> datetime | None:
    if pattern in ("%H%M", "%H%M%S", DOTTED_CLOCK):
        return None
    try:
        moment = datetime.strptime(text, pattern)
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        return None


def _by_pattern_kind(frame: pl.DataFrame, moment: pl.Expr, pattern: str) -> pl.DataFrame:
    if not re.search("%[YyFDcxs]", pattern):
        return _completed(frame, service_s=moment.dt.time().cast(pl.Int64) / 1e9)
    is_utc = re.search(r"%:?z|%s|(?<!%)Z$|UTC$", pattern)
    return _completed(frame, **{"utc_time" if is_utc else "local_time": moment})


def _read_pattern(frame: pl.DataFrame, pattern: str) -> pl.DataFrame:
    text = pl.col("text")
    if pattern in ("%H%M", "%H%M%S"):  # as numbers these lose their leading zeros, and may pass 2400
        digits = text.str.strip_suffix(".0").cast(pl.UInt32, strict=False).cast(pl.Int64) * (
            100 if pattern == "%H%M" else 1
        )
        hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
        return _completed(frame, service_s=pl.when(minute < 60, second < 60).then(hour * 3600 + minute * 60 + second))
    if pattern == DOTTED_CLOCK:  # as numbers these lose their last zeros: 6.2 is 06:20, and 7 is 07:00
        number = text.str.extract(r"^([0-9]{1,2}(?:[.,][0-9]*)?)$").str.replace(",", ".", literal=True)
        exact = number.cast(pl.Float64, strict=False) * 100
        hour, minute = exact.round() // 100, exact.round() % 100
        is_clock = (minute < 60) & ((exact - exact.round()).abs() < 1e-3)
        return _completed(frame, service_s=pl.when(is_clock).then(hour * 3600 + minute * 60))
    native = pattern.replace(".%f", "%.f").replace("%z", "%#z")
    if not re.search("%[YyFDcxs]", pattern):
        text, native = "2000-01-01 " + text, "%Y-%m-%d " + native
    try:
        if "%f" not in native:  # which Polars reads as a whole number of nanoseconds
            moment = text.str.to_datetime(native, time_unit="us", strict=False, cache=False)
            return _by_pattern_kind(frame, moment.dt.replace_time_zone(None) if "z" in native else moment, pattern)
    except pl.exceptions.PolarsError:
        pass  # Python reads the patterns that Polars does not know
    return _completed(frame, service_s=pl.repeat(None, pl.len(), dtype=pl.Float64))
