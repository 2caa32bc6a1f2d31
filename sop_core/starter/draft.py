"""A table of the config while it is being guessed, and its text."""

import json
import re
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from sop_core.config.source import UNDECIDED, Source
from sop_core.starter.questions import Ask, Keys, Question

_COMMENT_COLUMN = 44


@dataclass(frozen=True)
class Setting:
    """One line. An offered one is commented out, and an open one must be decided before a run."""

    key: tuple[str, ...]
    value: object
    comment: str = ""
    state: Literal["set", "offered", "open"] = "set"

    def __str__(self) -> str:
        # Without these keys a run would go on and count wrongly, so they get a value that it refuses.
        is_blocked = self.state == "open" and (self.key[0] == "where" or self.key == ("columns", "passengers"))
        line = f"{'.'.join(map(_key, self.key))} = {_value(UNDECIDED if is_blocked else self.value)}"
        line = line if is_blocked or self.state == "set" else f"# {line}"
        return f"{line:<{_COMMENT_COLUMN - 2}}  {comment(self.comment)}" if self.comment else line


class TripColumns(NamedTuple):
    """The names of the columns in a table of counts by route, trip and stop."""

    trip: str
    boardings: str
    alightings: str | None
    direction: str | None


class OwnLine(NamedTuple):
    """A route that is planned from the boardings at all its stops."""

    id: str
    first_stop: str
    later_stops: dict[str, float]  # the minutes to each
    starting_share: float  # of its trips, those that start at the first stop


@dataclass
class Draft:
    """The lines of one table, and what its reader should be warned of."""

    settings: list[Setting] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    stamps: list[str] = field(default_factory=list)  # some times as written, whose offsets hint at the time zone
    has_dated_columns: bool = False  # the counts lie in a column for each date
    questions: list[Question] = field(default_factory=list)  # not yet put
    repeats: list[Keys] = field(default_factory=list)  # each makes one more source of the same files
    stop_names: dict[str, str] = field(default_factory=dict)  # by id
    is_vague: bool = False  # no name says that it counts people, or at which stop
    has_stand_in_dates: bool = False
    are_rows_vehicles: bool = False  # each count is of one vehicle at one stop
    trip_columns: TripColumns | None = None
    own_line: OwnLine | None = None

    @property
    def has_count(self) -> bool:
        return any(each.key == ("columns", "passengers") and each.state != "offered" for each in self.settings)

    @property
    def is_open(self) -> bool:
        return any(setting.state == "open" for setting in self.settings)

    def copy(self) -> "Draft":
        return replace(self, settings=[*self.settings], warnings=[*self.warnings], questions=[*self.questions])

    def state(self, key: str, value: object, comment: str = "") -> None:
        self.settings.append(Setting(_parts(key), value, comment))

    def guess(self, key: str, value: object, why: str) -> None:
        self.state(key, value, f"guess: {why}")

    def offer(self, key: str, value: object, when: str) -> None:
        self.settings.append(Setting(_parts(key), value, when, "offered"))

    def accept(self, key: str) -> None:
        """Turns an offered line into a guess."""
        self.settings = [
            replace(each, state="set", comment=f"guess: {each.comment}") if each.key == _parts(key) else each
            for each in self.settings
        ]

    def doubt(self, question: Question) -> None:
        """Marks a guess that a person at a terminal is asked about."""
        self.questions.append(question)
        self.warnings.append(question.warning)

    def leave_open(self, question: Question, stand_in: object, why: str) -> None:
        """Marks a choice without which a run is refused. `stand_in` serves to find the busiest stops."""
        self.settings.append(Setting(_parts(question.key), stand_in, f"DECIDE: {why}", "open"))
        self.doubt(question._replace(warning=f"A run will refuse this source until you decide: {why}."))

    def put_questions(self, ask: Ask | None) -> None:
        while ask and self.questions:
            question = self.questions.pop(0)
            if (keys := question.put(ask)) is not None:
                self.answer(question, keys)

    def answer(self, question: Question, keys: Keys) -> None:
        self.questions = [each for each in self.questions if each is not question]
        self.warnings.remove(question.warning)
        self.change(keys, "your answer")

    def change(self, keys: Keys, why: str) -> None:
        """Sets each key in place of the line that it has, or takes that line out if its value is None."""
        for key, value in keys.items():
            at = next((no for no, each in enumerate(self.settings) if each.key == _parts(key)), len(self.settings))
            self.settings[at : at + 1] = [] if value is None else [Setting(_parts(key), value, why)]

    def has(self, key: str) -> bool:
        """Whether the key has a line, even one that is commented out."""
        return any(setting.key == _parts(key) for setting in self.settings)

    def get(self, key: str) -> Any:
        return next((each.value for each in self.settings if each.key == _parts(key) and each.state == "set"), None)

    def source(self, path: str = "*") -> Source:
        """With open settings as they stand, which is good enough to find the busiest stops."""
        keys: dict[str, Any] = {"name": "draft", "path": path}
        for setting in self.settings:
            if setting.state != "offered":
                holder = keys.setdefault(setting.key[0], {}) if len(setting.key) > 1 else keys
                holder[setting.key[-1]] = setting.value
        return Source.model_validate(keys)

    def lines(self) -> list[str]:
        return list(map(str, self.settings))


def _parts(key: str) -> tuple[str, ...]:
    return tuple(key.split(".", 1))  # what follows the first point may be a column's name, with points of its own


def _key(part: str) -> str:
    return part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else _value(part)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def comment(text: str) -> str:
    """Text from a file must not end the comment and become a key."""
    return "# " + re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", " ", text)
