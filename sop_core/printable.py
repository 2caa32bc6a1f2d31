"""Users' text for a terminal, a message or Markdown, each of which would otherwise obey what is in it."""

import re

# Also the marks that reorder text, with which one name can pass for another.
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
_MARKUP = re.compile(r"(?i)[\\`*\[\]<&|~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.|^[-+=>]")


def printable(text: str) -> str:
    """The text with each control character spelled out, as in `\\x1b`. Line feeds stay."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def on_one_line(text: str) -> str:
    """As `printable`, for a name or a cell, in which a line feed is spelled out too."""
    return printable(text).replace("\n", "\\n")


def as_markdown_text(text: str) -> str:
    """One line of Markdown in which no renderer sees markup, HTML or a link."""
    escaped = _MARKUP.sub(r"\\\g<0>", printable(" ".join(text.split())))
    return re.sub(r"^(\d+)([.)])", r"\1\\\2", escaped)  # or else it would start a numbered list
