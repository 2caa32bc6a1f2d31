"""Puts in words where the planned trips differ from the proposal, and what they ask of the fleet."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

from sop_core.config.calendar import Calendar
from sop_core.config.day_types import WEEKDAYS, day_in_words
from sop_core.errors import some_of
from sop_core.planning.workings.lines import LineInFeed
from sop_core.planning.workings.results import NewRoute, PoolDay
from sop_core.transit.clock import DAY_S, format_clock
from sop_core.transit.feed_lines import Departure, FeedLine
from sop_core.transit.schedule import Schedule

DatesByType = Mapping[str, frozenset[date]]


def line_notes(
    found: LineInFeed, schedule: Schedule, dates_by_type: DatesByType, rebuilt: DatesByType, calendar: Calendar
) -> Iterator[str]:
    """For a line that the feed has. `rebuilt` holds the dates on which its proposals run."""
    line = found.line
    if unusable := [each for each in found.unusable if line.covers(each.time_s)]:
        yield f"Some trips of {line.label} have unreadable or on-demand rows, so they stay: {_listed(unusable)}."
    unusual = _unusual_dates(found, schedule, dates_by_type, calendar)
    for day_type in sorted(line.departures):
        name = f"the {day_type} timetable of {line.label}"
        dates = dates_by_type.get(day_type, frozenset())
        through = _running(found.through, line, schedule, rebuilt[day_type] or dates)
        if not dates:
            yield no_dates_note(line, day_type)
        elif not rebuilt[day_type]:
            yield f"Not in the feed: {name}. {_why_none_can_move(through)}"
        else:
            yield from _replacement_notes(name, _running(found.movable, line, schedule, dates), schedule)
            if idle := sorted(dates - rebuilt[day_type]):
                yield f"On {some_of(idle, 3)} the feed has no trip to replace with {name}, so it does not run then."
            yield from _holiday_notes(name, day_type, {day: unusual[day] for day in dates & unusual.keys()}, calendar)
            proposed_s = {departure.time_s for departure in line.departures[day_type]}
            if beside := [each for each in through if each.time_s not in proposed_s]:
                yield (
                    f"The feed has more departures than {name}: through trips began upstream and cannot be retimed "
                    f"here, so they still run beside it: {_listed(beside)}. Put their times in `required`, or leave "
                    "their route out of the line."
                )
    outside = (each for each in (*found.movable, *found.through) if not line.covers(each.time_s))
    if overnight := [each for each in outside if line.covers(each.time_s - DAY_S) or line.covers(each.time_s + DAY_S)]:
        yield (
            f"By the clock, some trips leave within the window of {line.label}, but the feed counts them to the "
            f"service day before or after, so they stay: {_listed(overnight)}."
        )


def no_dates_note(line: FeedLine, day_type: str) -> str:
    return (
        f"Not in the feed: the {day_type} timetable of {line.label}. None of the feed's dates is of the day type "
        f'"{day_type}". If that type has `dates`, add the coming ones.'
    )


def absence_note(line: FeedLine, missing_keys: str) -> str:
    absence = f"The input feed has no departure of {line.label} (check its `stops`, `routes` and `direction`)"
    if missing_keys:
        return f"{absence}, so it is left out. To write it as a new route, add {missing_keys}."
    return f"{absence}, so it is added as a new route of the feed's first agency, and no trip makes way for it."


def left_out_notes(missing_keys: Mapping[FeedLine, str]) -> list[str]:
    """One note for all the lines that lack the same keys."""
    labels = defaultdict(list)
    for line, keys in missing_keys.items():
        labels[keys].append(line.label)
    return [f"Left out of the GTFS feed: {some_of(names)}. Add {keys}." for keys, names in labels.items() if keys]


def new_route_warnings(routes: Sequence[NewRoute]) -> Iterator[str]:
    for new in routes:
        line, both_ways_s = new.line, 2 * (new.line.running_s or 0)
        if not (line.destination_name or "").strip():
            yield f'The last stop of {line.label} is called "{new.far_stop.name}". Add `destination_name`.'
        if line.round_trip_s and line.round_trip_s < both_ways_s:
            yield (
                f"round_trip_minutes = {line.round_trip_s / 60:g} of {line.label} is below the {both_ways_s / 60:g} "
                "minutes that running_minutes gives for out and back. The feed's blocks allow the longer time, so they "
                "may need more vehicles than the proposal shows. Correct one of the two."
            )


def new_route_assumptions(routes: Sequence[NewRoute]) -> list[str]:
    labels = some_of((new.line.label for new in routes), 3)
    return [f"In the GTFS feed, the trip back takes as long as the trip out, for {labels}."] if routes else []


def vehicle_warnings(days: Sequence[PoolDay]) -> Iterator[str]:
    """Where the trips need more vehicles than today's peak, or than the config allows."""
    by_pool = defaultdict(list)
    for day in days:
        by_pool[tuple(day.routes)].append(day)
    for routes, own in by_pool.items():
        peak = max(day.current.use.vehicles if day.current else 0 for day in own)
        busiest = max(own, key=lambda day: day.proposed.use.vehicles)
        if busiest.current and busiest.proposed.use.vehicles > peak:
            free = [line.label for line in busiest.proposed.lines if not (line.fleet or line.shared_fleet)]
            remedy = f" If there are no more to be had, set `fleet` for {some_of(free, 3)}." if free else ""
            yield (
                f"The new {busiest.day_type} timetable needs {busiest.proposed.use.vehicles} vehicles on route(s) "
                f"{some_of(dict.fromkeys(route.name for route in routes))}, and today's peak is {peak}.{remedy}"
            )
    yield from dict.fromkeys(str(shortage) for day in days for shortage in day.shortages)


