"""The warnings and assumptions that go with a result."""

from typing import Literal, NamedTuple

Level = Literal["warning", "assumption"]


class Note(NamedTuple):
    """Something that a reader of the results should know, about a source, a terminal or the whole run."""

    level: Level
    message: str
    source: str | None = None
    terminal_id: str | None = None

    def __str__(self) -> str:
        subject = f'Source "{self.source}": ' if self.source else ""
        return (f'Terminal "{self.terminal_id}": ' if self.terminal_id else subject) + self.message
