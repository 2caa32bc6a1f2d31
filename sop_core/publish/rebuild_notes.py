"""Warnings and assumptions that a reader of a rebuild should know."""

from collections.abc import Iterator, Mapping
from datetime import date

from sop_core.config import Project
from sop_core.config.schema import Config
from sop_core.errors import some_of
from sop_core.notes import Note
from sop_core.publish.advice import FailedTerminal, Rebuild
from sop_core.publish.calendar_notes import calendar_notes
from sop_core.publish.config_notes import config_notes
from sop_core.publish.line_rows import line_notes
from sop_core.publish.outcome_rows import outcome_notes
from sop_core.publish.plan_notes import plan_notes
from sop_core.publish.scenario_rows import scenario_notes
from sop_core.publish.service_notes import service_notes
from sop_core.publish.source_notes import notes_on_lines_in_sources
from sop_core.publish.stop_notes import stop_notes
from sop_core.transit.clock import format_clock
from sop_core.warehouse.database import Connection

_MOSTLY_OUTSIDE = 0.5  # of the passengers
_LINK_MISMATCH = 0.25  # of the recorded passengers; a judgement of what a wrong `share` would look like


def rebuild_notes(
    connection: Connection, project: Project, rebuild: Rebuild, failed: Mapping[str, FailedTerminal]
) -> list[Note]:
    config = project.config
    return [
        *stop_notes(connection, project),
        *notes_on_lines_in_sources(connection, config),
        *outcome_notes(rebuild.outcomes),
        *line_notes(rebuild.lines),
        *calendar_notes(config.calendar, set[date]().union(*rebuild.summaries.values())),
        *_failures(rebuild, failed),
        *scenario_notes(rebuild),
        *_passenger_notes(connection, config),
        *_lost_passengers(connection, config),
        *_solve_notes(connection),
        *plan_notes(rebuild),
        *service_notes(rebuild),
        *config_notes(project),
    ]


def _failures(rebuild: Rebuild, failed: Mapping[str, FailedTerminal]) -> Iterator[Note]:
    for terminal_id, (reason, is_stale) in failed.items():
        kept = " It keeps its last good timetable, marked stale." if is_stale else ""
        yield Note("warning", f"Set aside: {reason}{kept}", terminal_id=terminal_id)


def _passenger_notes(connection: Connection, config: Config) -> Iterator[Note]:
    sql = """select terminal_id, sum(recorded - replaced + fed), sum(before_window + after_window), sum(no_line),
             sum(replaced), sum(fed) from terminal_days group by all order by all"""
    replacing = {
        line.feeds.terminal for each in config.terminals for line in each.lines if line.feeds and line.replaced_routes
    }
    for terminal_id, total, outside, no_line, replaced, fed in connection.execute(sql).fetchall():
        if outside > 1e-6:
            message = f"{outside / total:.1%} of its passengers are ready outside the window, and are not planned for."
            yield Note("warning" if outside > _MOSTLY_OUTSIDE * total else "assumption", message, None, terminal_id)
        if no_line > 1e-3:
            message = f"{no_line / total:.1%} of its passengers take none of its lines. See passenger_counts."
            yield Note("assumption", message, None, terminal_id)
        if fed and not replaced and terminal_id in replacing:
            message = (
                "No arrival has the route of the line that feeds it, so riders may count twice. Set replaces_routes."
            )
            yield Note("warning", message, None, terminal_id)
        if replaced and abs(fed / replaced - 1) > _LINK_MISMATCH:
            message = (
                f"Its links put in {fed:,.0f} passengers for {replaced:,.0f} recorded ones. Check `share` in `feeds`: "
                "riders who board the feeder along its way are not passed on."
            )
            yield Note("warning", message, None, terminal_id)


def _lost_passengers(connection: Connection, config: Config) -> Iterator[Note]:
    late = set(connection.execute("select distinct terminal_id from terminal_days where after_window > 0").fetchall())
    for terminal in config.terminals:
        if terminal.window[0] < config.day_starts and (terminal.id,) in late:
            message = (
                f"Its window opens before day_starts, but a time before {format_clock(config.day_starts)} belongs to "
                f'the day before. To plan those hours, set day_starts = "{format_clock(terminal.window[0])}".'
            )
            yield Note("warning", message, None, terminal.id)
    sql = "select terminal_id, line_id from line_days group by all having sum(list_sum(demand)) = 0 order by all"
    for terminal_id, line_id in connection.execute(sql).fetchall():
        message = (
            f'Line "{line_id}" gets no passengers. Check the window, and that its `destinations` are spelled as in a '
            "mapped `destination` column or in destination_shares."
        )
        yield Note("warning", message, None, terminal_id)


def _solve_notes(connection: Connection) -> Iterator[Note]:
    sql = """select terminal_id, line_id, status, list(service_date order by service_date),
             arg_min(reason, service_date) from line_days where status <> 'optimal' group by all order by all"""
    for terminal_id, line_id, status, dates, reason in connection.execute(sql).fetchall():
        outcome = (
            "is not proved optimal. See its bound in solves." if status == "feasible" else f"is {status}: {reason}"
        )
        yield Note(
            "warning", f'On {some_of(dates)}, the day\'s optimum of line "{line_id}" {outcome}', None, terminal_id
        )