def way_back_warnings(days: Sequence[PoolDay]) -> Iterator[str]:
    """The routes that change though nobody planned them, since they are a line's way back."""
    names: defaultdict[str, set[str]] = defaultdict(set)
    for day in days:
        route_names = {route.id: route.name for route in day.routes}
        for line, work in day.proposed.lines.items():
            own = {each.out.trip.route_id for each in work.round_trips}
            backs = (each.back.route_id for each in work.round_trips if each.back and each.back.id in day.models)
            names[line.label] |= {route_names.get(route_id, route_id) for route_id in backs if route_id not in own}
    for label, routes in names.items():
        if routes:
            yield f"The trips of route(s) {some_of(sorted(routes))} change too, since they are the way back of {label}."


def block_notes(days: Sequence[PoolDay]) -> Iterator[str]:
    """What was done to the trips that stay, and to vehicles that have no trip back."""
    moved, one_way = set(), dict[str, None]()
    for day in days:
        before = {trip.id: trip.block_id for trip in (day.current.trips if day.current else ()) if trip.block_id}
        moved |= {trip.id for trip in day.proposed.trips if before.get(trip.id, trip.block_id) != trip.block_id}
        for line, work in day.proposed.lines.items():
            trips = [each.out.trip for each in work.round_trips if each.out.trip.id in day.models]
            is_loop = all(trip.calls[0].stop_id == trip.calls[-1].stop_id for trip in trips)
            if not is_loop and not any(each.back for each in work.round_trips):
                one_way[line.label] = None
    if moved:
        yield (
            f"To need the fewest vehicles, {len(moved)} trip(s) that keep their times are now in another block: "
            f"{some_of(sorted(moved), 3)}. Drivers' duties are not planned."
        )
    if one_way:
        yield (
            f"As today, no trip back follows the departures of {some_of(one_way, 3)}. The count of vehicles assumes "
            "that one which ends away from the terminal returns empty, as fast as it came."
        )


