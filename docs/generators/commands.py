"""The page of commands and flags, from the help of the `sop` command."""

from collections.abc import Iterator
from enum import EnumType
from typing import Any

import typer

from docs.generators.markdown import table
from sop_flows.cli import app

_INTRODUCTION = """\
# Commands

`sop --help` lists the commands, `sop COMMAND --help` describes one, and `sop --version` shows the version.
This page is generated from that help. After a change to a command or a flag, run `make docs`."""


def reference_page() -> str:
    """The whole page, with the commands in the order of the help."""
    sop: Any = typer.main.get_command(app)
    commands = {name: command for name, command in sop.commands.items() if not command.hidden}
    rows = [(f"[`{name}`](#sop-{name})", _paragraphs(command.help)[0]) for name, command in commands.items()]
    parts = [_INTRODUCTION, sop.epilog, table(("command", "what it does"), rows)]
    for name, command in commands.items():
        parts += _section(name, command)
    return "\n\n".join(parts) + "\n"


def _section(name: str, command: Any) -> Iterator[str]:
    yield f"## sop {name}"
    yield from _paragraphs(command.help)
    if rows := [(_written(each), _meaning(each)) for each in command.params if not each.hidden]:
        yield table(("argument or flag", "meaning"), rows)


def _written(parameter: Any) -> str:
    """As one types it, with a word in capitals for each value."""
    if parameter.param_type_name == "argument":
        more = "..." if parameter.nargs == -1 else ""
        return f"`{(parameter.metavar or parameter.name.upper()).strip('[].')}{more}`"
    value = "" if parameter.is_flag else f" {parameter.metavar or parameter.opts[0].strip('-').upper()}"
    return ", ".join(f"`{flag}{value}`" for flag in (*parameter.opts, *parameter.secondary_opts))


def _meaning(parameter: Any) -> str:
    sentences = [parameter.help or ""]
    if isinstance(choices := parameter.type_descriptor.annotation, EnumType):
        sentences.append(f"One of {', '.join(f'`{each.value}`' for each in choices)}.")
    if parameter.required:
        sentences.append("Required.")
    elif parameter.show_default and parameter.default is not None and not isinstance(parameter.default, bool):
        sentences.append(f"By default `{getattr(parameter.default, 'value', parameter.default)}`.")
    return " ".join(sentences).strip()


def _paragraphs(text: str) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in text.split("\n\n")]
