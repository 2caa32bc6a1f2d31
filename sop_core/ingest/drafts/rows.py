"""Checks the rows of a draft against the config, wherever they come from."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from sop_core.config.fields import nearest
from sop_core.config.schema import Config
from sop_core.errors import UsageError, listing
from sop_core.tabular.values import TimeParser
from sop_core.transit.clock import DAY_S
from sop_core.transit.timetable import PlanKey, Timetable

Draft = dict[PlanKey, Timetable]
COLUMNS = ("terminal_id", "line_id", "day_type", "departure_time")
FAULTS_SHOWN = 20


class DraftRow(NamedTuple):
    """One departure as the planner wrote it, and where. A line without departures has one row, with no time."""

    place: str
    terminal_id: str | None
    line_id: str | None
    day_type: str | None
    time: str | None
    may_be_empty: bool = False


def rows_of_mapping(timetables: Mapping[tuple[str, str, str], Iterable[object]]) -> Iterator[DraftRow]:
    """The rows of a draft that is given in Python, as times by terminal id, line id and day type."""
    for key, times in timetables.items():
        if not isinstance(key, tuple) or len(key) != len(COLUMNS) - 1 or isinstance(times, str):
            raise UsageError(f'{key!r} cannot be used. Write an entry as ("central", "12", "weekday"): ["06:30"].')
        terminal_id, line_id, day_type = map(str, key)
        yield DraftRow(str(key), terminal_id, line_id, day_type, None, may_be_empty=True)
        for number, time in enumerate(times, start=1):
            yield DraftRow(f"{key}, time {number}", terminal_id, line_id, day_type, str(time))


def _as_in_config(text: str | None, names: Collection[str]) -> str:
    """The one name that differs from the text only in its spaces, which a table's cells do not keep. Else the text."""
    text = text or ""
    alike = [] if text in names else [name for name in names if name.split() == text.split()]
    return alike[0] if len(alike) == 1 else text


def checked_draft(rows: Sequence[DraftRow], config: Config, name: str) -> Draft:
    """The rows as timetables. Raises `UsageError` with every fault."""
    texts = pl.Series([row.time for row in rows], dtype=pl.String)
    times_s = TimeParser(COLUMNS[-1]).parse(texts)["service_s"].to_list() if rows else []
    lines = {terminal.id: [line.id for line in terminal.lines] for terminal in config.terminals}
    departures_s: dict[PlanKey, dict[str, list[int]]] = defaultdict(dict)
    faults: dict[str, list[str]] = defaultdict(list)
    for row, time_s in zip(rows, times_s, strict=True):
        terminal_id = _as_in_config(row.terminal_id, lines)
        line_id = _as_in_config(row.line_id, lines.get(terminal_id, ()))
        day_type = _as_in_config(row.day_type, config.calendar.names)
        if terminal_id not in lines:
            faults[f'"{terminal_id}" is no terminal. {nearest(terminal_id, list(lines))}'].append(row.place)
        elif line_id not in lines[terminal_id]:
            faults[f'"{line_id}" is no line of "{terminal_id}". {nearest(line_id, lines[terminal_id])}'].append(
                row.place
            )
        elif day_type not in config.calendar.names:
            faults[f'"{day_type}" is no day type. {nearest(day_type, config.calendar.names)}'].append(row.place)
        elif time_s is not None and 0 <= time_s <= 2 * DAY_S:
            departures_s[terminal_id, day_type].setdefault(line_id, []).append(round(time_s))
        elif row.may_be_empty:
            departures_s[terminal_id, day_type].setdefault(line_id, [])
        else:
            advice = 'Write it as "06:30", or as "25:10" for service past midnight.'
            faults[f'"{row.time or ""}" is not a time. {advice}'].append(row.place)
    if faults:
        more = {fault: f" and {len(places) - 1:,} more" if len(places) > 1 else "" for fault, places in faults.items()}
        shown = [f"{places[0]}{more[fault]}: {fault}" for fault, places in faults.items()]
        raise UsageError(listing(f"{name} cannot be scored", shown[:FAULTS_SHOWN]))
    if not departures_s:
        raise UsageError(f"{name} has no departures. Give a row for each, with the columns {', '.join(COLUMNS)}.")
    return {key: Timetable.of(by_line) for key, by_line in departures_s.items()}
