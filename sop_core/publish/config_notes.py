"""Notes on what the config assumes, and on settings that may not mean what their writer thinks."""

from collections.abc import Iterator

from sop_core.config import Project
from sop_core.config.terminal import Line, Terminal
from sop_core.evaluation.queues.streams import is_coupled
from sop_core.notes import Level, Note
from sop_core.planning.proposals.line_rules import slots_covering, slots_within
from sop_core.transit.clock import DAY_S, format_clock

_NOTABLE_ROUNDING = 0.1


def config_notes(project: Project) -> Iterator[Note]:
    lines = ((terminal, line) for terminal in project.config.terminals for line in terminal.lines)
    if guessed := list(dict.fromkeys(key for each in lines for key in project.guessed.prices(*each))):
        yield Note(
            "warning",
            f"Still marked as a guess of `sop init`: {' and '.join(guessed)}. The prices decide the number of "
            "departures and every saving. Put in your own, and remove the comment.",
        )
    for terminal in project.config.terminals:
        if is_coupled(terminal) and len(terminal.lines) > 1:
            message = "Its lines are planned together, but each trade-off curve is of one line on its own."
            yield Note("assumption", message, None, terminal.id)
        for line in terminal.lines:
            yield from _riders(terminal, line)
            yield from _rounded_rules(terminal, line)
            yield from _times_past_midnight(terminal, line)


def _riders(terminal: Terminal, line: Line) -> Iterator[Note]:
    if line.share is not None and line.share < 1:
        message = f'Line "{line.id}" is assumed to take {100 * line.share:g}% of the arrivals at all hours.'
        yield Note("assumption", message, None, terminal.id)
    if line.feeds:
        message = (
            f'It gets {100 * line.feeds.share:g}% of the riders of the proposal for line "{line.id}" of '
            f'"{terminal.id}". The two are planned in sequence, not jointly optimal, and its gain assumes '
            "that this proposal is adopted."
        )
        yield Note("assumption", message, None, line.feeds.terminal)


def _rounded_rules(terminal: Terminal, line: Line) -> Iterator[Note]:
    rules = {
        "max_headway_minutes": (line.max_headway_minutes, slots_within),
        "min_headway_minutes": (line.min_headway_minutes, slots_covering),
        "round_trip_minutes": ((line.fleet or terminal.shared_fleet) and line.round_trip_minutes, slots_covering),
    }
    for key, (minutes, to_slots) in rules.items():
        if minutes and abs((kept := to_slots(terminal, minutes) * terminal.slot_minutes) - minutes) > 1e-6:
            level: Level = "warning" if abs(kept / minutes - 1) > _NOTABLE_ROUNDING else "assumption"
            message = (
                f'On {terminal.slot_minutes:g}-minute slots, {key} = {minutes:g} of line "{line.id}" acts as {kept:g}. '
                "To keep it exactly, choose slot_minutes that divide it."
            )
            yield Note(level, message, None, terminal.id)


def _times_past_midnight(terminal: Terminal, line: Line) -> Iterator[Note]:
    start_s, end_s = terminal.window
    listed_s = (time_s for times_s in line.current.values() for time_s in times_s)
    if meant_s := [time_s for time_s in listed_s if time_s < start_s and time_s + DAY_S <= end_s]:
        message = (
            f'"{format_clock(meant_s[0])}" in `current` of line "{line.id}" is before the window, and is not counted. '
            f'If it is after midnight, write "{format_clock(meant_s[0] + DAY_S)}".'
        )
        yield Note("warning", message, None, terminal.id)
