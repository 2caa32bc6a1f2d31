"""Finds the values that are still marked as guesses of `sop init`. The mark is a comment, which TOML passes over."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sop_core.config.schema import PRICE_KEYS
from sop_core.config.terminal import Line, Terminal

_WALK_KEY = "transfer_minutes"
_MARK = re.compile(r"#\s*guess:", re.IGNORECASE)
_VALUE = re.compile(rf"""(\b(?:{"|".join([*PRICE_KEYS, _WALK_KEY])})["']?\s*=\s*)[-+0-9_.eE]+""")


@dataclass(frozen=True)
class Guesses:
    """The keys that `sop init` guessed and nobody has confirmed, wherever they are inherited."""

    keys: frozenset[tuple[str, str | None, str]] = frozenset()  # terminal id, line id for a price, and the key

    def has_walk(self, terminal: Terminal) -> bool:
        return (terminal.id, None, _WALK_KEY) in self.keys

    def prices(self, terminal: Terminal, line: Line) -> list[str]:
        return [key for key in PRICE_KEYS if (terminal.id, line.id, key) in self.keys]


def find_guesses(text: str, terminals: tuple[Terminal, ...]) -> Guesses:
    """The guesses in a valid config. Each marked number is read as `true`, so the parser finds its table."""
    rows = text.split("\n")
    marked = tomllib.loads("\n".join(_VALUE.sub(r"\1true", row) if _MARK.search(row) else row for row in rows))
    tables = zip(terminals, marked.get("terminals", ()), strict=True)
    return Guesses(frozenset(key for each, table in tables for key in _keys(each, marked.get("defaults", {}) | table)))


def _keys(terminal: Terminal, table: Mapping[str, Any]) -> Iterator[tuple[str, str | None, str]]:
    if table.get(_WALK_KEY) is True:
        yield terminal.id, None, _WALK_KEY
    for line, own in zip(terminal.lines, table.get("lines") or [{}], strict=True):
        yield from ((terminal.id, line.id, key) for key in PRICE_KEYS if own.get(key, table.get(key)) is True)
