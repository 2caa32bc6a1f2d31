"""Tells a new warning from one that stood in the run before, though its figures move from night to night."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sop_core.notes import Note

# A judgement: 3 rejected rows that become 8 are the same trouble, and 3 that become 3,000 are another.
_GROWTH_THAT_IS_NEW = 10
_DATE = r"\d{4}-\d\d-\d\d"
_PART = re.compile(
    rf"""(?P<moving>{_DATE}\ to\ {_DATE} | \d+:\d\d(?::\d\d)?)  # a span of dates grows by itself
       | (?P<name>"[^"]*" | [^\s,(]*\w\.[A-Za-z]\w+ | {_DATE})  # a line or a source, a file, or a date
       | -?(?P<figure>\d+(?:,\d{{3}})*(?:\.\d+)?)""",
    re.VERBOSE,
)
_LIST = re.compile(r"#(?:(?:, | and )#)*(?: more)?")


class _Gist(NamedTuple):
    """A warning taken apart."""

    subject: tuple[str | None, str | None, str]  # its source, its terminal, and its words without names and figures
    names: frozenset[str]
    largest_figure: float

    def covers(self, other: "_Gist") -> bool:
        has_grown = other.largest_figure >= _GROWTH_THAT_IS_NEW * max(self.largest_figure, 1)
        return other.names <= self.names and not has_grown


def new_warnings(now: Sequence[Note], before: Iterable[Note]) -> list[Note]:
    """Those with other words, with a file, date or line that is named for the first time, or with a tenfold figure."""
    stood = defaultdict(list)
    for gist in map(_gist, before):
        stood[gist.subject].append(gist)
    gists = zip(now, map(_gist, now), strict=True)
    return [note for note, gist in gists if not any(each.covers(gist) for each in stood[gist.subject])]


def wording(message: str) -> str:
    """Its words, with a # for each name, date or figure, and for each list of them."""
    return _LIST.sub("#", _PART.sub("#", message))


def names_in(message: str) -> list[str]:
    """The lines, sources, files and single dates that it names."""
    return [part["name"] for part in _PART.finditer(message) if part["name"]]


def _gist(note: Note) -> _Gist:
    parts = _PART.finditer(note.message)
    return _Gist(
        (note.source, note.terminal_id, wording(note.message)),
        frozenset(names_in(note.message)),
        max((float(part["figure"].replace(",", "")) for part in parts if part["figure"]), default=0),
    )
