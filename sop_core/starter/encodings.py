"""Guesses the code page of a text file from the words in its header."""

import re

from sop_core.ingest.vocabulary import fitness_as_arrivals, means
from sop_core.starter.words import HOUR, ROUTE, STOP
from sop_core.tabular.decoding import CODE_PAGES
from sop_core.tabular.rows import Member

_HEAD_BYTES = 2048


def guess_encoding(member: Member) -> str | None:
    """None for Unicode, for what is not text, and where no code page spells more known words than the usual one."""
    head = member.head(_HEAD_BYTES)
    if b"\0" in head or "\ufffd" not in head.decode(errors="replace")[:-1]:
        return None

    def known_words(page: str) -> int:
        cells = set(re.split(r"[,;|\t\r\n]", head.decode(page, errors="replace")))
        return sum(bool(fitness_as_arrivals(cell)) or means(cell, f"{STOP}|{ROUTE}|{HOUR}") for cell in cells)

    best = max(CODE_PAGES, key=known_words)
    return None if best == CODE_PAGES[0] else best
