"""Groups notes by kind, and fits them on a screen. It goes by their words alone, so a new note needs no entry here."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from enum import IntEnum

from sop_core.errors import some_of
from sop_core.news.standing import names_in, wording

# Judgements, from the notes of the sample region and the public data.
_LEAST_LIKENESS = 0.85  # of two notes' words, which may differ in a day type or a plural
_SCREEN_CHARACTERS = 1000  # longer than this, each kind keeps only its finding and its first remedy
_KINDS_SHOWN = 6
_NAMES_SHOWN = 3

_OPENING = re.compile(r'((?:Source|Terminal) ".*?": )?(?:([a-z][\w-]*(?: [\w-]+)?): (?=[A-Z]))?')  # and a day type
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")
_LOSS = re.compile(r"set aside|not published|no GTFS feed was written|has no result|not scored", re.IGNORECASE)
_VERBS = (
    "add|ask|check|choose|correct|decide|drop|give|keep|lift|list|lower|make|map|mend|move|name|open|plan|put|raise"
    "|remove|replace|save|set|start|try|use|write"
)
_ORDER = re.compile(rf"(?:{_VERBS}) (?!aside)", re.IGNORECASE)
_ADVICE = re.compile(rf"(?:If|To|Unless|Until|For|Where)\b.*, (?:{_VERBS}) ")


class Need(IntEnum):
    """What a note asks of its reader, the most pressing first."""

    LOSS = 0  # a part of the result is missing
    ACTION = 1
    CHOICE = 2  # an action, if something is so
    NOTHING = 3


@dataclass(frozen=True)
class Kind:
    """Notes that say the same of different terminals, lines, files or day types."""

    notes: list[str]

    @property
    def need(self) -> Need:
        return Need.LOSS if _LOSS.search(self._sentences[0]) else min(map(_need_of, self._sentences))

    @property
    def _sentences(self) -> list[str]:
        return _SENTENCE_END.split(self.notes[0])

    def whole(self) -> str:
        return self.notes[0] + self._others()

    def brief(self) -> str:
        """The finding and the most pressing remedy. The reason for a loss is never cut."""
        finding, *rest = self._sentences
        if self.need is Need.LOSS or not rest:
            return self.whole()
        return f"{finding} {min(rest, key=_need_of)}{self._others()}"

    def _others(self) -> str:
        if len(self.notes) == 1:
            return ""
        # The first name that varies tells them apart: a terminal, or else a file or a line.
        names = (dict.fromkeys(each) for each in zip(*map(names_in, self.notes), strict=False))
        day_types = dict.fromkeys(filter(None, (_split(note)[0] for note in self.notes)))
        varying = (next((each for each in names if len(each) > 1), {}), day_types)
        places = "; ".join(some_of(each, _NAMES_SHOWN) for each in varying if len(each) > 1)
        return f" [{len(self.notes):,} like this{': ' * bool(places)}{places}]"


def by_kind(notes: Iterable[str]) -> list[Kind]:
    """The most pressing kind first, and otherwise in the order given."""
    kinds: dict[tuple[str, ...], Kind] = {}
    first_like: dict[tuple[str, ...], tuple[str, ...]] = {}
    for note in dict.fromkeys(notes):
        words = tuple(wording(_split(note)[1]).split())
        if words not in first_like:
            first_like[words] = next((each for each in kinds if _are_alike(each, words)), words)
        kinds.setdefault(first_like[words], Kind([])).notes.append(note)
    return sorted(kinds.values(), key=lambda kind: kind.need)


def on_one_screen(warnings: Sequence[str], said_below: Iterable[str] = ()) -> list[str]:
    """A line for each of the most pressing kinds of a run's warnings, and a last one if anything is left out.

    Args:
        warnings: Warnings that the table `notes` holds.
        said_below: The lines that follow on the screen. A warning whose finding is in one of them is left to it.
    """
    findings = [line.partition(": ")[2].partition(". ")[0] for line in said_below if line.startswith(" ")]
    unsaid = [each for each in warnings if not any(finding and finding in each for finding in findings)]
    kinds = by_kind(unsaid)
    lines = [kind.whole() for kind in kinds]
    if len(lines) > _KINDS_SHOWN or sum(map(len, lines)) > _SCREEN_CHARACTERS:
        losses = sum(kind.need is Need.LOSS for kind in kinds)
        lines = [kind.brief() for kind in kinds[: min(max(_KINDS_SHOWN, losses), 3 * _KINDS_SHOWN)]]
    if set(lines) != set(unsaid or warnings):
        hidden = sum(len(kind.notes) for kind in kinds[len(lines) :])
        more = f"Of those, {hidden:,} {'is' if hidden == 1 else 'are'} of kinds that are not shown. " * bool(hidden)
        lines.append(f"{len(warnings):,} in all. {more}The report and the table notes have each in full.")
    return lines


def _split(note: str) -> tuple[str | None, str]:
    """Its day type if it starts with one, and its message."""
    opening = _OPENING.match(note)
    return (opening[2], note[opening.end() :]) if opening else (None, note)


def _need_of(sentence: str) -> Need:
    return Need.ACTION if _ORDER.match(sentence) else Need.CHOICE if _ADVICE.match(sentence) else Need.NOTHING


def _are_alike(one: Sequence[str], other: Sequence[str]) -> bool:
    matcher = SequenceMatcher(None, one, other, autojunk=False)
    return matcher.quick_ratio() >= _LEAST_LIKENESS and matcher.ratio() >= _LEAST_LIKENESS
