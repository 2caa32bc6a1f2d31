"""What the routing of whole journeys assumes, and what each shift does for whom, in a planner's words."""

from collections.abc import Iterator

from sop_core.errors import plural, some_of
from sop_core.evaluation.journeys.changed_connections import ChangedConnection, Meet
from sop_core.evaluation.journeys.model import Journeys
from sop_core.evaluation.journeys.scoring import ScoredJourneys
from sop_core.notes import Note
from sop_core.transit.clock import format_clock

_UNLIKE_SHARE = 0.1  # of the planned dates; a judgement of when they are worth a warning


def journey_notes(scored: ScoredJourneys) -> Iterator[Note]:
    journeys, network = scored.journeys, scored.journeys.network
    settings, routed = network.config.journeys, journeys.services
    if not scored.by_day_type:
        return
    alike, days = sum(each.alike_days for each in routed), sum(each.days for each in routed)
    dates = some_of([str(each.day) for each in routed], 6)
    yield Note(
        "assumption", f"Whole journeys are routed on {dates}, as which {alike:,} of the {days:,} planned dates run."
    )
    if days - alike > _UNLIKE_SHARE * days:
        yield Note(
            "warning",
            f"On {days - alike:,} of the {days:,} planned dates the timetables are unlike any that was routed, so "
            "changes there are neither protected nor judged. Plan one season at a time, with the dates of [calendar].",
        )
    who = "as `ridership` in [journeys] says" if journeys.demand.is_counted else "equally between all stops"
    yield Note(
        "assumption",
        f"Riders are taken to travel {who}, and to set out at any time. They walk up to {settings.walk_metres:g} m to "
        f"change, and need at least {settings.change_minutes:g} minutes for it, unless the feed or a terminal says "
        "otherwise.",
    )
    yield from _unmatched_counts(journeys)
    if network.config.limits.objective == "journeys":
        yield Note("assumption", "The shifts are the best that a search found. Better ones may exist.")
        yield from _apart(journeys)


def _unmatched_counts(journeys: Journeys) -> Iterator[Note]:
    counts, places = journeys.demand.counts, journeys.places
    unknown = {name for key in counts for name in key if name is not None and not places.named(name)}
    if unknown:
        share = sum(riders for key, riders in counts.items() if unknown.intersection(key)) / sum(counts.values())
        names = some_of([f'"{name}"' for name in sorted(unknown)], 3)
        message = (
            f"{share:.1%} of the riders of `ridership` in [journeys] are left out, since no trip calls at {names}. "
            "Name each stop by its stop_id or its stop_name."
        )
        yield Note("warning", message)
    named = {number for key in counts for name in key if name is not None for number in places.named(name)}
    if counts and (idle := sum(place.is_ours and no not in named for no, place in enumerate(places.places))):
        message = f"{idle:,} of our stops have no riders in `ridership`, so their journeys count for nothing."
        yield Note("assumption", message)


def _apart(journeys: Journeys) -> Iterator[Note]:
    places = journeys.places
    for name in dict.fromkeys(feed.source.name for feed in journeys.network.other_feeds):
        own = (near for place, near in zip(places.places, places.near_m, strict=True) if place.source == name)
        if not any(places[other].is_ours for near in own for other in near):
            message = "None of its stops is a walk from ours, so no journey uses it. Check `where` and `walk_metres`."
            yield Note("warning", message, name)
    if unplaced := sorted(place.stop.id for place in places.places if place.is_ours and not place.stop.position):
        message = f"Stop {some_of(unplaced)} has no readable position, so nobody walks to or from it. Mend stops.txt."
        yield Note("warning", message, journeys.network.own.source.name)


def journey_reasons(scored: ScoredJourneys) -> dict[int, str]:
    """By trip number, the change that a shift helps most. There is none unless whole journeys are the objective."""
    network, reasons = scored.journeys.network, dict[int, str]()
    day_types = scored.by_day_type.values() if network.config.limits.objective == "journeys" else ()
    for each in (each for day_type in day_types for each in day_type.mended):
        for run in (run for run in each[:2] if run.feed is network.own):
            gain = f"which they miss today and which saves them {plural(round(each.worth_min), 'minute')}"
            reasons.setdefault(network.trip_numbers[run.trip.id], f"lets {_riders(each, each.here, 'catch')}, {gain}")
    for trip_no, each in (pair for day_type in day_types for pair in day_type.eased.items()):
        more_min = (
            (each.there.departure_s - each.there.arrival_s) - (each.here.departure_s - each.here.arrival_s)
        ) / 60
        how = "more to catch" if more_min > 0 else "less to wait for"
        change = f"{plural(round(abs(more_min)), 'minute')} {how}"
        reasons.setdefault(trip_no, f"gives {_riders(each, each.there, change)}")
    return reasons


def _riders(connection: ChangedConnection, times: Meet, verb: str) -> str:
    arriving, leaving, place = connection[:3]
    towards = f" to {leaving.trip.headsign}" if leaving.trip.headsign else ""
    return (
        f"riders of route {arriving.route_name} who reach {place.stop.name} at {format_clock(times.arrival_s)} {verb} "
        f"the {format_clock(times.departure_s)} of route {leaving.route_name}{towards}"
    )
