"""What the readers of the standards share: the scope, `where`, typing, and the account of every row."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import time
from functools import cached_property, partial

import polars as pl

from sop_core.config.source import Source
from sop_core.errors import MappingMismatch, UnreadableFile, some_of
from sop_core.gtfs.feed import Feed
from sop_core.gtfs.tables import LINES_PER_FILE, WHERE_PREFIX, Rows, Tables
from sop_core.gtfs.values import LINE, is_among
from sop_core.ingest.records import DETAIL_SCHEMA, RECORD_SCHEMA, Batch, Scope
from sop_core.ingest.standards.static_feeds import static_feeds
from sop_core.tabular.table import NO_STOP
from sop_core.tabular.times import NO_TIME_OF_DAY, after
from sop_core.tabular.values import CountParser, DateParser, TimeParser

STANDARD_SCHEMA = pl.Schema({**RECORD_SCHEMA, **DETAIL_SCHEMA})
NO_TIME = pl.lit(f"the row {NO_TIME_OF_DAY}")
_LONGEST_TRIP_DAYS = 4
_FEWEST_MIDNIGHTS_REFUSED = 2


class NotInTable(UnreadableFile):
    """This table cannot give what is wanted, though another of the data set may."""


@dataclass
class Reading:
    """One data set, read for one source."""

    format: str
    source: Source
    scope: Scope
    tables: Tables

    parser_notes: list[str] = field(default_factory=list)

    @cached_property
    def feed(self) -> Feed:
        return Feed(self.tables, self.source.where)

    @cached_property
    def platforms(self) -> dict[str, str] | None:
        """The config's name for each stop in scope; None if every stop is."""
        if self.scope.stops is None:
            return None
        referred_to = {stop: name for feed in static_feeds(self.scope) for stop, name in feed.platforms.items()}
        return referred_to | self.feed.platforms(self.scope.stops)

    @cached_property
    def places(self) -> dict[str, str]:
        return self.scope.places(self.platforms or {})

    @property
    def timezone(self) -> str | None:
        """GTFS fixes the zone of its times. TIDES does not, so there the source's key comes before a feed beside it."""
        return (self.source.timezone if self.format == "tides" else None) or self.feed.timezone

    def place_of(self, column: str) -> pl.Expr:
        """One name for all the stops of a terminal."""
        return pl.col(column).replace(self.places) if self.places else pl.col(column)

    def in_scope(self, column: str = "stop_id") -> pl.Expr:
        """True also for an empty cell: a row with no stop may belong to the terminal, so it has to be reported."""
        return pl.lit(True) if self.platforms is None else is_among(column, self.platforms) | pl.col(column).is_null()

    def scan(self, table: str, columns: Sequence[str], required: Sequence[str], keep: pl.Expr | None = None) -> Rows:
        return self.tables.scan(table, columns, required, self.source.where, keep)

    def passes_where(self, frame: pl.DataFrame, *, every_key: bool = True) -> pl.Expr:
        """`where` may name a column of the table that is read, or of a table that it is joined to."""
        keys = [key for key in self.source.where if WHERE_PREFIX + key in frame.columns]
        if every_key and (unknown := [key for key in self.source.where if key not in keys]):
            raise MappingMismatch(
                f'"where" names the column "{unknown[0]}", which is neither in the table that is read '
                'nor in those of its trips and routes. Correct it, or choose another table with "sheet"'
            )
        return pl.all_horizontal(True, *(is_among(WHERE_PREFIX + key, self.source.where[key]) for key in keys))

    def counts(self, rows: Rows, column: str) -> tuple[pl.Series, pl.Series]:
        """The value and the fault of each row."""
        parser = CountParser(
            column,
            lambda: rows.whole_column(column),
            decimal_mark=self.source.decimal_mark,
            is_numeric=lambda: all(file.has(column) and file.is_numeric(column) for file in rows.files),
            comma_delimited=all(file.delimiter == "," for file in rows.files),
        )
        texts = rows.frame.select(pl.when(~is_among(column, self.source.missing_values)).then(column)).to_series()
        values, faults = parser.parse(texts).get_columns()
        self.parser_notes += parser.notes
        return values, faults

    def dates(self, rows: Rows, column: str) -> tuple[pl.Series, pl.Series]:
        """The value and the fault of each row."""
        parser = DateParser(column, lambda: rows.whole_column(column), order=self.source.date_order)
        values, faults = parser.parse(rows.frame[column]).get_columns()
        self.parser_notes += parser.notes
        return values, faults

    def times(self, rows: Rows, *columns: str) -> pl.DataFrame:
        """local_time, utc_time, service_s and time_fault, from the first of the columns that a row fills."""
        frame, parts = rows.frame.with_row_index("index"), []
        for column in columns:
            taken = frame if column == columns[-1] else frame.filter(pl.col(column).is_not_null())
            frame = frame.filter(pl.col(column).is_null())
            parser = TimeParser(column, partial(rows.whole_column, column), date_order=self.source.date_order)
            parts.append(parser.parse(taken[column]).with_columns(taken["index"]))
            self.parser_notes += parser.notes
        return pl.concat(parts).sort("index").drop("index").rename({"fault": "time_fault"})

    def lateness_s(self, rows: Rows, actual: pl.DataFrame, scheduled: str) -> pl.Series:
        """How long after the `scheduled` column each of the `actual` times is.

        It is null where only one of the two has a UTC offset.
        """
        due, day = self.times(rows, scheduled), rows.frame["service_date"]
        wall = pl.coalesce("local_time", after(pl.lit(day), pl.col("service_s"))).alias("wall")
        moments, due_moments = (each.select(wall, "utc_time") for each in (actual, due))
        on_wall, in_utc = (moments[clock] - due_moments[clock] for clock in ("wall", "utc_time"))
        return in_utc.fill_null(on_wall).dt.total_microseconds() / 1e6

    def wanted(self, frame: pl.DataFrame) -> pl.DataFrame:
        """The rows at the config's stops that pass `where`."""
        return frame.filter(self.in_scope() & self.passes_where(frame))

    def records(self, frame: pl.DataFrame) -> pl.DataFrame:
        """STANDARD_SCHEMA, from stop_id, route_id and the columns that have its names."""
        stop = pl.col("stop_id").replace(self.platforms) if self.platforms else pl.col("stop_id")
        frame = frame.with_columns(pl.col(LINE) % LINES_PER_FILE, stop=stop, route=pl.col("route_id"))
        return frame.select(
            (pl.col(name) if name in frame.columns else pl.lit(0 if name == "interval_s" else None))
            .cast(kind)
            .alias(name)
            for name, kind in STANDARD_SCHEMA.items()
        )

    def settle(
        self,
        rows: Rows,
        wanted: pl.DataFrame,
        notes: Sequence[str],
        coverage: float | None = None,
        uncounted: Sequence[pl.DataFrame] = (),
    ) -> Batch:
        """The batch of a table, which accounts for each of its rows.

        Of the `wanted` rows, those with a `fault` are rejected and those with no `passengers` are uncounted. Every
        other row is skipped. `uncounted` holds the vehicle visits that nobody counted, with a row in the table or not.
        """
        # A row that names no stop matters only if someone may have been missed through it.
        is_placed = pl.col("stop_id").is_not_null()
        wanted = _with_time_faults(
            wanted.filter(is_placed | (pl.col("passengers") > 0) | pl.col("fault").is_not_null())
        )
        wanted = wanted.with_columns(
            fault=pl.when(is_placed).then("fault").otherwise(pl.lit(f"{NO_STOP}the row does not say where it was"))
        ).sort(LINE)
        sound = wanted.filter(pl.col("fault").is_null())
        kept = sound.drop_nulls("passengers")
        rejected = rejected_rows(rows, wanted)
        if coverage is not None and coverage < 1:
            notes = [
                *notes,
                f"Only {math.floor(coverage * 1000) / 10:g}% of the vehicle visits at these stops were counted.",
            ]
        return Batch(
            self.records(kept),
            rejected,
            rows_read=rows.rows_read,
            rows_skipped=rows.rows_read - kept.height - rejected.height,
            rows_uncounted=sound.height - kept.height,
            notes=(*notes, *route_notes(kept)),
            coverage=coverage,
            timezone=self.timezone,
            uncounted=pl.concat([STANDARD_SCHEMA.to_frame(), *map(self._placeable, uncounted)]),
        )

    def _placeable(self, visits: pl.DataFrame) -> pl.DataFrame:
        records = self.records(visits.drop_nulls("stop_id"))
        is_dated = pl.col("service_s").is_not_null() & pl.col("service_date").is_not_null()
        return records.filter(is_dated | pl.any_horizontal(pl.col("local_time", "utc_time").is_not_null()))

    def stop_notes(self) -> list[str]:
        """Ways in which the config's stops may not mean what its author thinks."""
        if not self.scope.stops:
            return []
        named, stops, notes = self.scope.stops, self.feed.stops, []
        if both := sorted(
            stops.filter(is_among("stop_id", named) & is_among("parent_station", named))["stop_id"].drop_nulls()
        ):
            notes.append(f"Stop(s) {some_of(both)} are named beside their station, and count under their own id only.")
        by_code = stops.filter(is_among("stop_code", named.difference(stops["stop_id"]))).drop_nulls("stop_id")
        if pairs := [f'"{code}" is "{stop_id}"' for code, stop_id in by_code.select("stop_code", "stop_id").rows()]:
            notes.append(f"The config names a stop_code where a stop_id is due: {some_of(pairs)}.")
        return notes


