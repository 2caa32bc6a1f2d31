"""Lays sheets out as a page to print, which needs no network and no script."""

from collections.abc import Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from sop_core.paper.editions import Edition

TITLES = {"timetables": "Public timetables", "departures": "Departure sheets", "vehicles": "Vehicles' days"}


def printable_page(kind: str, editions: Sequence[Edition], heading: str | None, origin: str) -> str:
    """Each sheet starts a page, under the `heading` and above the sentence on its `origin`."""
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = environment.get_template("sheets.html")
    return template.render(kind=kind, title=TITLES[kind], editions=editions, heading=heading, origin=origin)
