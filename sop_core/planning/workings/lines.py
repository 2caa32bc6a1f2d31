"""Finds each planned line in a feed: its trips, its way back, its round trip, and whether it can be rebuilt at all."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import permutations

from sop_core.errors import some_of
from sop_core.planning.workings.round_trips import LineDay
from sop_core.planning.workings.way_back import RoundTrip, WaysBack, find_ways_back
from sop_core.transit.coupling import coupled_trips
from sop_core.transit.feed_lines import Departure, FeedLine, is_usable, line_departures, starts_at
from sop_core.transit.schedule import RAIL_TYPES, Schedule
from sop_core.transit.timetable import LineId
from sop_core.transit.turns import LONGEST_LAYOVER_S, Turns, find_turns


@dataclass(frozen=True)
class LineInFeed:
    """A line's departures on all of a feed's dates, at any hour."""

    line: FeedLine
    movable: Sequence[Departure]  # the trips that start at the terminal
    through: Sequence[Departure]  # those that began upstream
    unusable: Sequence[Departure]  # those with unreadable or on-demand rows
    ways_back: WaysBack
    route_ids: frozenset[str]  # with the routes that it comes back by

    @property
    def in_window(self) -> list[Departure]:
        """The departures that a proposal replaces."""
        return [each for each in self.movable if self.line.covers(each.time_s)]

    @property
    def is_absent(self) -> bool:
        return not (self.movable or self.through or self.unusable)

    def on(self, schedule: Schedule, day: date) -> LineDay:
        trips = [
            trip for trip in schedule.all_trips_on(day) if trip.route_id in self.route_ids and is_usable(trip, schedule)
        ]
        backs, running = self.ways_back.pair(trips), {trip.id for trip in trips}
        outs = (each for each in self.movable if each.trip.id in running)
        return LineDay([RoundTrip(out, backs.get(out.trip.id)) for out in outs], trips, self.ways_back)

    def usual_date(self, schedule: Schedule, dates: Sequence[date]) -> date | None:
        """The first of the dates with the commonest set of the line's trips. None if it has none on any."""
        own = {each.trip.service_id for each in self.in_window or self.movable}
        running = {day: services for day in dates if (services := schedule.services.get(day, frozenset()) & own)}
        counts = Counter(running.values())
        return max(sorted(running), key=lambda day: counts[running[day]], default=None)


@dataclass(frozen=True)
class LinesInFeed:
    """A feed, and the planned lines in it."""

    schedule: Schedule
    turns: Turns
    lines: Mapping[LineId, LineInFeed]
    refusals: Mapping[LineId, str]  # why a line's proposal cannot be run as it is, and what to do

    @property
    def names(self) -> dict[LineId, str]:
        """What riders call each line that the feed has: its routes, and where most of its trips go."""
        names = {}
        for key, line in self.lines.items():
            if trips := [each.trip for each in (*line.movable, *line.through)]:
                routes = sorted({self.schedule.route(trip.route_id).name for trip in trips})
                [(destination, _)] = Counter(map(self.schedule.destination, trips)).most_common(1)
                names[key] = f"{some_of(routes, 3)} to {destination}"
        return names


def find_lines(schedule: Schedule, lines: Sequence[FeedLine]) -> LinesInFeed:
    turns = find_turns(schedule)
    platforms = {line.stops: schedule.platforms(line.stops) for line in lines}
    ways_back = {stops: find_ways_back(schedule, own, turns) for stops, own in platforms.items()}
    found = {(line.terminal_id, line.line_id): _find_line(schedule, line, ways_back[line.stops]) for line in lines}
    refusals = {(line.terminal_id, line.line_id): reason for line, reason in _refusals(schedule, list(found.values()))}
    return LinesInFeed(schedule, turns, found, refusals)


def _find_line(schedule: Schedule, line: FeedLine, ways_back: WaysBack) -> LineInFeed:
    movable, through, unusable = [], [], []
    for departure in line_departures(line, schedule.trips, schedule):
        if not is_usable(departure.trip, schedule):
            unusable.append(departure)
        elif starts_at(departure, ways_back.platforms):
            movable.append(departure)
        else:
            through.append(departure)
    route_ids = {each.trip.route_id for each in movable}
    route_ids |= {start.route_id for each in movable for start in ways_back.starts_after(each.trip)}
    return LineInFeed(line, movable, through, unusable, ways_back, frozenset(route_ids))


