"""Keeps a moved trip's earlier times in the feed, as a copy that runs until the change."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

import polars as pl

from sop_core.gtfs_export.editing import FeedEditor, as_frame
from sop_core.gtfs_export.new_rows import NewRows, Row, gtfs_date
from sop_core.gtfs_export.new_trips import inherit_names
from sop_core.gtfs_export.old_trips import edit_trips
from sop_core.transit.dated_shifts import DatedShifts, shift_on
from sop_core.transit.schedule import Schedule
from sop_core.transit.trips import Trip

_LINKS = ("from_trip_id", "to_trip_id")


class Listing(NamedTuple):
    """A moved trip as the written feed lists it, from the first of some dates to before the last."""

    trip: Trip
    shift_s: int
    starts_on: date = date.min
    ends_before: date = date.max


def split_by_date(
    editor: FeedEditor, new_rows: NewRows, schedule: Schedule, steps: Sequence[DatedShifts]
) -> dict[str, Listing]:
    """Lists each moved trip once for each of its shifts, still at the feed's times. Returns those by their new ids.

    The latest keeps the trip's id, so that whatever names the trip goes on doing so once the change has come.
    """
    moved_ids = {trip_id for step in steps for trip_id in step.shifts_s}
    trips = [trip for trip in schedule.trips if trip.id in moved_ids]
    rows, edges = editor.rows_of("trips", moved_ids), sorted({date.min, *(step.starts_on for step in steps), date.max})

    @cache
    def dates(service_id: str, starts_on: date, ends_before: date) -> frozenset[date]:
        days = schedule.services.items()
        return frozenset(day for day, running in days if starts_on <= day < ends_before and service_id in running)

    listings, edits, services = {}, {}, {}
    for trip in trips:
        spans = [span for span in pairwise(edges) if dates(trip.service_id, *span)] or [(edges[-2], date.max)]
        parts = [(s, [*own]) for s, own in groupby(spans, key=lambda span: shift_on(steps, trip.id, span[0]))]
        for shift_s, own in parts:
            listing, own_id = Listing(trip, shift_s, own[0][0], own[-1][1]), trip.id
            if len(parts) > 1:
                is_latest = own[-1] == spans[-1]
                when = f"from-{gtfs_date(own[0][0])}" if is_latest else f"until-{gtfs_date(own[-1][1] - timedelta(1))}"
                service_id = new_rows.service(dates(trip.service_id, *listing[2:]), f"{trip.service_id}-{when}")
                services[service_id] = trip.service_id
                if is_latest:
                    edits[trip.id] = dict[str, str | None](service_id=service_id)
                else:
                    own_id = new_rows.fresh_id("trip_id", f"{trip.id}-{when}")
                    new_rows.rows["trips"].append({**rows[trip.id][0], "trip_id": own_id, "service_id": service_id})
            listings[own_id] = listing
    models = {own_id: each.trip.id for own_id, each in listings.items() if own_id != each.trip.id}
    _copy_calls(editor, models)
    inherit_names(editor, new_rows, models, is_same_trip=True)
    _copy_transfers(editor, new_rows, listings)
    described = editor.rows_of("calendar_attributes", set(services.values()), "service_id")
    for service_id, model_id in services.items():
        new_rows.rows["calendar_attributes"] += [
            {**row, "service_id": service_id} for row in described.get(model_id, ())
        ]
    edit_trips(editor, edits)
    return listings


def _copy_calls(editor: FeedEditor, models: Mapping[str, str]) -> None:
    calls = editor.rows_of("stop_times", set(models.values()))
    if rows := [{**call, "trip_id": own_id} for own_id, model_id in models.items() for call in calls[model_id]]:
        editor.set("stop_times", pl.concat([editor.frame("stop_times"), as_frame(rows)], how="diagonal"))


def _copy_transfers(editor: FeedEditor, new_rows: NewRows, listings: Mapping[str, Listing]) -> None:
    """Repeats a row that names a moved trip for each pair of listings that share dates."""
    by_trip = defaultdict(list)
    for own_id, listing in listings.items():
        by_trip[listing.trip.id].append((own_id, *listing[2:]))
    named = (row for column in _LINKS for rows in editor.rows_of("transfers", by_trip, column).values() for row in rows)
    for row in {tuple(row.values()): row for row in named}.values():
        trip_ids = (row.get(column) or "" for column in _LINKS)
        first, second = (by_trip.get(trip_id) or [(trip_id, date.min, date.max)] for trip_id in trip_ids)
        for one, starts_on, ends_before in first:
            for other, other_starts_on, other_ends_before in second:
                links: Row = {column: own for column, own in zip(_LINKS, (one, other), strict=True) if own}
                if max(starts_on, other_starts_on) < min(ends_before, other_ends_before) and row | links != row:
                    new_rows.rows["transfers"].append(row | links)
