"""Warns of the stops that a rebuild's config names, and that no source has. A mistyped id silently loses riders."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cache

from sop_core.config import Project
from sop_core.config.terminal import Terminal
from sop_core.errors import UnreadableFile, some_of
from sop_core.notes import Note
from sop_core.warehouse.database import Connection
from sop_core.warehouse.source_feeds import source_feeds


def stop_notes(connection: Connection, project: Project) -> Iterator[Note]:
    config = project.config

    @cache
    def recorded() -> set[tuple[str, str]]:
        sql = """select distinct source, stop from records join active_loads using (load_id)
                 union
                 select distinct source, destination from records join active_loads using (load_id)
                 where role = 'along_line'"""
        return set(connection.execute(sql).fetchall())

    @cache
    def listed_in_feeds() -> set[tuple[str, str]]:
        """A feed's bay is no mistake for having no departure."""
        stops: set[tuple[str, str]] = set()
        for name, feed in source_feeds(connection, project).items():
            with suppress(UnreadableFile):  # another note gives the reason
                stops |= {(name, stop_id) for stop_id in feed.schedule(calling_at=feed.stop_ids).stops}
        return stops

    def is_in(stop_id: str, source_names: Collection[str]) -> bool:
        return any((name, stop_id) in known() for known in (recorded, listed_in_feeds) for name in source_names)

    at_terminals = [source.name for source in config.sources if source.role != "along_line"]
    along_lines = [source.name for source in config.sources if source.role == "along_line"]
    names_ends = any(each.columns.alightings or each.columns.destination for each in map(config.source, along_lines))
    for terminal in config.terminals:
        # A terminal whose only stop has no record is set aside, with that reason.
        stop_ids = terminal.stop_ids if len(terminal.stop_ids) > 1 else ()
        if unknown := [each for each in stop_ids if not is_in(each, _naming(terminal, each, at_terminals))]:
            message = (
                f"No source has a record at its stop {_quoted(unknown)}. If that is mistyped, the riders and the "
                "departures at the real stop are not counted. Correct it in `stops`, and check the sources' `where`."
            )
            yield Note("warning", message, None, terminal.id)
        for line in terminal.lines if along_lines else ():
            ways = [sorted(way, key=way.__getitem__) for way in (line.later_stops, line.return_stops)]
            # Nobody boards at the end of a way, so only records of where people get off can name it.
            later_ids = dict.fromkeys(each for way in ways for each in (way if names_ends else way[:-1]))
            if unknown := [each for each in later_ids if not is_in(each, along_lines)]:
                message = (
                    f'No source along line "{line.id}" has a record at its stop {_quoted(unknown)}. If that is '
                    "mistyped, the riders at the real stop are not counted. Correct it in later_stops or return_stops."
                )
                yield Note("warning", message, None, terminal.id)


def _naming(terminal: Terminal, stop_id: str, source_names: Collection[str]) -> list[str]:
    """The sources in which the terminal looks for the stop."""
    return [name for name in source_names if stop_id in terminal.stops_in(name)] or [*terminal.stops]


def _quoted(stop_ids: Collection[str]) -> str:
    return some_of(f'"{each}"' for each in stop_ids)
