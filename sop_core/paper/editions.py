"""Every distinct sheet of a changed feed, with the dates on which it holds."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from sop_core.config.calendar import Calendar
from sop_core.paper.dates import dates_in_words
from sop_core.paper.route_sheets import RouteSheets
from sop_core.paper.service_day import ServiceDay
from sop_core.paper.sheet import Sheet, natural_order
from sop_core.paper.terminal_sheets import terminal_sheets
from sop_core.paper.vehicle_sheets import vehicle_sheets
from sop_core.transit.schedule import Schedule


@dataclass(frozen=True)
class PrintOrder:
    """What to print."""

    schedule: Schedule
    today: Schedule
    dates: Sequence[date]  # in order
    calendar: Calendar
    route_ids: Collection[str]
    terminals: Mapping[str, Collection[str]]  # stop ids, by the terminal's name
    timepoints: Mapping[str, Collection[str]]  # the stop ids that the feed marks, by trip id


class Edition(NamedTuple):
    """A sheet, and when it holds."""

    sheet: Sheet
    day_types: str
    dates: str


def editions(order: PrintOrder) -> dict[str, list[Edition]]:
    """The sheets of each kind: `timetables`, `departures` and `vehicles`."""
    terminal_stops = {stop_id for stop_ids in order.terminals.values() for stop_id in stop_ids}
    route_sheets = RouteSheets(order.timepoints, terminal_stops)
    held: defaultdict[str, defaultdict[Sheet, list[date]]] = defaultdict(lambda: defaultdict(list))
    for dates in _alike_dates(order):
        day = ServiceDay.of(order.schedule, dates[0], order.today, _stand_in(order.today, dates[0]))
        kinds = {
            "timetables": route_sheets.on(day, order.route_ids),
            "departures": terminal_sheets(day, order.route_ids, order.terminals),
            "vehicles": vehicle_sheets(day, order.route_ids),
        }
        for kind, sheets in kinds.items():
            own = held[kind]
            for sheet in sheets:
                own[sheet] += dates
    day_types = {day: order.calendar.day_type(day) for day in order.dates}
    return {kind: _in_order(sheets, day_types, order.calendar.names) for kind, sheets in held.items()}


def _alike_dates(order: PrintOrder) -> list[list[date]]:
    """The dates on which both feeds run the same services."""
    alike = defaultdict(list)
    for day in order.dates:
        alike[order.schedule.services.get(day), order.today.services.get(_stand_in(order.today, day))].append(day)
    return list(alike.values())


def _stand_in(today: Schedule, day: date) -> date:
    """The date itself or, beyond the end of today's feed, the last of its dates on that day of the week."""
    if today.calendar_span is None or day <= today.calendar_span[1]:
        return day
    return max((each for each in today.services if each.weekday() == day.weekday()), default=day)


def _in_order(
    sheets: Mapping[Sheet, Sequence[date]], day_types: Mapping[date, str | None], names: Sequence[str]
) -> list[Edition]:
    """By title, then by day type and first date."""
    found = []
    for sheet, dates in sheets.items():
        days = sorted(set(dates))
        own = Counter(day_types[day] for day in days)
        possible = Counter(name for day, name in day_types.items() if days[0] <= day <= days[-1])
        # A few holidays do not make a Sunday's sheet one of weekdays.
        usual = [name for name in names if own[name] and 2 * own[name] >= possible[name]]
        usual = usual or [name for name in names if own[name] == max(own.values())]
        rank = (natural_order(sheet.title), list(map(names.index, usual)), days[0])
        found.append((rank, Edition(sheet, ", ".join(usual), dates_in_words(days))))
    return [edition for _, edition in sorted(found, key=lambda each: each[0])]
