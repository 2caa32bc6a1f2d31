"""Rows about whole journeys. Each function in `TABLES` is named after the table that it fills."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from sop_core.evaluation.journeys.changed_connections import ChangedConnection, Meet
from sop_core.evaluation.journeys.comparison import JourneyFigures
from sop_core.evaluation.journeys.service import Run
from sop_core.publish.advice import Retiming
from sop_core.publish.frames import Row

_MOST_PATHS = 3  # of one line


def journey_summary(retiming: Retiming) -> Iterator[Row]:
    network, journeys = retiming.network, retiming.journeys.journeys
    for day_type, scored in retiming.journeys.by_day_type.items():
        routed, figures = journeys.of_day_type(day_type), scored.figures
        trips = network.trips_on(network.usual_dates[day_type])
        yield {
            "day_type": day_type,
            "objective": network.config.limits.objective,
            "demand": "counted" if journeys.demand.is_counted else "equal",
            "routed_dates": ", ".join(str(each.day) for each in routed),
            "days": len(network.planned_dates[day_type]),
            "days_alike": sum(each.alike_days for each in routed),
            "trips": len(trips),
            "trips_moved": sum(trip.id in retiming.shifts_s for trip in trips),
            "destinations": len(journeys.destinations.tested),
            "is_unseen": bool(len(journeys.destinations.unseen)),
            "current_journey_min": figures.current_min,
            **journey_figures(figures),
            "saved_low_min": min(scored.reweighted_saved_min),
            "saved_high_min": max(scored.reweighted_saved_min),
            "saved_as_planned_min": scored.everywhere.saved_min,
            "saved_if_punctual_min": scored.punctual_saved_min,
            "connections_mended": len(scored.mended),
            "connections_lost": len(scored.lost),
        }


def journey_figures(figures: JourneyFigures) -> Row:
    """The columns that a retiming's summary and `sop compare` share."""
    return {
        "saved_min": figures.saved_min,
        "faster_pct": 100 * figures.faster_share,
        "slower_pct": 100 * figures.slower_share,
        "lost_per_1000": figures.lost_per_1000,
    }


def journey_changes(retiming: Retiming) -> Iterator[Row]:
    journeys = retiming.journeys.journeys
    for day_type, scored in retiming.journeys.by_day_type.items():
        days = [service.hops for service in journeys.of_day_type(day_type).values()]
        for number in sorted({number for hops in days for side in (hops.start, hops.end) for number in side.tolist()}):
            source, stop, terminal_id, is_ours, _ = journeys.places[number]
            row: Row = {"day_type": day_type, "source": source, "stop_id": stop.id, "stop_name": stop.name}
            row |= _position(stop.position) | {"terminal_id": terminal_id, "is_ours": is_ours}
            yield row | {name: float(values[number]) for name, values in scored.by_place._asdict().items()}


def lost_connections(retiming: Retiming) -> Iterator[Row]:
    change_nos = _change_nos(retiming)
    for day_type, scored in retiming.journeys.by_day_type.items():
        for each in scored.lost:
            row = _connection(each, each.here, each.there) | {"day_type": day_type, "lost_min": each.worth_min}
            yield row | {"change_no": _last_change(each, change_nos)}


def mended_connections(retiming: Retiming) -> Iterator[Row]:
    change_nos = _change_nos(retiming)
    for day_type, scored in retiming.journeys.by_day_type.items():
        for each in scored.mended:
            row = _connection(each, each.there, each.here) | {"day_type": day_type, "saved_min": each.worth_min}
            yield row | {"change_no": _last_change(each, change_nos)}


def _connection(connection: ChangedConnection, current: Meet, proposed: Meet) -> Row:
    """The columns that a lost connection and a mended one share."""
    arriving, leaving, place, onward = connection[:4]
    return {
        "stop_name": place.stop.name,
        "from_stop_id": place.stop.id,
        "to_stop_id": onward.stop.id,
        **_position(place.stop.position),
        "terminal_id": place.terminal_id,
        "from_source": place.source,
        "from_route": arriving.route_name,
        "from_trip_id": arriving.trip.id,
        "to_source": onward.source,
        "to_route": leaving.route_name,
        "to_headsign": leaving.trip.headsign,
        "to_trip_id": leaving.trip.id,
        **{f"current_{name}": time_s for name, time_s in current._asdict().items()},
        **{f"proposed_{name}": time_s for name, time_s in proposed._asdict().items()},
        "journeys_per_1000": 1000 * connection.share,
    }


def route_paths(retiming: Retiming) -> Iterator[Row]:
    network = retiming.network
    paths = defaultdict[object, Counter[tuple[str, ...]]](Counter)
    samples: dict[object, Run] = {}
    for run in (run for service in retiming.journeys.journeys.services.values() for run in service.runs):
        line = (run.feed.source.name, run.trip.line)
        paths[line][tuple(call.stop_id for call in run.trip.calls)] += 1
        samples[line] = run
    chosen = ((samples[line], path) for line, counts in paths.items() for path, _ in counts.most_common(_MOST_PATHS))
    for path_no, (run, path) in enumerate(chosen, start=1):
        (source, schedule), trip = run
        row = {"path_no": path_no, "source": source.name, "route_id": trip.route_id, "route_name": run.route_name}
        row["is_ours"] = run.feed is network.own and trip.id not in network.feeder_trip_ids
        positions = (stop.position for stop in map(schedule.stops.get, path) if stop and stop.position)
        yield from (row | {"stop_no": no} | _position(each) for no, each in enumerate(positions, start=1))


def _position(position: tuple[float, float] | None) -> Row:
    return dict(zip(("latitude", "longitude"), position or (None, None), strict=True))


def _change_nos(retiming: Retiming) -> dict[tuple[str, str], int]:
    """By the source and the id of each trip that moves."""
    network, changes = retiming.network, enumerate(retiming.plan.changes, start=1)
    trips = ((network.trips[trip_no].id, number) for number, change in changes for trip_no in change.trip_nos)
    return {(network.own.source.name, trip_id): number for trip_id, number in trips if trip_id in retiming.shifts_s}


def _last_change(connection: ChangedConnection, change_nos: Mapping[tuple[str, str], int]) -> int | None:
    return max(change_nos.get((run.feed.source.name, run.trip.id), 0) for run in connection[:2]) or None


TABLES = (journey_summary, journey_changes, lost_connections, mended_connections, route_paths)