def _refusals(schedule: Schedule, lines: Sequence[LineInFeed]) -> Iterator[tuple[FeedLine, str]]:
    def names(departures: Sequence[Departure]) -> str:
        return some_of(sorted({schedule.route(each.trip.route_id).name for each in departures}))

    for found in lines:
        directions = defaultdict(set)
        for each in found.in_window:
            directions[each.trip.route_id].add(each.trip.direction_id)
        if two_way := [each for each in found.in_window if len(directions[each.trip.route_id] - {None}) > 1]:
            reason = (
                f"Both directions of route {names(two_way)} leave the terminal, and a rider can take only one of them. "
                'Make them two lines, with direction = "0" and direction = "1", each with its share of the riders.'
            )
            yield found.line, reason
    yield from _shared_vehicles(schedule, lines)
    related = ((first, second) for first, second in permutations(lines, 2) if first.route_ids & second.route_ids)
    for first, second in related:
        own_ids = {each.trip.id for each in first.in_window}
        both = " and ".join(sorted([first.line.label, second.line.label]))
        if shared := [each for each in second.in_window if each.trip.id in own_ids]:
            yield first.line, f"Route {names(shared)} belongs to both {both}. Give each line `routes` of its own."
        elif returns := _departures_on_way_back(first, second):
            reason = (
                f"Route {names(returns)} is planned from both its ends, as {both}. Each departure already pays for its "
                "trip back, and the two directions must balance, so the two proposals cannot both be run. Keep the "
                'line at one terminal, and give the riders of the other end as a source with role = "along_line".'
            )
            yield from ((first.line, reason), (second.line, reason))


def _shared_vehicles(schedule: Schedule, lines: Sequence[LineInFeed]) -> Iterator[tuple[FeedLine, str]]:
    """The lines whose departures are also, or go on as, trips of another route. Moving them would cut those off."""
    trips = {trip.listed_id: trip for trip in (*schedule.trips, *schedule.other_trips)}
    seated = [(trips[a], trips[b]) for (a, b), stay in schedule.links.items() if stay and {a, b} <= trips.keys()]
    trains = [trip for trip in trips.values() if schedule.route(trip.route_id).route_type in RAIL_TYPES]
    service_sets = set(schedule.services.values())
    coupled = [
        (one, other)
        for one, other in coupled_trips(trains, schedule)
        if one.route_id != other.route_id and any({one.service_id, other.service_id} <= each for each in service_sets)
    ]
    for found in lines:
        replaced = {each.trip.listed_id for each in found.in_window}
        cut_off = [pair for pair in seated if not {trip.route_id for trip in pair} <= found.route_ids]
        for pairs, how in ((coupled, "run together as one vehicle"), (cut_off, "are linked, with riders aboard")):
            if pair := next((pair for pair in pairs if replaced & {trip.listed_id for trip in pair}), None):
                both = " and ".join(f"{trip.listed_id} of route {schedule.route(trip.route_id).name}" for trip in pair)
                reason = (
                    f"Trips {both} {how}, so the departures of {found.line.label} cannot change on their own. Leave "
                    "such trips out with `window` or the source's `where`, or move them together with [retime]."
                )
                yield found.line, reason


def _departures_on_way_back(first: LineInFeed, second: LineInFeed) -> list[Departure]:
    """The second line's departures that could bring back the vehicles of the first, if their hours meet."""
    outs = [each.trip for each in first.in_window]
    longest_s = max((trip.end_s - trip.start_s for trip in outs), default=0) + LONGEST_LAYOVER_S
    if second.line.window_s[0] > first.line.window_s[1] + longest_s or second.line.window_s[1] < first.line.window_s[0]:
        return []
    starts = {start for trip in outs for start in first.ways_back.starts_after(trip)}
    return [each for each in second.in_window if (each.trip.route_id, each.trip.calls[0].stop_id) in starts]
