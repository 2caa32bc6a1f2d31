"""Writes new trips: as copies of their models at other times, or on the new routes of lines that no feed has."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from sop_core.gtfs_export.editing import FeedEditor
from sop_core.gtfs_export.new_rows import NewRows, Row, gtfs_time
from sop_core.planning.workings.results import NewRoute, PoolDay
from sop_core.transit.feed_lines import one_line
from sop_core.transit.trips import Trip


class _NewTrip(NamedTuple):
    trip: Trip
    model_id: str | None  # in `trips.txt`
    day_type: str


def add_copied_trips(editor: FeedEditor, new_rows: NewRows, days: Sequence[PoolDay]) -> None:
    """A new trip has every field of its model but those that name one trip, and its translations and operator."""
    new_trips = _with_dates([day for day in days if day.current])
    model_ids = {new.model_id for new in new_trips if new.model_id}
    trips, stop_times = editor.rows_of("trips", model_ids), editor.rows_of("stop_times", model_ids)
    models = {}
    for (trip, model_id, day_type), dates in new_trips.items():
        assert model_id is not None, "only the trips of a new route have no model"
        fields = {key: value for key, value in trips[model_id][0].items() if key != "trip_short_name"}
        trip_id = _add_trip(new_rows, trip, day_type, dates, fields)
        models[trip_id] = model_id
        by_sequence = {float((row["stop_sequence"] or "").replace(",", ".")): row for row in stop_times[model_id]}
        for (_, row), times in zip(sorted(by_sequence.items()), _times(trip), strict=True):
            new_rows.rows["stop_times"].append({**row, "trip_id": trip_id, **times})
    inherit_names(editor, new_rows, models, is_same_trip=False)


def add_new_routes(
    new_rows: NewRows, routes: Sequence[NewRoute], days: Sequence[PoolDay], agency_id: str | None, known_stops: set[str]
) -> None:
    """The routes with their stops and trips. `known_stops` are in the feed already."""
    stops = {
        stop.id: stop for new in routes for stop in (new.terminal_stop, new.far_stop) if stop.id not in known_stops
    }
    for stop in stops.values():
        assert stop.position is not None, "a line without coordinates is no new route"
        latitude, longitude = (f"{degrees:.6f}" for degrees in stop.position)
        new_rows.rows["stops"].append(
            {"stop_id": stop.id, "stop_name": stop.name, "stop_lat": latitude, "stop_lon": longitude}
        )
    for new in routes:
        new_rows.rows["routes"].append(
            {
                "route_id": new.route.id,
                "agency_id": agency_id,
                "route_short_name": new.route.name,
                "route_long_name": one_line(f"{new.line.terminal_name} - {new.far_stop.name}"),
                "route_type": str(new.route.route_type),
            }
        )
    for (trip, _, day_type), dates in _with_dates([day for day in days if not day.current]).items():
        fields = {"route_id": trip.route_id, "trip_headsign": trip.headsign, "direction_id": trip.direction_id}
        trip_id = _add_trip(new_rows, trip, day_type, dates, fields)
        for no, (call, times) in enumerate(zip(trip.calls, _times(trip), strict=True)):
            # The time of arrival is an estimate, hence timepoint 0.
            place = {"stop_id": call.stop_id, "stop_sequence": str(no + 1), "timepoint": "0" if no else "1"}
            new_rows.rows["stop_times"].append({"trip_id": trip_id, **times, **place})


def inherit_names(editor: FeedEditor, new_rows: NewRows, models: Mapping[str, str], *, is_same_trip: bool) -> None:
    """Repeats each model's translations and attributions for the trip that copies it.

    A trip's own number holds only at the model's time, so only the same trip on other dates gets that.
    """
    model_ids = set(models.values())
    attributions = editor.rows_of("attributions", model_ids)
    attribution_ids = {each for rows in attributions.values() for row in rows if (each := row.get("attribution_id"))}
    translations = editor.rows_of("translations", model_ids | attribution_ids, "record_id")
    for trip_id, model_id in models.items():
        new_rows.rows["translations"].extend(
            {**row, "record_id": trip_id}
            for row in translations.get(model_id, ())
            if row.get("table_name") in ("trips", "stop_times")
            if is_same_trip or row.get("field_name") != "trip_short_name"
        )
        for row in attributions.get(model_id, ()):
            own_id = row.get("attribution_id")
            fresh = {"attribution_id": new_rows.fresh_id("attribution_id", own_id)} if own_id else {}
            new_rows.rows["attributions"].append({**row, "trip_id": trip_id, **fresh})
            new_rows.rows["translations"].extend(
                {**each, "record_id": fresh["attribution_id"]}
                for each in translations.get(own_id or "", ())
                if each.get("table_name") == "attributions"
            )


def inherit_transfers(editor: FeedEditor, new_rows: NewRows, models: Mapping[str, str]) -> None:
    """Repeats the transfers that name each model for the trip that runs in its place on other dates."""
    model_ids = set(models.values())
    for column in ("from_trip_id", "to_trip_id"):
        transfers = editor.rows_of("transfers", model_ids, column)
        copied = [row for row in new_rows.rows["transfers"] if row.get(column) in model_ids]
        for trip_id, model_id in models.items():
            own = [*transfers.get(model_id, ()), *(row for row in copied if row[column] == model_id)]
            new_rows.rows["transfers"].extend({**row, column: trip_id} for row in own)


def _with_dates(days: Sequence[PoolDay]) -> dict[_NewTrip, frozenset[date]]:
    """Each new trip once, with all the dates on which it is the same."""
    dates: dict[_NewTrip, frozenset[date]] = {}
    for day in days:
        for trip in sorted(day.proposed.trips, key=lambda trip: (trip.start_s, trip.id)):
            model = day.models.get(trip.id)
            if model or not day.current:
                model_id = (model.template_id or model.id) if model else None
                new = _NewTrip(replace(trip, service_id="") if trip.service_id else trip, model_id, day.day_type)
                dates[new] = dates[new] | day.dates if new in dates else day.dates
    return dates


def _add_trip(new_rows: NewRows, trip: Trip, day_type: str, dates: frozenset[date], fields: Row) -> str:
    trip_id = new_rows.fresh_id("trip_id", trip.id)
    own = {"service_id": new_rows.service(dates, day_type), "trip_id": trip_id, "block_id": trip.block_id}
    new_rows.rows["trips"].append({**fields, **own})
    return trip_id


def _times(trip: Trip) -> Iterator[Row]:
    """The times of each call. They are blank where the model's are."""
    for call in trip.calls:
        arrival, departure = (gtfs_time(at_s) if call.is_timed else None for at_s in (call.arrival_s, call.departure_s))
        yield {"arrival_time": arrival, "departure_time": departure}
