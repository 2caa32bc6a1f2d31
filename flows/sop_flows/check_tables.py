"""The tables that `sop check` prints, so that a person can see how the files were understood."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import median

import polars as pl

from sop_core.config.calendar import Calendar
from sop_core.errors import some_of
from sop_core.pipeline.preview import FeedPreview, FileAccount, Preview, TerminalPreview
from sop_core.transit.clock import format_clock
from sop_flows.check_calendar import print_calendar
from sop_flows.console import print_table, shows_blocks

Row = dict[str, object]
_FILES_SHOWN = 30
_DAYS_SHOWN = 14
_TERMINALS_SIDE_BY_SIDE = 6
_COLUMNS_NAMED = 12
_LAST_HOUR_SHOWN = 36


def print_preview(found: Preview, calendar: Calendar) -> None:
    """First what was read, and then what it adds up to."""
    files = found.files.sort(pl.col("status") == "loaded", maintain_order=True)
    is_of_feeds = found.network is not None and not found.network.has_counts
    if is_of_feeds:  # a row away from the terminals is stored nowhere, but is used all the same
        files = files.drop("kept", "skipped")
    more = f", of which the first {_FILES_SHOWN} are shown" if files.height > _FILES_SHOWN else ""
    print_table(f"Files: {files.height:,} with {files['rows'].sum():,} rows{more}", files.head(_FILES_SHOWN).to_dicts())
    print_table("Columns", list(_columns(found.accounts)))
    print_table("Sheets and zipped files", list(_sheets(found.accounts)))
    print_table("Skipped rows", list(_skipped(found.accounts)))
    print_table("The first rejected rows", found.rejected.to_dicts())
    if found.network:
        order = [name for name in calendar.names if any(name in feed.usual_trips for feed in found.network.feeds)]
        print_table(
            "The feeds on a usual day. Of a feeder, only the trips that meet yours count",
            [_feed(each, order) for each in found.network.feeds],
        )
    if found.network and is_of_feeds:
        print_table("Terminals, over all dates", list(map(_calls, found.terminals)))
        print_calendar(calendar, found.network.planned_dates, ())
    else:
        _print_passengers(found, calendar)


def _print_passengers(found: Preview, calendar: Calendar) -> None:
    times = pl.Series([format_clock(time_s, with_seconds=True) for time_s in found.samples["time_s"]])
    samples = found.samples.with_columns(time_s=times).rename({"time_s": "time"})
    print_table("Sample rows, as they are understood", samples.to_dicts())
    print_table("Totals", list(map(_totals, found.terminals)))
    print_table("Passengers by stop", list(_stops(found.terminals)))
    print_table("Passengers per day", list(_days(found.terminals, calendar)))
    print_table("Passengers per day, by day type", list(_day_types(found.terminals, calendar)))
    print_table("Passengers by hour of the service day", list(_hours(found.terminals)))
    print_calendar(calendar, sorted({day for each in found.terminals for day in each.days}), found.seasons)


def _feed(feed: FeedPreview, day_types: Sequence[str]) -> Row:
    return {
        "source": feed.source,
        "is": "your own" if feed.is_ours else "a feeder",
        "routes": feed.routes,
        "first date": feed.dates[0],
        "last date": feed.dates[1],
        **{f"{name} trips": feed.usual_trips[name] for name in day_types},
    }


def _calls(terminal: TerminalPreview) -> Row:
    """Where the arrivals are a feed's trips."""
    departures = sum(day.departures for day in terminal.days.values())
    return {"terminal": terminal.id, "days with a feeder": len(terminal.days), "your departures then": departures}


def _columns(accounts: Sequence[FileAccount]) -> Iterator[Row]:
    """A source's files usually share their columns. A column is listed once, whichever of them have it."""
    roles: dict[tuple[str, str], dict[str, None]] = {}
    for each in accounts:
        for role, names in (*each.table.used.items(), ("not used", each.table.unused)):
            roles.setdefault((each.source, role), {}).update(dict.fromkeys(names))
    for (source, role), found in roles.items():
        if role != "not used" and len(found) > _COLUMNS_NAMED:
            first, second, *_, last = found
            yield {
                "source": source,
                "read as": role,
                "columns": f"{first}, {second} ... {last} ({len(found):,} columns)",
            }
        elif found:
            yield {"source": source, "read as": role, "columns": some_of(found, 5 * _COLUMNS_NAMED)}


