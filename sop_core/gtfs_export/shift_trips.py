"""Writes a feed in which some trips run earlier or later. Their ids and blocks stay."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from sop_core.gtfs.source_feed import SourceFeed
from sop_core.gtfs.values import seconds
from sop_core.gtfs_export.earlier_trips import split_by_date
from sop_core.gtfs_export.editing import FeedEditor
from sop_core.gtfs_export.new_rows import NewRows
from sop_core.gtfs_export.write import write_zip
from sop_core.transit.clock import DAY_S
from sop_core.transit.dated_shifts import DatedShifts
from sop_core.transit.schedule import Schedule


def write_shifted_feed(
    path: Path, base: SourceFeed, listed: Schedule, steps: Sequence[DatedShifts]
) -> tuple[dict[str, str], list[str]]:
    """Writes the feed with the shifts. Returns the trip that each new one copies, and notes on what was left out."""
    editor = FeedEditor(base)
    new_rows = NewRows(editor.taken_ids())
    listings = split_by_date(editor, new_rows, listed, steps)
    if rows := [(own_id, int(each.trip.start_s), each.shift_s) for own_id, each in listings.items() if each.shift_s]:
        calls = editor.frame("stop_times")
        moves = pl.DataFrame(rows, schema=["trip_id", "start_s", "shift_s"], orient="row")
        moves = calls.select("trip_id").join(moves, on="trip_id", how="left", maintain_order="left")
        times = [_shifted(calls[column], moves) for column in ("arrival_time", "departure_time") if column in calls]
        editor.set("stop_times", calls.with_columns(times))
        editor.note_operating_data(list(listings), new_rows)
    write_zip(path, editor.files(new_rows))
    return {own_id: each.trip.id for own_id, each in listings.items()}, new_rows.notes


def _shifted(texts: pl.Series, moves: pl.DataFrame) -> pl.Series:
    """One column of times. A blank stays blank, and the time of a trip that does not move keeps its spelling."""
    time_s = pl.lit(seconds(texts))
    # Where a feed starts again at 00:00 along a trip, it means 24:00.
    has_wrapped = pl.col("start_s") - time_s > DAY_S // 2
    moved_s = time_s + pl.col("shift_s") + DAY_S * has_wrapped.cast(pl.Int64)
    parts = (moved_s // 3600, moved_s // 60 % 60, moved_s % 60)
    text = pl.concat_str([part.cast(pl.String).str.zfill(2) for part in parts], separator=":")
    return moves.select(text.fill_null(pl.lit(texts)).alias(texts.name)).to_series()
