"""Writes report.html: one file that needs no network."""

from functools import cache
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from sop_core.report.connection_contents import STATUSES
from sop_core.report.contents import read_contents
from sop_core.report.scripts import joined_modules
from sop_core.report.wording import FILTERS, OUTCOMES, TIMETABLES, VERDICTS, prose, sentence
from sop_core.warehouse.database import Connection

REPORT_FILE = "report.html"


def write_report(connection: Connection, folder: Path) -> None:
    """Writes the report into a folder, from the published tables in the connection's default database."""
    contents, script = read_contents(connection), Markup(joined_modules("static/navigation.js"))
    template = _environment().get_template("report.html")
    page = template.render(contents, script=script, currency=contents["run"].currency or "money units")
    (folder / REPORT_FILE).write_text(page, encoding="utf-8")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(FILTERS, sentence=lambda text: prose(sentence(text)))
    environment.globals.update(inline=_inline, VERDICTS=VERDICTS, TIMETABLES=TIMETABLES, STATUSES=STATUSES)
    environment.globals.update(OUTCOMES=OUTCOMES)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _inline(name: str) -> Markup:
    return Markup(files(__package__).joinpath(name).read_text(encoding="utf-8"))
