"""Writes planned trips and blocks as a GTFS zip. The same input gives the same bytes."""

import zipfile
from collections.abc import Mapping
from datetime import date
from pathlib import Path

from sop_core.config.schema import Agency
from sop_core.gtfs_export.editing import FeedEditor, as_frame, content_digest
from sop_core.gtfs_export.new_rows import NewRows, Row, gtfs_date
from sop_core.gtfs_export.new_trips import add_copied_trips, add_new_routes
from sop_core.gtfs_export.old_trips import change_old_trips
from sop_core.planning.workings.results import InputFeed, Workings
from sop_core.transit.feed_lines import one_line

_AGENCY_ID = "agency"
_DATED_FILES = ("calendar.txt", "calendar_dates.txt", "feed_info.txt")


def write_changed_feed(path: Path, workings: Workings, base: InputFeed) -> list[str]:
    """Writes the input feed with the workings in it. Returns notes on what was left out."""
    feed, editor = base.source_feed.open(), FeedEditor(base.source_feed)
    new_rows = NewRows(editor.taken_ids())
    add_copied_trips(editor, new_rows, workings.days)
    change_old_trips(editor, new_rows, feed, base, workings.days)
    agency_id = next(iter(editor.column("agency", "agency_id")), None)
    add_new_routes(new_rows, workings.new_routes, workings.days, agency_id, set(base.in_feed.schedule.stops))
    write_zip(path, editor.files(new_rows))
    return new_rows.notes


def write_new_feed(path: Path, workings: Workings, agency: Agency, timezone: str, dates: tuple[date, date]) -> None:
    """Writes a feed of the workings' new routes alone, which is valid from the first of the dates to the last."""
    new_rows = NewRows()
    add_new_routes(new_rows, workings.new_routes, workings.days, _AGENCY_ID, set())
    name = one_line(agency.name)
    new_rows.rows["agency"].append(
        {"agency_id": _AGENCY_ID, "agency_name": name, "agency_url": agency.url, "agency_timezone": timezone}
    )
    _write_with_info(path, _as_files(new_rows), agency, dates)


def write_with_other_dates(
    path: Path, new_feed: Path, services: Mapping[str, frozenset[date]], agency: Agency, dates: tuple[date, date]
) -> None:
    """Writes a feed of `write_new_feed` again for other dates. `services` are by day type, in the trips' order."""
    with zipfile.ZipFile(new_feed) as archive:
        files = {name: archive.read(name) for name in archive.namelist() if name not in _DATED_FILES}
    new_rows = NewRows()
    for day_type, own_dates in services.items():
        new_rows.service(own_dates, day_type)
    _write_with_info(path, files | _as_files(new_rows), agency, dates)


def _as_files(new_rows: NewRows) -> dict[str, bytes]:
    return {f"{table}.txt": as_frame(rows).write_csv().encode() for table, rows in new_rows.rows.items() if rows}


def _write_with_info(path: Path, files: Mapping[str, bytes], agency: Agency, dates: tuple[date, date]) -> None:
    feed_info: Row = {
        "feed_publisher_name": one_line(agency.name),
        "feed_publisher_url": agency.url,
        "feed_lang": "und",  # BCP 47 for "undetermined": the names are the user's
        "feed_start_date": gtfs_date(dates[0]),
        "feed_end_date": gtfs_date(dates[1]),
        "feed_version": content_digest(files),
        "feed_contact_url": agency.url,
    }
    write_zip(path, {**files, "feed_info.txt": as_frame([feed_info]).write_csv().encode()})


def write_zip(path: Path, files: Mapping[str, bytes]) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        for name in sorted(files):
            member = zipfile.ZipInfo(name)  # dated 1980, so the bytes do not depend on the clock
            member.create_system, member.external_attr = 3, 0o644 << 16
            archive.writestr(member, files[name], zipfile.ZIP_DEFLATED, compresslevel=4)
