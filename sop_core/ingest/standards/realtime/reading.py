"""One saved message as records. A row is one trip update, and its line is its place in the message."""

from datetime import UTC, datetime
from pathlib import Path

import polars as pl

from sop_core.config.source import Source
from sop_core.errors import MappingMismatch, UnreadableFile
from sop_core.ingest.records import Batch, Scope
from sop_core.ingest.standards.reading import STANDARD_SCHEMA
from sop_core.ingest.standards.realtime.files import read_message
from sop_core.ingest.standards.realtime.matching import UnusableUpdate
from sop_core.ingest.standards.realtime.updates import LATEST_INSTANT_S, NO_STOP, NeedsTimetable, Report, UpdateReader
from sop_core.tabular.table import REJECTED_SCHEMA


def read_trip_updates(source: Source, path: Path, scope: Scope) -> Batch:
    """Every arrival that the message speaks of. The warehouse keeps the last word on each."""
    if source.role != "lateness":
        raise MappingMismatch('it is GTFS-Realtime, which holds no riders and no timetable. Set role = "lateness"')
    if source.where:
        raise MappingMismatch('GTFS-Realtime has no columns for "where" to name. Set it on the feed\'s own source')
    message = read_message(path)
    header = message.header
    entities = {no: each for no, each in enumerate(message.entity, 1) if each.HasField("trip_update")}
    issued_s = header.timestamp or max((each.trip_update.timestamp for each in entities.values()), default=0)
    is_dated = 0 < issued_s < LATEST_INSTANT_S
    if entities and not is_dated:
        raise UnreadableFile("it has no timestamp in seconds since 1970, so it cannot be put in order. Remove it")

    reader = UpdateReader(scope, issued_s, header.feed_version)
    found: list[tuple[int, Report]] = []
    faults: dict[int, UnusableUpdate] = {}
    for line, entity in entities.items():
        try:
            found += [(line, report) for report in reader.reports_of(entity.trip_update, is_deleted=entity.is_deleted)]
        except UnusableUpdate as fault:
            faults[line] = fault
    if not reader.feeds and (lacks := [fault for fault in faults.values() if isinstance(fault, NeedsTimetable)]):
        raise MappingMismatch(f'{lacks[0]}. Add the static GTFS feed as a source, and name that source in "feed"')
    if message.entity and not entities:
        reader.notes.add("Some files hold no trip updates, but only other entities.")
    elif is_dated and header.incrementality == header.FULL_DATASET:
        # The message itself is a word on the predictions that it no longer holds.
        found.append((0, Report("", NO_STOP, None, None, None, None, None, issued_s, None, is_prediction=True)))
    records, is_at_stop = _records(found, issued_s), pl.col("stop") != NO_STOP
    at_stops = records.filter(is_at_stop)
    return Batch(
        at_stops,
        pl.DataFrame([(line, str(fault)) for line, fault in faults.items()], REJECTED_SCHEMA, orient="row"),
        rows_read=len(entities),
        rows_skipped=len(entities) - at_stops["line"].n_unique() - len(faults),
        notes=tuple(sorted(reader.notes)),
        warnings=tuple(sorted(reader.warnings)),
        uncounted=records.filter(~is_at_stop),
    )


def _records(found: list[tuple[int, Report]], issued_s: float) -> pl.DataFrame:
    rows = [
        report._asdict()
        | {"line": line, "utc_time": _in_utc(report.due_s + (report.late_s or 0)), "reported_at": _in_utc(issued_s)}
        | {"interval_s": 0.0, "passengers": 0.0}
        for line, report in found
    ]
    return pl.DataFrame(rows, STANDARD_SCHEMA)


def _in_utc(instant_s: float) -> datetime:
    return datetime.fromtimestamp(instant_s, UTC).replace(tzinfo=None)
