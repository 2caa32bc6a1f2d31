"""Faults between keys that are each valid alone. Every check yields (place, message)."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from graphlib import CycleError
from itertools import combinations, pairwise

from sop_core.config.fields import EVERY_DAY_TYPE, EVERY_SOURCE, nearest
from sop_core.config.inheritance import apply_scenario
from sop_core.config.links import upstream_first
from sop_core.config.schema import BASE_SCENARIO, Config, may_be_feed
from sop_core.config.terminal import Line, Terminal
from sop_core.transit.clock import DAY_S, format_clock

Faults = Iterator[tuple[str, str]]
_MOST_SLOTS = 6000
_COST_EXAMPLES = {"departure_cost": "120 (money per departure)", "wait_cost_per_hour": "12 (money per passenger-hour)"}


def find_faults(config: Config) -> Faults:
    """All the faults of a spelled-out config."""
    yield from _repeats("sources", (source.name for source in config.sources))
    yield from _repeats("terminals", (terminal.id for terminal in config.terminals))
    yield from _repeats("scenarios", (scenario.name for scenario in config.scenarios))
    needs_terminals = config.limits.objective != "journeys"
    if needs_terminals and not config.terminals:
        or_else = ', or set objective = "journeys" in [retime]' if config.retime else ""
        yield "terminals", f"it is missing. Add a [[terminals]] table with an id and stops{or_else}."
    if needs_terminals and all(source.role != "arrivals" for source in config.sources):
        yield "sources", 'none has the role "arrivals". Add one that says when passengers reach the terminal.'
    timetables = [source.name for source in config.sources if source.role in ("arrivals", "departures")]
    for source in config.sources:
        named = [source.feed] if source.feed else []
        yield from _unknown(f'sources["{source.name}"].feed', "source of arrivals or departures", named, timetables)
    if config.day_starts >= DAY_S:
        yield "day_starts", 'it must be before "24:00".'
    yield from _day_types("region", config, {**config.region.departures, **config.region.budget})
    yield from _terminals(config)
    yield from _pins(config)
    yield from _retiming(config)
    yield from _links(config)
    yield from _scenarios(config)


def _repeats(place: str, names: Iterable[str]) -> Faults:
    for name, count in Counter(names).items():
        if count > 1:
            yield place, f'"{name}" is used {count} times. Give each its own name.'


def _unknown(place: str, what: str, names: Iterable[str], known: Collection[str]) -> Faults:
    for name in names:
        if name not in known:
            yield place, f'"{name}" is no {what}. {nearest(name, list(known))}'


def _day_types(place: str, config: Config, names: Iterable[str]) -> Faults:
    for name in names:
        if name not in (EVERY_DAY_TYPE, *config.calendar.names):
            yield place, f'"{name}" is no day type. Choose from: {", ".join(config.calendar.names)}.'


def _terminals(config: Config) -> Faults:
    for terminal in config.terminals:
        place = f'terminals["{terminal.id}"]'
        yield from _repeats(f"{place}.lines", (line.id for line in terminal.lines))
        named_sources = (name for name in terminal.stops if name != EVERY_SOURCE)
        yield from _unknown(f"{place}.stops", "source", named_sources, [source.name for source in config.sources])
        if not terminal.stop_ids:
            yield f"{place}.stops", "it is empty. List the stop ids that the sources use for this terminal."
        yield from _shares(place, terminal)
        for line in terminal.lines:
            if any(a.after_minutes >= b.after_minutes for a, b in pairwise(line.wait_weights)):
                message = "after_minutes must rise from one entry to the next. Reorder them."
                yield f"{_line_place(place, terminal, line)}.wait_weights", message
        if config.job != "rebuild":
            continue
        yield from _slots(place, terminal)
        yield from _passenger_split(place, terminal)
        for line in terminal.lines:
            line_place = _line_place(place, terminal, line)
            yield from _day_types(line_place, config, {**line.current, **line.departures})
            yield from _unknown(f"{line_place}.pinned", "day type", line.pinned, config.calendar.names)
            yield from _line_rules(line_place, terminal, line)
            yield from _line_times(line_place, terminal, line)
            yield from _round_trip(line_place, config, terminal, line)


def _line_place(place: str, terminal: Terminal, line: Line) -> str:
    return f'{place}.lines["{line.id}"]' if line.id != terminal.id else place


def _pins(config: Config) -> Faults:
    line_ids = {terminal.id: [line.id for line in terminal.lines] for terminal in config.terminals}
    for each in config.pins:
        yield from _unknown("pins", "terminal", [each.terminal], line_ids)
        if each.terminal in line_ids:
            yield from _unknown("pins", f'line of "{each.terminal}"', [each.line], line_ids[each.terminal])


def _retiming(config: Config) -> Faults:
    if config.job == "rebuild":
        return
    if config.retime and not any(each.role == "departures" and may_be_feed(each) for each in config.sources):
        yield "retime", 'it moves the trips of a GTFS feed. Add a source with role = "departures" that is one.'
    if config.retime and config.retime.objective != "journeys" and config.mirror_sources:
        yield (
            "retime.objective",
            f'no trip may move, since "{config.mirror_sources[0]}" makes each a feeder too. Set it to "journeys", '
            "which retimes the routes against each other, or choose the feeders with `where`.",
        )
    way_out = "remove [retime]" if config.retime else "set departure_cost and wait_cost_per_hour"
    for key in ("scenarios", "region", "pins"):
        if key in config.model_fields_set:
            yield key, f"it applies only where timetables are rebuilt. Remove it, or {way_out}."


def _slots(place: str, terminal: Terminal) -> Faults:
    start_s, end_s = terminal.window
    if over_s := (end_s - start_s) % terminal.slot_s:
        fix = f'End it at "{format_clock(end_s - over_s)}", or change slot_minutes.'
        yield f"{place}.window", f"it is not a whole number of {terminal.slot_minutes:g}-minute slots. {fix}"
    if terminal.slot_count > _MOST_SLOTS:
        yield f"{place}.window", f"it holds {terminal.slot_count} slots, over {_MOST_SLOTS}. Raise slot_minutes."


def _shares(place: str, terminal: Terminal) -> Faults:
    if (shares := sum(line.share or 0 for line in terminal.lines)) > 1 + 1e-9:
        yield f"{place}.lines", f"the lines' share values add up to {shares:g}. Lower them to 1 or less in all."
    if (shares := sum(terminal.destination_shares.values())) > 1 + 1e-9:
        yield f"{place}.destination_shares", f"they add up to {shares:g}. Lower them to 1 or less in all."


def _passenger_split(place: str, terminal: Terminal) -> Faults:
    takers = [line.id for line in terminal.lines if line.share is None and not line.destinations]
    if len(takers) > 1:
        yield f"{place}.lines", f"{' and '.join(takers)} would each take everyone. Give them a share or destinations."
    for line in terminal.lines:
        if line.share is not None and line.destinations:
            yield f'{place}.lines["{line.id}"]', "it has both share and destinations. Keep one."
    for first, second in combinations(terminal.lines, 2):
        if set(first.destinations) & set(second.destinations) and _waiting_terms(first) != _waiting_terms(second):
            yield (
                f"{place}.lines",
                f"{first.id} and {second.id} share passengers but value their waiting differently. Give both the "
                "same wait_cost_per_hour, wait_weights, max_wait_minutes and unserved_cost.",
            )


def _waiting_terms(line: Line) -> object:
    by_period = [
        (period.window, period.wait_cost_per_hour, period.max_wait_minutes)
        for period in line.periods
        if period.wait_cost_per_hour is not None or period.max_wait_minutes is not None
    ]
    return line.wait_cost_per_hour, line.wait_weights, line.max_wait_minutes, line.unserved_cost, by_period


def _line_rules(place: str, terminal: Terminal, line: Line) -> Faults:
    for key, example in _COST_EXAMPLES.items():
        if key not in line.model_fields_set:
            yield f"{place}.{key}", f"it is missing. Set it here or in [defaults], such as {key} = {example}."
    limits = [("max_wait_minutes", part.max_wait_minutes) for part in line.parts]
    for key, minutes in [*limits, ("max_headway_minutes", line.max_headway_minutes)]:
        if minutes is not None and minutes < terminal.slot_minutes:
            yield f"{place}.{key}", f"{minutes:g} is less than one slot. Raise it, or lower slot_minutes."
    if (line.min_headway_minutes or 0) > (line.max_headway_minutes or float("inf")):
        yield f"{place}.min_headway_minutes", "it is above max_headway_minutes. Change one of them."
    for part in line.parts:
        if part.max_departures is not None and (part.min_departures or 0) > part.max_departures:
            yield f"{place}.min_departures", "it is above max_departures. Change one of them."
    if line.clock_face and 3600 % terminal.slot_s:
        yield f"{place}.clock_face", "it needs slots that divide the hour. Change slot_minutes."


def _round_trip(place: str, config: Config, terminal: Terminal, line: Line) -> Faults:
    """A GTFS feed may give the round trip, which is known only once it has been read."""
    timetables = (source for source in config.sources if source.role == "departures")
    may_have_feed = any(source.format in (None, "gtfs") and not source.columns.time for source in timetables)
    if line.round_trip_minutes is None and (line.fleet or terminal.shared_fleet) and not may_have_feed:
        yield f"{place}.round_trip_minutes", "it is missing. A fleet limit needs to know when each vehicle is back."


def _line_times(place: str, terminal: Terminal, line: Line) -> Faults:
    start_s, end_s = terminal.window
    slots = f"every {terminal.slot_minutes:g} minutes from {format_clock(start_s)} to {format_clock(end_s)}"
    pinned = [("pinned", time_s) for times_s in line.pinned.values() for time_s in times_s]
    for key, time_s in dict.fromkeys([*(("required", time_s) for time_s in line.required), *pinned]):
        if not start_s <= time_s <= end_s or (time_s - start_s) % terminal.slot_s:
            yield f"{place}.{key}", f"{format_clock(time_s)} is not a slot. Slots are {slots}."
        if any(first_s <= time_s <= last_s for first_s, last_s in line.forbidden):
            yield f"{place}.{key}", f"{format_clock(time_s)} is also forbidden. Take it out of one list."
    if any(first_s > last_s for first_s, last_s in line.forbidden):
        yield f"{place}.forbidden", 'a range ends before it starts. For past midnight, write 01:30 as "25:30".'
    for before, after in pairwise(sorted(period.window for period in line.periods)):
        if after[0] < before[1]:
            yield f"{place}.periods", f"two periods overlap at {format_clock(after[0])}. End one as the next starts."
    for period in line.periods:
        first_slot_s = max(start_s, period.window[0] + (start_s - period.window[0]) % terminal.slot_s)
        counted = period.departures or period.min_departures
        if counted and (first_slot_s > end_s or first_slot_s >= period.window[1]):
            yield f"{place}.periods", f"the one from {format_clock(period.window[0])} holds no slot. Slots are {slots}."


def _links(config: Config) -> Faults:
    known = dict.fromkeys(terminal.id for terminal in config.terminals)
    for terminal in config.terminals:
        fed = [line.feeds.terminal for line in terminal.lines if line.feeds]
        yield from _unknown(f'terminals["{terminal.id}"].feeds.terminal', "terminal", fed, known)
    try:
        upstream_first(config.terminals)
    except CycleError as error:
        yield "feeds", f"the links form a cycle: {' -> '.join(error.args[1])}. Remove one of them."


def _scenarios(config: Config) -> Faults:
    terminal_ids = dict.fromkeys(terminal.id for terminal in config.terminals)
    line_ids = dict.fromkeys(line.id for terminal in config.terminals for line in terminal.lines)
    base_faults = set(_terminals(config))
    for scenario in config.scenarios:
        place = f'scenarios["{scenario.name}"]'
        if scenario.name == BASE_SCENARIO:
            yield f"{place}.name", "it names the config as it stands. Choose another name."
        if scenario.lines and scenario.demand_growth:
            yield f"{place}.demand_growth", "it applies to whole terminals. Name terminals and not lines."
        yield from _unknown(f"{place}.terminals", "terminal", scenario.terminals, terminal_ids)
        yield from _unknown(f"{place}.lines", "line", scenario.lines, line_ids)
        changed = apply_scenario(config, scenario)
        if scenario.region:
            yield from _day_types(f"{place}.region", config, {**changed.region.departures, **changed.region.budget})
        yield from ((f"{place}: {fault[0]}", fault[1]) for fault in _terminals(changed) if fault not in base_faults)
