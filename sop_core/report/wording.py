"""How figures, times and codes read on the page. Each function is a filter of the templates."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from markupsafe import Markup

from sop_core.errors import plural
from sop_core.transit.clock import format_clock

NO_FIGURE = "\N{EN DASH}"
_CODE = re.compile(r"(?<!\w)`([^`\n]+)`")
VERDICTS = {
    "adopt": "Adopt",
    "on paper": "On paper",
    "keep current": "Keep today's",
    "too little history": "Too little history",
    "no current timetable": "Nothing to compare",
    "stale": "Stale timetable",
}
OUTCOMES = {
    "holds": "the gain holds",
    "smaller": "the gain is smaller than promised",
    "gone": "the gain is gone",
    "unclear": "the gain is not yet clear",
    "too early": "it is too early to tell",
    "not compared": "it cannot be compared",
}
TIMETABLES = {
    "current": "Today",
    "current_as_run": "Today, as run",
    "current_evened": "Today, evened out",
    "proposed": "Proposed",
    "even_headway": "Even headways",
    "even_load": "Even loads",
    "meet_feeders": "Meet the feeders",
    "hindsight": "Hindsight (cannot be run)",
}


def figure(value: float | None, decimals: int = 1) -> str:
    return NO_FIGURE if value is None else f"{value:z,.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def count(value: float | None) -> str:
    """A mean of whole things keeps its fraction, if it has one."""
    return figure(value).removesuffix(".0")


def money(value: float | None) -> str:
    """Whole units, unless that would hide much of the amount."""
    return count(value) if value is not None and abs(value) < 10 else figure(value, 0)


def signed(text: str) -> str:
    """A figure that is a change, with a plus where it has no minus and is not nothing."""
    return f"+{text}" if text[0].isdigit() and text.strip("0.,") else text


def setting(value: float | None) -> str:
    """A number of the config, as the user gave it."""
    return NO_FIGURE if value is None else f"{value:,.10g}"


def percent(share: float) -> str:
    """Whole percent. What happens at all is never 0%."""
    return "under 1%" if 0 < share < 0.01 else f"{figure(100 * share, 0)}%"


def prose(text: str | None) -> Markup:
    """A message of the run, with the keys and commands that it has in backticks set as code."""
    parts = _CODE.split(text or "")
    return Markup().join(Markup("<code>{}</code>").format(part) if no % 2 else part for no, part in enumerate(parts))


def sentence(text: str) -> str:
    """The text with a capital and a full stop. A config key at its start stays as it is written."""
    is_key = "_" in text.partition(" ")[0]
    return (text if is_key else text[:1].upper() + text[1:]).rstrip(".") + "."


class Hour(NamedTuple):
    label: str
    proposed: list[tuple[str, bool]]  # minutes, and whether the departure is new in this run
    current: str


@cache
def _minutes(after_hour_s: int) -> str:
    return format_clock(after_hour_s)[3:]


def hours(proposed_s: Sequence[int], added_s: Sequence[int], current_s: Sequence[int]) -> list[Hour]:
    """A row for each hour from the first departure to the last. Today's times, often as run, lose their seconds."""
    used = [time_s // 3600 for time_s in (*proposed_s, *current_s)]
    span = range(min(used, default=0), max(used, default=-1) + 1)
    proposed: dict[int, list[tuple[str, bool]]] = {hour: [] for hour in span}
    current: dict[int, list[str]] = {hour: [] for hour in span}
    added = Counter(added_s)
    for time_s in proposed_s:
        proposed[time_s // 3600].append((_minutes(time_s % 3600), added[time_s] > 0))
        added[time_s] -= 1
    for time_s in current_s:
        current[time_s // 3600].append(f"{time_s // 60 % 60:02}")
    return [Hour(f"{hour:02}", proposed[hour], " ".join(current[hour])) for hour in span]


FILTERS = {
    each.__name__: each
    for each in (figure, count, money, signed, setting, plural, percent, prose, sentence, hours, format_clock)
}