def _sheets(accounts: Sequence[FileAccount]) -> Iterator[Row]:
    groups: dict[tuple[str, str], dict[str, None]] = {}
    for each in accounts:
        if each.table.is_part:
            outcome = f"not read: {each.table.why_not_read}" if each.table.why_not_read else "read"
            groups.setdefault((each.source, outcome), {})[each.table.name] = None
    for (source, outcome), names in groups.items():
        yield {"source": source, "names": some_of(names, _COLUMNS_NAMED), "outcome": outcome}


def _skipped(accounts: Sequence[FileAccount]) -> Iterator[Row]:
    rows: Counter[tuple[str, str]] = Counter()
    for each in accounts:
        rows.update({(each.source, reason): count for reason, count in each.table.skipped.items()})
    return ({"source": source, "rows": count, "why": reason} for (source, reason), count in rows.items())


def _totals(terminal: TerminalPreview) -> Row:
    days = terminal.days
    return {
        "terminal": terminal.id,
        "first day": min(days),
        "last day": max(days),
        "days": len(days),
        "passengers": sum(day.recorded for day in days.values()),
        "in window": sum(day.passengers for day in days.values()),
        "departures in the sources": sum(day.departures for day in days.values()),
    }


def _stops(terminals: Sequence[TerminalPreview]) -> Iterator[Row]:
    """Only for terminals of several stops, where one that matches no row would not show in the total."""
    for terminal in terminals:
        for stop, passengers in terminal.passengers_by_stop.items() if len(terminal.passengers_by_stop) > 1 else ():
            yield {"terminal": terminal.id, "stop": stop, "passengers": passengers}


def _days(terminals: Sequence[TerminalPreview], calendar: Calendar) -> Iterator[Row]:
    """The first and the last week of days, with a column for each terminal, or one for all if they are many."""
    columns = {f"at {each.id}": [each] for each in terminals}
    columns = columns if len(columns) <= _TERMINALS_SIDE_BY_SIDE else {"at all terminals": list(terminals)}
    days = sorted({day for terminal in terminals for day in terminal.days})
    hidden = days[_DAYS_SHOWN // 2 : -_DAYS_SHOWN // 2] if len(days) > _DAYS_SHOWN + 1 else []
    for day in days:
        if day not in hidden:
            found = {
                name: [each.days[day].recorded for each in part if day in each.days] for name, part in columns.items()
            }
            counts = {name: sum(recorded) if recorded else None for name, recorded in found.items()}
            yield {"service day": f"{day} {day:%a}", "day type": calendar.day_type(day), **counts}
        elif day == hidden[0]:
            yield {"service day": f"({len(hidden):,} more)", "day type": None, **dict.fromkeys(columns)}


def _day_types(terminals: Sequence[TerminalPreview], calendar: Calendar) -> Iterator[Row]:
    """Only where the table of days does not show them all."""
    if (
        len({day for each in terminals for day in each.days}) <= _DAYS_SHOWN + 1
        and len(terminals) <= _TERMINALS_SIDE_BY_SIDE
    ):
        return
    for terminal in terminals:
        for day_type in calendar.names:
            days = sorted(
                (each.recorded, day) for day, each in terminal.days.items() if calendar.day_type(day) == day_type
            )
            if days:
                yield {
                    "terminal": terminal.id,
                    "day type": day_type,
                    "days": len(days),
                    "median": round(median(recorded for recorded, _ in days)),
                    "fewest": f"{days[0][0]:,.0f} on {days[0][1]}",
                    "most": f"{days[-1][0]:,.0f} on {days[-1][1]}",
                }


def _hours(terminals: Sequence[TerminalPreview]) -> Iterator[Row]:
    """A small bar chart for each terminal, on one axis. An hour with nobody is blank."""
    bars = " ▁▂▃▄▅▆▇█" if shows_blocks() else " .,:-=+*#"
    busy = [hour for each in terminals for hour, passengers in each.passengers_by_hour.items() if passengers > 0]
    last = min(max([23, *busy]), _LAST_HOUR_SHOWN)
    axis = "".join(f"{hour:02}".ljust(6) for hour in range(0, last + 1, 3)).rstrip()
    for terminal in terminals:
        by_hour = [0.0] * (last + 1)
        for hour, passengers in terminal.passengers_by_hour.items():
            by_hour[min(max(hour, 0), last)] += passengers
        if peak := max(by_hour):
            yield {
                "terminal": terminal.id,
                axis: "".join(2 * bars[math.ceil(passengers / peak * (len(bars) - 1))] for passengers in by_hour),
                "a day at the peak": f"{peak / len(terminal.days):,.0f} from {by_hour.index(peak):02}:00",
            }