def _running(
    departures: Iterable[Departure], line: FeedLine, schedule: Schedule, dates: Iterable[date]
) -> list[Departure]:
    services = frozenset().union(*{schedule.services[day] for day in dates})
    return [each for each in departures if line.covers(each.time_s) and each.trip.service_id in services]


def _replacement_notes(name: str, replaced: Sequence[Departure], schedule: Schedule) -> Iterator[str]:
    if not replaced:
        yield (
            f"The feed had no trips to replace with {name}. The new ones take the stops and running times of the "
            "line's trips on other days or at other hours."
        )
    if len(routes := sorted({schedule.route(each.trip.route_id).name for each in replaced})) > 1:
        yield (
            f"Routes {some_of(routes)} share {name}, and each keeps its share of the trips. Make each route a line of "
            "its own to plan them apart."
        )


def _unusual_dates(
    found: LineInFeed, schedule: Schedule, dates_by_type: DatesByType, calendar: Calendar
) -> dict[date, str]:
    """The dates on which the line runs another day type's trips, such as a Monday with Sunday's, with that day type."""
    own = {each.trip.service_id for each in found.in_window}
    alike = defaultdict(set)
    for day, services in schedule.services.items():
        if running := services & own:
            alike[running].add(day)
    unusual: dict[date, str] = {}
    for days in alike.values() if dates_by_type else ():
        shares = {day_type: len(days & typed) / len(typed) for day_type, typed in sorted(dates_by_type.items())}
        # A few match days may all run the trips of an ordinary week, which does not make those trips theirs.
        owners = (
            name for name in shares if not calendar.has_dates(name) or 2 * len(days & dates_by_type[name]) > len(days)
        )
        if (usual := max(owners, key=shares.__getitem__, default=None)) is None:
            continue
        for day_type, share in shares.items():
            if 2 * share < shares[usual]:
                own_dates = days & dates_by_type[day_type]
                # The planner named these dates, so the trips of their day of the week are no surprise.
                if calendar.has_dates(day_type):
                    own_dates = {day for day in own_dates if WEEKDAYS[day.weekday()] not in calendar.days_of(usual)}
                unusual |= dict.fromkeys(own_dates, usual)
    return unusual


def _holiday_notes(name: str, day_type: str, unusual: Mapping[date, str], calendar: Calendar) -> Iterator[str]:
    """Why the config and the feed disagree on the kind of some dates, and how to settle it."""
    by_cause, counted = defaultdict(list), f"the config counts a {day_in_words(day_type)}"
    for day in sorted(unusual):
        if day in calendar.holidays:
            cause = "`holidays` lists those dates", "If the usual service runs, take them out of `holidays`."
        elif WEEKDAYS[day.weekday()] not in calendar.days_of(day_type):
            cause = (
                f'country = "{calendar.country}" makes those dates public holidays',
                "If the usual service runs, list them in `working_days` of [calendar].",
            )
        elif calendar.has_dates(unusual[day]):
            cause = counted, f'If they are like its other days, add them to the `dates` of "{unusual[day]}".'
        else:
            cause = counted, "If those are holidays, list them in `holidays` of [calendar]."
        by_cause[unusual[day], *cause].append(day)
    for (usual, reason, remedy), days in by_cause.items():
        yield f"On {some_of(days, 3)} the feed ran its {usual} trips, but {reason}, so {name} now runs. {remedy}"


def _why_none_can_move(through: Sequence[Departure]) -> str:
    if not through:
        return "None of the line's trips starts at the terminal, so there are no stops and running times to copy."
    return (
        "Its departures are all through trips, which began upstream and cannot be retimed here, and adding the "
        f"proposal would double the service. They stay: {_listed(through)}."
    )


def _listed(departures: Iterable[Departure]) -> str:
    ordered = sorted((each.time_s, each.trip.template_id or each.trip.id) for each in departures)
    return some_of((f"{trip_id} at {format_clock(time_s)}" for time_s, trip_id in ordered), 10)
