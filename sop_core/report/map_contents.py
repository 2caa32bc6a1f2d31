"""The data of the report's map, which `static/map.js` draws."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from sop_core.errors import plural
from sop_core.report.journey_contents import JourneysPage
from sop_core.report.rows import Row, fetch_rows, grouped
from sop_core.report.wording import figure
from sop_core.transit.clock import format_clock
from sop_core.warehouse.database import Connection

_DECIMALS = 5  # of a degree: about a metre
_MOST_NAMES = 8

Position = tuple[float, float]


def route_lines(connection: Connection) -> list[list[Position]]:
    """The routes as lines from stop to stop. A stretch that several share is in one line only."""
    lines: list[list[Position]] = []
    drawn: set[frozenset[Position]] = set()
    for path in grouped(fetch_rows(connection, "from route_paths order by path_no, stop_no"), "path_no").values():
        for start, end in pairwise(map(_position, path)):
            if (stretch := frozenset((start, end))) not in drawn:
                drawn.add(stretch)
                if lines and lines[-1][-1] == start:
                    lines[-1].append(end)
                else:
                    lines.append([start, end])
    return lines


def map_data(page: JourneysPage) -> dict[str, object] | None:
    """None if no trip moves, or the feed places none of our stops."""
    stops = _placed(page.stops)
    if not (page.total.trips_moved and any(stop.is_ours for stop in stops)):
        return None
    best = [(each.row.change_no, _placed(each.mended)) for each in page.leading]
    return {
        "stops": [
            {
                "position": _position(stop),
                "text": _stop_in_words(stop),
                "savedMin": round(stop.saved_min, 2),
                "effect": stop.effect,
                "isOurs": stop.is_ours,
            }
            for stop in stops
        ],
        "mended": list(_by_stop(page.mended)),
        "lost": list(_by_stop(page.lost)),
        "best": [{"position": _position(mended[0]), "text": str(number)} for number, mended in best if mended],
        "names": _names(page, stops),
    }


def _placed(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row.latitude is not None]


def _position(row: Row) -> Position:
    return round(row.latitude, _DECIMALS), round(row.longitude, _DECIMALS)


def _stop_in_words(stop: Row) -> str:
    ways = (("from", stop.saved_from_min), ("to", stop.saved_to_min))
    changes = (
        f"{way} it {figure(abs(saved_min), 2)} min {'longer' if saved_min < 0 else 'shorter'}"
        for way, saved_min in ways
        if saved_min is not None
    )
    return f"{stop.stop_name}. Journeys {', '.join(changes)}"


def _by_stop(connections: Sequence[Row]) -> Iterator[dict[str, object]]:
    """A mark for each stop, which tells of its weightiest connection."""
    for first, *others in grouped(_placed(connections), "latitude", "longitude").values():
        arrival = format_clock(first.current_arrival_s)
        text = f"{first.stop_name}, from route {first.from_route} to {first.to_route} at {arrival}"
        yield {"position": _position(first), "text": text + (f", and {plural(len(others), 'other')}" if others else "")}


def _names(page: JourneysPage, stops: Sequence[Row]) -> list[dict[str, object]]:
    """To find one's way by: the terminals, the places of the weightiest connections, and the stops that change most."""
    named = [(stop.terminal_name, stop) for stop in stops if stop.terminal_name]
    others = (*page.mended[:2], *page.lost[:1], *page.stops_that(1)[:1], *page.stops_that(-1)[:1], *page.mended)
    names: dict[str, Position] = {}
    for name, row in (*named, *((row.stop_name, row) for row in _placed(others) if not row.terminal_id)):
        names.setdefault(name, _position(row))
    return [{"position": position, "text": name} for name, position in list(names.items())[:_MOST_NAMES]]
