"""Writes report.html: one file that needs no network."""

from contextlib import suppress
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemBytecodeCache, PackageLoader, StrictUndefined
from jinja2.bccache import Bucket
from markupsafe import Markup

from sop_core.fingerprints import text_digest
from sop_core.report.connection_contents import STATUSES
from sop_core.report.contents import read_contents, read_run
from sop_core.report.scripts import joined_modules
from sop_core.report.wording import FILTERS, TIMETABLES, VERDICTS
from sop_core.warehouse.database import Connection

REPORT_FILE = "report.html"
_STAMPS = ("started", "run_ids", "day_changes", "line_changes", "underlined")


def write_report(connection: Connection, folder: Path) -> None:
    """Writes the report into a folder, from the published tables in the connection's default database."""
    write_page(read_contents(connection), folder)


def write_page(contents: dict[str, Any], folder: Path) -> None:
    """The part of that which needs no database."""
    script = Markup(joined_modules("static/navigation.js"))
    template = _environment().get_template("report.html")
    page = template.render(contents, script=script, currency=contents["run"].currency or "money units")
    (folder / REPORT_FILE).write_text(page, encoding="utf-8")


def stamps(connection: Connection) -> dict[str, str]:
    """The parts of the page that name the run, by their names, for a run in which no departure has changed."""
    run, macros = read_run(connection), _environment().get_template("stamps.html").module
    return {name: getattr(macros, name)(run) for name in _STAMPS}


class _CompiledTemplates(FileSystemBytecodeCache):
    """Kept beside Python's own bytecode, where that can be written. A damaged file only costs time."""

    def __init__(self) -> None:
        here = Path(__file__)
        # Jinja watches a template's text, but not the settings that this file gives it.
        super().__init__(str(here.parent / "__pycache__"), f"%s.{text_digest(here.read_text('utf-8'))[:8]}.jinja")

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):  # unpickling a damaged file can raise anything
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        bytecode_cache=_CompiledTemplates(),
    )
    environment.filters.update(FILTERS)
    environment.globals.update(inline=_inline, VERDICTS=VERDICTS, TIMETABLES=TIMETABLES, STATUSES=STATUSES)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _inline(name: str) -> Markup:
    return Markup(files(__package__).joinpath(name).read_text(encoding="utf-8"))
