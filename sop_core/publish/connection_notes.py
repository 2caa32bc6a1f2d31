"""Notes on what the connections and a retiming assume."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from sop_core.config.terminal import Terminal
from sop_core.errors import some_of
from sop_core.evaluation.connections.interchanges import Interchanges
from sop_core.evaluation.feeds.network import Network
from sop_core.evaluation.feeds.promises import EMPTY_RUN_KMH, Turn, own_days, vehicle_turns
from sop_core.notes import Note
from sop_core.publish.advice import Retiming
from sop_core.transit.places import distance_m
from sop_core.transit.schedule import Schedule

_IDLE = timedelta(days=2)
_LONGEST_WALK_M = 1000  # a judgement: no one terminal is so wide


def connection_notes(interchanges: Interchanges) -> Iterator[Note]:
    """Those that hold before anything moves."""
    network, found = interchanges.network, interchanges.connections
    day_types = {meeting.day_type for meeting in found.meetings}
    if dates := sorted(day for name in day_types for day in network.planned_dates[name]):
        when = f"the {len(dates):,} dates from {dates[0]} to {dates[-1]}" if len(dates) > 1 else str(dates[0])
        yield Note("assumption", f"Connections are scored on {when}.")
    yield from _dates_without_feeder(network)
    is_for_terminals = network.config.limits.objective != "journeys"
    yield from _idle_sources(network) if is_for_terminals else ()
    yield from _doubtful_stops(network)
    yield from _idle_transfers(network)
    used = {meeting.terminal_id for meeting in found.meetings}
    guessed = {meeting.terminal_id for meeting in found.meetings if not meeting.is_walk_stated}
    for terminal in network.config.terminals:
        if terminal.id not in used and is_for_terminals:
            message = "It has no connection: no line calls within 30 minutes of a feeder. Check its `stops`."
            yield Note("warning", message, None, terminal.id)
        elif "transfer_minutes" not in terminal.model_fields_set and terminal.id in guessed:
            walk = "a walk that is guessed from the stops' distance" if network.guesses_walks else "no walk at all"
            yield Note(
                "assumption", f"Riders are taken to change with {walk}. Set `transfer_minutes`.", None, terminal.id
            )
    yield from _stated_changes(interchanges)
    for source, schedule in (network.own, *network.feeders):
        if schedule.trips and not interchanges.records.lateness.get(source.name):
            whose = "our default" if source.late_minutes is None else "as `late_minutes` says"
            message = f"Its vehicles are taken to arrive 0 to {source.assumed_late_minutes} minutes late, {whose}."
            yield Note("assumption", message, source.name)
    yield from _rider_notes(interchanges) if len(found) else ()


def _dates_without_feeder(network: Network) -> Iterator[Note]:
    ours = [day for day in network.own.schedule.dates if not network.config.calendar.excludes(day)]
    for name, spans in network.source_spans.items():
        # A weekday service that starts on a Monday does not lack the weekend before.
        lacking = [day for day in ours if not any(first - _IDLE <= day <= last + _IDLE for first, last in spans)]
        if lacking and name != network.own.source.name:
            count = sum(not any(first <= day <= last for first, last in spans) for day in ours)
            message = (
                f"It has no timetable for {count:,} of our feed's {len(ours):,} dates. Trips that run only then are "
                "neither scored nor moved, and no connection with it is kept on those dates. To plan them, add its "
                "feed for them to the source."
            )
            yield Note("warning", message, name)


def _idle_sources(network: Network) -> Iterator[Note]:
    sides = zip((network.own, *network.feeders), (network.own_visits, *network.feeder_visits), strict=True)
    calling = {feed.source.name for feed, visits in sides if any(map(any, visits.values()))}
    for source in network.config.sources:
        if source.name not in calling and any(feed.source is source for feed in (network.own, *network.feeders)):
            yield Note("warning", "None of its trips calls at a terminal. Check `stops` and `where`.", source.name)


def _stated_changes(interchanges: Interchanges) -> Iterator[Note]:
    """Where the feed's own word, and not the config's, decides a change."""
    found = interchanges.connections
    for terminal in interchanges.network.config.terminals:
        here = {no: each for no, each in enumerate(found.meetings) if each.terminal_id == terminal.id}
        if walks_min := sorted({each.walk_s / 60 for each in here.values() if each.is_walk_stated}):
            span = f"{walks_min[0]:g}" + (f" to {walks_min[-1]:g}" if len(walks_min) > 1 else "")
            message = (
                f"Where the feed's transfers or pathways give the time of a change, {span} minutes here, that holds in "
                "place of `transfer_minutes`."
            )
            yield Note("assumption", message, None, terminal.id)
        if np.isin(found.today.meeting_no[found.today.waits], list(here)).any():
            message = "A vehicle that is to wait for another, by the feed's transfers, is taken to do so."
            yield Note("assumption", message, None, terminal.id)
    if not interchanges.score(found.today).is_timed.all():
        yield Note(
            "warning",
            "Some trips promise a headway and no times (exact_times = 0). Riders who change to or from them wait half "
            "a headway, and no shift can shorten that.",
        )


def _idle_transfers(network: Network) -> Iterator[Note]:
    """A mistyped id, or a 1 that a spreadsheet made 1.0, silently puts a row of our feed out of force."""
    source, schedule = network.own
    inside = schedule.platforms([stop for each in network.config.terminals for stop in each.stops_in(source.name)])
    inside |= {schedule.stops[stop].station_id or stop for stop in inside & schedule.stops.keys()}
    rows = [row for row in schedule.transfers if {row.from_stop_id, row.to_stop_id} & inside]
    stops = {stop for row in rows for stop in (row.from_stop_id, row.to_stop_id)} - schedule.stops.keys()
    routes = {route for row in rows for route in (row.from_route_id, row.to_route_id)} - schedule.routes.keys()
    if unknown := sorted(f'"{each}"' for each in stops | routes if each):
        message = (
            f"Its transfers.txt names {some_of(unknown)} at the terminals, and the feed has no such stop or route. "
            "Those rows are not applied. Correct the ids, unless they are another agency's."
        )
        yield Note("warning", message, source.name)


def _doubtful_stops(network: Network) -> Iterator[Note]:
    """A mistyped stop id would silently leave its connections out, and let a retiming break them."""
    feeds: dict[str, Schedule] = {}
    for source, schedule in (each for each in (network.own, *network.feeders) if each.schedule.stops):
        known = feeds.get(source.name, Schedule((), {}))
        feeds[source.name] = Schedule(known.trips + schedule.trips, {}, {**known.stops, **schedule.stops})
    timetables = [source.name for source in network.config.sources if source.role in ("arrivals", "departures")]
    for terminal in network.config.terminals:
        for stop_id, fault in (*_unknown_stops(terminal, timetables, feeds), *_far_stops(terminal, feeds)):
            message = (
                f'Its stop "{stop_id}" {fault}. If it is mistyped, the connections at the real stop are not counted, '
                "and a retiming may break them. Correct it in `stops`."
            )
            yield Note("warning", message, None, terminal.id)


def _unknown_stops(terminal: Terminal, sources: list[str], feeds: dict[str, Schedule]) -> Iterator[tuple[str, str]]:
    for stop_id in terminal.stop_ids:
        names = [name for name in sources if stop_id in terminal.stops_in(name)]
        if names and all(name in feeds and not _has_stop(feeds[name], stop_id) for name in names):
            yield stop_id, f"is not in the feed of {' or '.join(names)}"


def _far_stops(terminal: Terminal, feeds: dict[str, Schedule]) -> Iterator[tuple[str, str]]:
    stops = {feed.stops[each] for name, feed in feeds.items() for each in terminal.stops_in(name) if each in feed.stops}
    placed = sorted((stop.id, stop.position) for stop in stops if stop.position)
    for no, (stop_id, position) in enumerate(placed):
        nearest_m = min((distance_m(position, other) for _, other in placed[:no] + placed[no + 1 :]), default=0)
        if nearest_m > _LONGEST_WALK_M:
            yield stop_id, f"is {nearest_m / 1000:,.1f} km from its other stops"


def _has_stop(schedule: Schedule, stop_id: str) -> bool:
    return stop_id in schedule.stops or any(call.stop_id == stop_id for trip in schedule.trips for call in trip.calls)


def _rider_notes(interchanges: Interchanges) -> Iterator[Note]:
    is_unknown = np.isnan(interchanges.conditions.riders[interchanges.connections.feeder_no])
    if is_unknown.all():
        yield Note("assumption", "No riders are known, so every connection weighs the same.")
        return
    message = (
        "A feeder's riders are spread evenly over the lines that it connects with, unless a line has a `share`. Each "
        "of its departures is taken to get as many riders as a mean arrival brings."
    )
    yield Note("assumption", message)
    if is_unknown.any():
        message = (
            f"Riders are known for only {1 - is_unknown.mean():.0%} of the connections. Each of the others counts as "
            "one rider, so it has little say. Set `riders_per_trip` on the feeders."
        )
        yield Note("warning", message)
    for terminal_id in dict.fromkeys(counts.terminal_id for counts in interchanges.records.walk_ins):
        message = "Its recorded riders are taken to walk in, and to keep their times when our trips move."
        yield Note("assumption", message, None, terminal_id)


def retiming_notes(retiming: Retiming) -> Iterator[Note]:
    network = retiming.network
    source, schedule = network.own
    planned = [trip for trip in schedule.trips if network.days_run[network.trip_numbers[trip.id]]]
    if loose := sum(trip.block_id is None for trip in planned):
        yield Note(
            "assumption",
            f"{loose:,} of its {len(planned):,} planned trips have no block_id. Their vehicles are inferred, first in, "
            "first out among trip ends within 400 m. Check the shifts against your own vehicle schedule.",
            source.name,
        )
    ends = {call.stop_id for trip in planned if trip.block_id is None for call in (trip.calls[0], trip.calls[-1])}
    if unplaced := sorted(each for each in ends if each not in schedule.stops or not schedule.stops[each].position):
        yield Note(
            "warning",
            f"Stop {some_of(unplaced)} has no readable position, so a vehicle that ends there is taken to go on only "
            "from that same stop. Mend stops.txt, or give the trips a block_id.",
            source.name,
        )
    for why, count in Counter(retiming.plan.held[trip.id] for trip in planned if trip.id in retiming.plan.held).items():
        yield Note("assumption", f"{count:,} trip(s) stay where they are, since each {why}.", source.name)
    turns = _planned_turns(network)
    if overlaps := sorted({turn.first.block_id or turn.first.id for turn in turns if turn.layover_s < 0}):
        message = f"Trips overlap today in block {some_of(overlaps)}. The shifts make no overlap worse, and mend none."
        yield Note("warning", message, source.name)
    if network.config.limits.empty_run_kmh is None and any(turn.empty_run_m for turn in turns):
        message = (
            f"An empty run keeps the time that it takes at {EMPTY_RUN_KMH} km/h in a straight line, or today's if that "
            "is less. To use your own speed, and keep the layover on top of the drive, set `empty_run_kmh` in [retime]."
        )
        yield Note("assumption", message, source.name)
    yield from _rare_connections_lost(retiming)
    yield from _fragile_gains(retiming) if network.config.limits.objective != "journeys" else ()


def _planned_turns(network: Network) -> list[Turn]:
    turns = vehicle_turns(own_days(network), network)
    return [turn for turn in turns if network.days_run[network.trip_numbers[turn.first.id]]]


def _rare_connections_lost(retiming: Retiming) -> Iterator[Note]:
    lost = (gap for gap in retiming.plan.given_up if gap.rule == "rare_connection")
    if trip_ids := sorted({retiming.network.trips[max(gap.first, gap.second)].id for gap in lost}):
        yield Note(
            "warning",
            f"Trip {some_of(trip_ids, 3)} loses a connection with a feeder that works today on under a tenth of its "
            "planned days, or only on dates that are not planned. To keep such a connection, put the trip in "
            "`hold_trips`.",
        )


def _fragile_gains(retiming: Retiming) -> Iterator[Note]:
    worse = {
        ("1 minute longer", "as planned"): "the walk takes a minute longer than planned for",
        ("as planned", "half as much again"): "vehicles are half as late again as planned for",
    }
    for point in retiming.range:
        if point.weighted_gain_min < -1e-9 and (case := worse.get((point.walk, point.lateness))):
            yield Note(
                "warning",
                f"If {case}, the {point.day_type} shifts make waits longer than today. If in doubt, "
                "plan with the larger value.",
            )
