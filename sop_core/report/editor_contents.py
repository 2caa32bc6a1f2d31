"""Reads the data of the page's editor. `EditorData` in `static/types.d.ts` describes it."""

import json

import sop_sql
from sop_core.evaluation.backtest.replay import compressed_text
from sop_core.report.rows import Row, fetch_rows, grouped
from sop_core.transit.clock import format_clock
from sop_core.warehouse.database import Connection

# The page must stay small enough to send by mail. Past this, the largest terminals' days are left to `sop score`.
MOST_BYTES_OF_DAYS = 12_000_000

_MOVED = """select trip_id as id, route_name as route, current_start_s as "startS", shift_s as "shiftS",
                   change_no as "changeNo", coalesce(string_split(nullif(needs_changes, ''), ', ')::int[], []) as needs
            from trip_shifts"""
_TIES = "select rule, first_trip_id, second_trip_id, slack_s from retiming_ties"


def editor_data(connection: Connection) -> dict[str, object]:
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
            for day_type, trips in grouped(
                fetch_rows(connection, sop_sql.read("report/editor_trips")), "day_type"
            ).items()
        ],
        "retiming": _packed(
            {
                "moved": [trip._asdict() for trip in fetch_rows(connection, _MOVED)],
                "ties": connection.execute(_TIES).fetchall(),
                "decisions": [_as_in_file(row) for row in fetch_rows(connection, "from retiming_decisions")],
            }
        ),
    }


def _as_in_file(decision: Row) -> dict[str, str]:
    """The cells of a decision that are not empty."""
    least, most = decision.min_shift_minutes, decision.max_shift_minutes
    times_s = {
        "current_start_time": decision.current_start_s,
        "from_time": decision.from_s,
        "until_time": decision.until_s,
        "not_before": decision.not_before_s,
        "not_after": decision.not_after_s,
    }
    cells = {
        **{name: getattr(decision, name) for name in ("trip_id", "route_id", "route_name", "stop_id", "note")},
        **({"shift_minutes": least} if least == most else {"min_shift_minutes": least, "max_shift_minutes": most}),
        **{name: format_clock(time_s) for name, time_s in times_s.items() if time_s is not None},
    }
    return {name: str(value) for name, value in cells.items() if value is not None}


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
