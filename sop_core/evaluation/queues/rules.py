"""Checks any timetable against the config's rules, in seconds, and says in a planner's words what is broken."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sop_core.config.by_time import clock_face_spans_s
from sop_core.config.terminal import Line, Terminal
from sop_core.transit.clock import format_clock
from sop_core.transit.rules import Breach, CountRule, Departures, GapRule, HoldRule, RepeatRule, Rule, find_breaches

_INSTANT_S = 0.5  # less than any two clock times lie apart
_ROUNDING_MIN = 1e-6


class BrokenRule(NamedTuple):
    """A rule that a timetable breaks. `rule` is its key in the config, and `lines` are those that it binds."""

    rule: str
    lines: tuple[str, ...]
    detail: str


def terminal_rules(terminal: Terminal, day_type: str, *, with_clock_face: bool = True) -> list[Rule]:
    """Every rule on a terminal's departures. A maximum wait is not among them, since it depends on who comes."""
    rules: list[Rule] = []
    for line in terminal.lines:
        rules += [*_count_rules(terminal, line, day_type), *_spacing_rules(terminal, line)]
        if line.clock_face and with_clock_face:
            rules += [RepeatRule("clock_face", line.id, *span_s, 3600) for span_s in clock_face_spans_s(terminal, line)]
    if terminal.shared_fleet:
        away_s = {line.id: _seconds(line.round_trip_minutes or 0) for line in terminal.lines}
        rules.append(HoldRule("shared_fleet", away_s, terminal.shared_fleet))
    if terminal.berths:
        held_s = _seconds(terminal.berth_minutes or terminal.slot_minutes)
        rules.append(HoldRule("berths", {line.id: held_s for line in terminal.lines}, terminal.berths))
    return rules


def broken_rules(departures_s: Departures, rules: Sequence[Rule]) -> list[BrokenRule]:
    """The rules that these departures break. A rule is passed over if it binds a line whose times are not given."""
    known = (rule for rule in rules if all(line_id in departures_s for line_id in rule.lines))
    return [BrokenRule(each.rule.name, each.rule.lines, _in_words(each)) for each in find_breaches(departures_s, known)]


def broken_max_wait(line: Line, longest_wait_min: float) -> BrokenRule | None:
    """The line's maximum wait, if a simulated wait passes the most that any part of the day allows."""
    limit_min = max(part.max_wait_minutes or 0 for part in line.parts)
    if line.max_wait_minutes is None or not longest_wait_min > limit_min + _ROUNDING_MIN:
        return None
    detail = f"someone waits {longest_wait_min:.0f} minutes, and the limit is {limit_min:g}"
    return BrokenRule("max_wait_minutes", (line.id,), detail)


def _seconds(minutes: float) -> float:
    return round(minutes * 60, 3)


def _count_rules(terminal: Terminal, line: Line, day_type: str) -> Iterator[CountRule]:
    own, close_s = (line.id,), terminal.window[1]
    for part in line.parts:
        if isinstance(part, Line):
            first_s, last_s, fixed = terminal.window[0], float(close_s), part.departures_on(day_type)
        else:
            first_s, fixed = part.window[0], part.departures
            last_s = close_s if part.window[1] >= close_s else part.window[1] - _INSTANT_S
        if fixed is not None:
            yield CountRule("departures", own, first_s, last_s, fixed, fixed)
        if part.min_departures:
            yield CountRule("min_departures", own, first_s, last_s, least=part.min_departures)
        if part.max_departures is not None:
            yield CountRule("max_departures", own, first_s, last_s, most=part.max_departures)
    if line.span_s:
        yield CountRule("keep_span", own, terminal.window[0], line.span_s[0], least=1)
        yield CountRule("keep_span", own, line.span_s[1], close_s, least=1)
    yield from (CountRule("required", own, time_s, time_s, least=1) for time_s in line.required_on(day_type))
    yield from (CountRule("forbidden", own, *window, most=0) for window in line.forbidden)


def _spacing_rules(terminal: Terminal, line: Line) -> Iterator[Rule]:
    yield HoldRule("vehicles_per_slot", {line.id: _INSTANT_S}, line.vehicles_per_slot)
    if line.fleet and line.round_trip_minutes:
        yield HoldRule("fleet", {line.id: _seconds(line.round_trip_minutes)}, line.fleet)
    if line.min_headway_minutes:
        yield HoldRule("min_headway_minutes", {line.id: _seconds(line.min_headway_minutes)}, 1)
    if line.max_headway_minutes:
        yield GapRule("max_headway_minutes", line.id, _seconds(line.max_headway_minutes), terminal.window)


def _in_words(breach: Breach) -> str:
    first, last = format_clock(breach.first), format_clock(breach.last + _INSTANT_S / 2)
    when = f"at {first}" if first == last else f"from {first} to {last}"
    match breach.rule:
        case CountRule(least=least) if least and breach.found < least:
            return f"it has {_departures(breach.found)} {when}, and needs {least}"
        case CountRule(most=most):
            return f"it has {_departures(breach.found)} {when}, and may have {most or 'none'}"
        case HoldRule(name="min_headway_minutes"):
            return f"the departures at {first} and {last} are too close"
        case HoldRule(most=most):
            return f"the departures {when} need {breach.found:g} at once, and the limit is {most}"
        case GapRule(longest=longest_s):
            return f"nothing leaves for {breach.found / 60:g} minutes {when}, and the limit is {longest_s / 60:g}"
        case RepeatRule():
            return f"{first} and {last} do not have the same departures"


def _departures(count: float) -> str:
    return f"{count:g} departure{'' if count == 1 else 's'}"
