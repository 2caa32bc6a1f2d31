"""Departures that a planner has pinned in the report's editor. They stand apart from the lines, to paste in one go."""

import math
from collections.abc import Sequence

from sop_core.config.fields import ClockSeconds, Section, Text
from sop_core.config.terminal import Line, Minutes, Terminal


class Pins(Section):
    """Times that one line must have a departure at, on one day type."""

    terminal: Text
    line: Text
    day_type: Text
    times: tuple[ClockSeconds, ...]
    slot_minutes: Minutes | None = None  # the finer slots that these times need


def with_pins(terminal: Terminal, pins: Sequence[Pins]) -> Terminal:
    """The spelled-out terminal with its own pins on its lines, and with slots that are fine enough for them."""
    own = [each for each in pins if each.terminal == terminal.id]

    def pinned(line: Line) -> Line:
        times_s = dict(line.pinned)
        for each in (each for each in own if each.line == line.id):
            times_s[each.day_type] = tuple(sorted({*times_s.get(each.day_type, ()), *each.times}))
        return line.model_copy(update={"pinned": times_s}) if times_s else line

    slot_s = math.gcd(terminal.slot_s, *(round(60 * each.slot_minutes) for each in own if each.slot_minutes))
    finer = {"slot_minutes": slot_s / 60} if slot_s < terminal.slot_s else {}
    return terminal.model_copy(update={"lines": tuple(map(pinned, terminal.lines)), **finer})
