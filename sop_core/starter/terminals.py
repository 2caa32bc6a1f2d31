"""The busiest stops as terminals, and vehicles to suit them."""

import math
from collections.abc import Mapping

import polars as pl

from sop_core.config.fields import EVERY_SOURCE
from sop_core.errors import plural
from sop_core.starter.draft import Draft, OwnLine, Setting, comment
from sop_core.starter.survey import STRAY_SHARE
from sop_core.starter.tables import slug
from sop_core.starter.today import Today
from sop_core.transit.clock import format_clock

TIMETABLE = "timetable"  # the name of the first source of departures
SLOT_MINUTES = 5
TERMINALS_PLANNED = 3
_TERMINALS_LISTED = 10
_CAPACITIES = (80, 150, 300, 600, 1000, 1500, 2500)  # from a bus to a long train
_COST_PER_PLACE = 1.5
_BUSY_PER_DAY = 500  # passengers


def busiest_stops(hours: pl.DataFrame) -> pl.DataFrame:
    """A row per stop, busiest first: passengers, days, first_hour, end_hour and peak_per_hour."""
    length = pl.col("end_hour") - pl.col("first_hour")
    by_hour = hours.group_by("stop", "day", "first_hour", "end_hour").agg(pl.col("passengers").sum())
    passengers = pl.col("passengers")

    def edge(hour: str, *, from_end: bool) -> pl.Expr:
        """A few stray records at night must not stretch the window, which even headways would then have to fill."""
        passed = passengers.sort_by(hour, descending=from_end).cum_sum()
        return pl.col(hour).sort(descending=from_end).filter(passed > STRAY_SHARE * passengers.sum()).first()

    return (
        by_hour.group_by("stop")
        .agg(
            pl.col("passengers").sum().round(6),
            edge("first_hour", from_end=False),
            edge("end_hour", from_end=True),
            days=pl.col("day").n_unique(),
            peak_per_hour=(pl.col("passengers") / length).quantile(0.995),
        )
        .sort("passengers", "stop", descending=[True, False])
        .head(_TERMINALS_LISTED)
    )


def with_hours(stops: pl.DataFrame, hours: Mapping[str, tuple[int, int]]) -> pl.DataFrame:
    """The stops with windows that also hold these hours, so that a first trip which nobody boards stays inside."""
    first, end = (
        pl.Series([hours[stop][side] if stop in hours else None for stop in stops["stop"]], dtype=pl.Int64)
        for side in (0, 1)
    )
    return stops.with_columns(pl.min_horizontal("first_hour", first), pl.max_horizontal("end_hour", end))


def guess_defaults(stops: pl.DataFrame, todays_gap_s: float) -> Draft:
    """Vehicles, prices and rules that suit the busiest stops."""
    peak_per_slot = max(stops["peak_per_hour"].head(TERMINALS_PLANNED)) * SLOT_MINUTES / 60
    needed = 1.5 * peak_per_slot  # people do not come evenly within the hour
    capacity = next((size for size in _CAPACITIES if size >= needed), math.ceil(needed / 1000) * 1000)
    draft = Draft()
    draft.guess("capacity", capacity, "people per vehicle; enough for the peak")
    draft.guess("departure_cost", round(capacity * _COST_PER_PLACE), "money per departure")
    draft.guess("wait_cost_per_hour", 12, "money per hour that one person waits")
    planned = stops.head(TERMINALS_PLANNED)
    is_busy = (planned["passengers"] / planned["days"] >= _BUSY_PER_DAY).all()
    gap_min, todays_min = 30 if is_busy else 60, SLOT_MINUTES * math.ceil(todays_gap_s / 60 / SLOT_MINUTES)
    why = "as today's is" if todays_min > gap_min else "even in hours where nobody was counted"
    draft.guess("max_headway_minutes", max(gap_min, todays_min), f"the longest gap, {why}")
    draft.state("keep_span", True, "start no later than today, and end no earlier")
    return draft


def terminal_lines(stops: pl.DataFrame, names: Mapping[str, str], unit: str, today: Today) -> list[str]:
    """The first few as tables, and the others commented out. `names` are by stop id, and `unit` is what was counted."""
    lines: list[str] = []
    taken: set[str] = set()
    for rank, stop in enumerate(stops.iter_rows(named=True)):
        terminal_id = unused_name(slug(names.get(stop["stop"], stop["stop"])) or "terminal", taken)
        draft = Draft()
        draft.state("id", terminal_id)
        if name := names.get(stop["stop"]):
            draft.state("name", name)
        if today.feed_stops:
            draft.guess(f"stops.{EVERY_SOURCE}", [stop["stop"]], describe(stop, unit))
            in_feed = today.feed_stops.ids.get(stop["stop"], [])
            draft.guess(f"stops.{TIMETABLE}", in_feed, f"the feed's stops with that {today.feed_stops.column}")
        else:
            draft.guess("stops", [stop["stop"]], describe(stop, unit))
        window = [format_clock(stop[key] * 3600) for key in ("first_hour", "end_hour")]
        draft.guess("window", window, f"holds {1 - 2 * STRAY_SHARE:.1%} or more of them; others are counted apart")
        if not today.groups and rank < TERMINALS_PLANNED:
            draft.offer("current", [{"every_minutes": 15, "window": window}], 'today\'s departures; or ["06:10", ...]')
        table = ["[[terminals]]", *draft.lines()]
        if rank == TERMINALS_PLANNED:
            lines += ["", comment("The next busiest. Take out the # to plan one.")]
        lines += ["", *(table if rank < TERMINALS_PLANNED else map(comment, table))]
    return lines


def own_line_lines(line: OwnLine) -> list[str]:
    """The line of the terminal above."""
    draft = Draft()
    draft.state("id", line.id)
    draft.offer("round_trip_minutes", 60, "with `fleet`, keeps the timetable within your vehicles")
    draft.offer("fleet", 2, "the vehicles that the line has")
    stops = Draft()
    for stop_id, minutes in line.later_stops.items():
        stops.settings.append(Setting((stop_id,), minutes))
    heading = comment("The median minutes from the first stop to each later one, as the trips ran.")
    return ["", "[[terminals.lines]]", *draft.lines(), "", heading, "[terminals.lines.later_stops]", *stops.lines()]


def describe(stop: dict[str, float], unit: str) -> str:
    return f"{stop['passengers']:,.0f} {unit} on {plural(stop['days'], 'day')}"


def unused_name(name: str, taken: set[str]) -> str:
    """The name, numbered if need be. It is added to `taken`."""
    numbered = (f"{name}-{number}" for number in range(2, len(taken) + 3))
    name = next(each for each in (name, *numbered) if each not in taken)
    taken.add(name)
    return name