def rejected_rows(rows: Rows, judged: pl.DataFrame) -> pl.DataFrame:
    """The malformed rows and those with a `fault`. In a table of many files, the reason names the file."""
    rejected = pl.concat([rows.malformed, judged.select(LINE, reason="fault").drop_nulls("reason")]).sort(LINE)
    if len(rows.files) > 1:
        names = dict(enumerate(file.name for file in rows.files))
        name = (pl.col(LINE) // LINES_PER_FILE).replace_strict(names, return_dtype=pl.String)
        rejected = rejected.with_columns(reason=pl.format("{} (in {})", "reason", name))
    return rejected.with_columns(pl.col(LINE) % LINES_PER_FILE)


def route_notes(rows: pl.DataFrame) -> list[str]:
    """A line's `routes` match ids and names alike, which takes in a second route where the two are numbered apart."""
    if "route_name" not in rows.columns:
        return []
    routes = rows.select("route_id", "route_name").drop_nulls().unique()
    clashes = routes.filter(is_among("route_name", routes["route_id"]), pl.col("route_name") != pl.col("route_id"))
    if clashes.is_empty():
        return []
    names = some_of(f'"{name}"' for name in clashes["route_name"].unique().sort())
    return [
        f"At these stops, {names} is the route_id of one route and the name of another, and a line that lists it in "
        '"routes" gets both. Use the route\'s other label there, or leave one route out with "where".'
    ]


def with_alighted(visits: pl.DataFrame, alighted: pl.Series, fault: pl.Series) -> pl.DataFrame:
    """Adds the alightings to visits along a line. Where only they are given, as at a trip's end, nobody boarded."""
    return visits.with_columns(
        pl.col("passengers").fill_null(pl.when(pl.lit(alighted).is_not_null()).then(0.0)),
        alighted=alighted,
        fault=pl.coalesce("fault", fault),
    )


def count_note(frame: pl.DataFrame, condition: pl.Expr, sentence: str) -> list[str]:
    """The sentence, with the number of rows that it is about in place of {}; nothing if there are none."""
    count = frame.filter(condition).height
    return [sentence.format(f"{count:,} row(s)")] if count else []


def joined_id(*parts: str | pl.Expr) -> pl.Expr:
    """A record id, which is null unless every part is known."""
    return pl.concat_str(parts, separator=" | ")


def _with_time_faults(rows: pl.DataFrame) -> pl.DataFrame:
    """Only a row with a count needs a time. A table in which no such row has one is of no use at all."""
    day = pl.coalesce("local_time", "utc_time").dt.date()
    is_astray = ~(day - pl.col("service_date")).dt.total_days().is_between(-1, _LONGEST_TRIP_DAYS)
    is_untimed = pl.all_horizontal(pl.col("local_time", "utc_time", "service_s").is_null())
    time_fault = pl.coalesce(
        "time_fault",
        pl.when(is_untimed).then(NO_TIME),
        pl.when(is_astray).then(pl.lit("the time is days away from service_date")),
        pl.when(pl.col("service_s").is_not_null() & pl.col("service_date").is_null()).then(
            pl.lit("service_date is empty")
        ),
    )
    rows = rows.with_columns(time_fault=pl.when(pl.col("passengers").is_not_null()).then(time_fault))
    counted = rows.drop_nulls("passengers")["time_fault"]
    if len(counted) and counted.str.ends_with(NO_TIME_OF_DAY).fill_null(False).all():
        raise NotInTable(NO_TIME_OF_DAY)
    # Databases write a bare date as its midnight.
    is_midnight = pl.coalesce(pl.coalesce("local_time", "utc_time").dt.time() == time(), pl.col("service_s") == 0)
    timed = rows.filter(pl.col("passengers").is_not_null(), pl.col("time_fault").is_null())
    is_instant = "interval_s" not in rows.columns
    if is_instant and timed.height >= _FEWEST_MIDNIGHTS_REFUSED and timed.select(is_midnight.all()).item():
        raise NotInTable(f"{NO_TIME_OF_DAY}: every time at the config's stops is midnight")
    return rows.with_columns(fault=pl.coalesce("fault", "time_fault"))
