"""Reads the data of the page's editor. `EditorData` in `static/types.d.ts` describes it."""

import json

from sop_core.evaluation.backtest.replay import compressed_text
from sop_core.report.rows import Row, fetch_rows, grouped
from sop_core.warehouse.database import Connection

# The page must stay small enough to send by mail. Past this, the largest terminals' days are left to `sop score`.
MOST_BYTES_OF_DAYS = 12_000_000

_TRIPS = """
select
    day_type, trip_id as id, route_name as route, headsign, current_start_s as "startS", current_end_s as "endS",
    shift_s as "shiftS", max_shift_s as "maxShiftS", held_because as "heldBecause", next_trip_id as "nextId",
    least_layover_s as "leastLayoverS", following_trip_id as "followingId", max_headway_change_s as "maxHeadwayChangeS"
from retiming_trips
order by current_start_s, trip_id
"""


def editor_data(connection: Connection) -> dict[str, list[dict[str, object]]]:
    days = grouped(fetch_rows(connection, "from replay_days order by service_date"), "terminal_id", "day_type")
    terminals = fetch_rows(connection, "from replay_terminals")
    packed_days = _within_size(
        [_packed([_day(day) for day in days[row.terminal_id, row.day_type]]) for row in terminals]
    )
    meetings = fetch_rows(connection, "select * from connection_replay join terminals using (terminal_id) order by all")
    return {
        "terminals": [
            {**_key(row), "settings": compressed_text(row.settings.encode()), "days": own}
            for row, own in zip(terminals, packed_days, strict=True)
        ],
        "meetings": [{**_key(row), "packed": _packed(_meetings(row))} for row in meetings],
        "trips": [
            {"dayType": day_type, "packed": _packed([trip._asdict() for trip in trips])}
            for day_type, trips in grouped(fetch_rows(connection, _TRIPS), "day_type").items()
        ],
    }


def _key(row: Row) -> dict[str, object]:
    return {"terminalId": row.terminal_id, "dayType": row.day_type}


def _day(row: Row) -> dict[str, object]:
    return {"arrivals": row.arrivals, "timedArrivals": row.timed_arrivals, "lines": json.loads(row.lines)}


def _meetings(row: Row) -> dict[str, object]:
    return {**_key(row), "terminalName": row.name, "direction": row.direction, **json.loads(row.settings)}


def _packed(value: object) -> str:
    return compressed_text(json.dumps(value, separators=(",", ":")).encode())


def _within_size(texts: list[str]) -> list[str | None]:
    """The texts, with None in place of as few of the longest as it takes."""
    kept: list[str | None] = list(texts)
    size = 0
    for no in sorted(range(len(texts)), key=lambda no: len(texts[no])):
        size += len(texts[no])
        if size > MOST_BYTES_OF_DAYS:
            kept[no] = None
    return kept
