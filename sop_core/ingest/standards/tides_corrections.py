"""The ids by which a later TIDES export replaces the events and taps of an earlier one."""

import glob
from pathlib import PurePath

import polars as pl

from sop_core.gtfs.tables import LINES_PER_FILE
from sop_core.gtfs.values import LINE
from sop_core.ingest.records import ID_SCHEMA, OTHER_ID
from sop_core.ingest.standards import tides_tables as tides
from sop_core.ingest.standards.reading import Reading, count_note, joined_id

_FILE = pl.col(LINE) // LINES_PER_FILE


def with_ids(events: pl.DataFrame, id_column: str) -> pl.DataFrame:
    """Adds record_id, and moment_id, by which an event is known when it has been moved to another stop.

    Devices and operators number their own events. So two with one id are the same only if they also share their vehicle
    and stop, or their device and moment.
    """
    moment = pl.coalesce(pl.col("utc_time", "local_time", "service_s").cast(pl.String))
    moment_id = joined_id("service_date", pl.coalesce("device_id", "vehicle_id", pl.lit("")), moment, id_column)
    return events.with_columns(
        record_id=joined_id("service_date", pl.col("vehicle_id").fill_null(""), "stop_id", id_column),
        moment_id=pl.when(pl.len().over(moment_id, _FILE) == 1).then(moment_id),
    )


def corrected(
    reading: Reading, table: str, id_column: str, events: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame, list[str]]:
    """The events that no later file of the data set takes away, with both ids; `Batch.ids_elsewhere`; and notes.

    Any other row of the table may correct an event, as one at another stop does, or one that is now a void.
    """
    both_ids = pl.concat_str("record_id", "moment_id", separator=OTHER_ID, ignore_nulls=True).replace("", None)
    events = events.with_columns(record_id=both_ids)
    if len(reading.tables.members.get(table, ())) < 2 and not _may_have_other_exports(reading):
        return events, ID_SCHEMA.to_frame(), []
    rows = tides.scan(reading, table, [id_column, "event_timestamp", "vehicle_id", "device_id", "stop_id"], [], None)
    notes_before = list(reading.parser_notes)
    others = with_ids(rows.frame.hstack(reading.times(rows, "event_timestamp")), id_column)
    reading.parser_notes[:] = notes_before  # rows that are not read need no note
    others = others.join(events, on=LINE, how="anti").drop_nulls("moment_id")
    events = events.join(others.group_by("moment_id").agg(last_file=_FILE.max()), on="moment_id", how="left")
    is_replaced = (pl.col("last_file") > _FILE).fill_null(False)
    notes = count_note(events, is_replaced, "{} were skipped, as a later file gives them another stop or kind.")
    elsewhere = others.select(pl.col(LINE) % LINES_PER_FILE, record_id="moment_id")
    return events.filter(~is_replaced), elsewhere, notes


def _may_have_other_exports(reading: Reading) -> bool:
    """The ids of a whole network take much room, so they are kept only where they can be of use."""
    return glob.has_magic(reading.source.path) or not reading.tables.path.match(
        PurePath(reading.source.path).name or "*"
    )
