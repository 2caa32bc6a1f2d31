"""Warnings and assumptions that a reader of the results should know."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from statistics import median
from zoneinfo import ZoneInfo

from sop_core.config.schema import Config
from sop_core.planning.model import is_coupled
from sop_core.planning.results import Failure
from sop_core.publish.findings import Findings, Note, each_proposal
from sop_core.warehouse.database import Connection

_SILENT_AFTER_DAYS = 7
_LEVEL_SHIFT = 0.3
_MOSTLY_OUTSIDE = 0.5
_NAMES_SHOWN = 5


def gather_notes(connection: Connection, findings: Findings) -> list[Note]:
    """Warnings first."""
    config = findings.project.config
    notes = [
        *file_notes(connection),
        *_silent_sources(connection, config),
        *_failures(findings),
        *_passenger_notes(connection, config),
        *_solve_notes(connection),
        *_history_notes(findings),
        *_proposal_notes(findings),
        *_config_assumptions(config),
    ]
    return sorted(dict.fromkeys(notes), key=lambda note: note.level != "warning")


def _some(names: Sequence[object]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(map(str, names[:_NAMES_SHOWN])) + more


def file_notes(connection: Connection) -> Iterator[Note]:
    sql = "select source, file, reason from ingest_log where status = 'set aside' order by all"
    for source, file, reason in connection.execute(sql).fetchall():
        yield Note("warning", f"{file} was set aside: {reason}", source)
    sql = """select source, sum(rejected), list(file order by file) from ingest_log
             where rejected > 0 and status <> 'set aside' group by all order by all"""
    for source, count, files in connection.execute(sql).fetchall():
        yield Note("warning", f"Rows rejected: {count:,}, in {_some(files)}. See rejected_rows.", source)
    sql = "select source, sum(rows_uncounted) as rows from ingest_log group by all having rows > 0 order by all"
    for source, count in connection.execute(sql).fetchall():
        yield Note("warning", f"Rows with no count: {count:,}. They are left out, so the demand is too low.", source)
    sql = """select source, list(file order by file) from source_files
             where not is_present and not has_current_mapping group by all order by all"""
    for source, files in connection.execute(sql).fetchall():
        yield Note(
            "warning",
            f"The config's stops or mapping changed after {_some(files)} were archived, so they count as they were "
            "read then. Put them back to apply the change, or drop them with `sop forget`.",
            source,
        )
    sql = "select distinct source, unnest(notes) from source_files where fault is null order by all"
    yield from (Note("assumption", note, source) for source, note in connection.execute(sql).fetchall())


def _silent_sources(connection: Connection, config: Config) -> Iterator[Note]:
    sql = """select source, max(last_date) from active_loads
             join (select load_id, max(service_date) as last_date from records group by all) using (load_id)
             group by all"""
    last_dates: dict[str, date] = dict(connection.execute(sql).fetchall())
    today = min(datetime.now(ZoneInfo(config.timezone)).date(), config.calendar.last_date)
    for source in config.sources:
        if source.name not in last_dates:
            yield Note("warning", "It has no record at any terminal's stops. Check `stops` and `where`.", source.name)
        elif (days := (today - last_dates[source.name]).days) > (source.silent_after_days or _SILENT_AFTER_DAYS):
            yield Note(
                "warning",
                f"It may have stopped delivering: its last day is {last_dates[source.name]}, {days:,} days ago. "
                "If that is expected, set silent_after_days on it.",
                source.name,
            )


def _failures(findings: Findings) -> Iterator[Note]:
    stale = {shown.terminal.id for shown in findings.timetables if shown.is_stale}
    for terminal_id, reason in findings.failed_terminals.items():
        kept = " It keeps its last good timetable, marked stale." if terminal_id in stale else ""
        yield Note("warning", f"Set aside: {reason}{kept}", terminal_id=terminal_id)
    for name, plan in findings.scenarios.items():
        if isinstance(plan, Failure):
            yield Note("warning", f'Scenario "{name}" has no result. {plan.reason}')
            continue
        for (terminal_id, _), failure in plan.failures.items():
            yield Note("warning", f'In scenario "{name}", {failure.reason}', terminal_id=terminal_id)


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


def _solve_notes(connection: Connection) -> Iterator[Note]:
    sql = """select terminal_id, line_id, status, list(service_date order by service_date),
             arg_min(reason, service_date) from line_days where status <> 'optimal' group by all order by all"""
    for terminal_id, line_id, status, dates, reason in connection.execute(sql).fetchall():
        outcome = (
            "is not proved optimal. See its bound in solves." if status == "feasible" else f"is {status}: {reason}"
        )
        yield Note("warning", f'On {_some(dates)}, the day\'s optimum of line "{line_id}" {outcome}', None, terminal_id)


def _history_notes(findings: Findings) -> Iterator[Note]:
    for (terminal_id, day_type), history in findings.plan.histories.items():
        if history.left_out:
            message = (
                f"Left out of the {day_type} fit as broken or partial: {_some(list(history.left_out))}. See history."
            )
            yield Note("warning", message, None, terminal_id)
        if not history.kept:
            yield Note("warning", f"No {day_type} is left to learn from, so none is proposed.", None, terminal_id)
        if len(history.scored) > 1:
            surveys = findings.surveys[terminal_id]
            early, late = (median(surveys[day].passengers for day in days) for days in (history.trial, history.scored))
            if early and abs(late / early - 1) > _LEVEL_SHIFT:
                message = (
                    f"A {day_type} had {early:,.0f} passengers on the earlier days and {late:,.0f} on the later ones. "
                    "If that lasts, set [calendar] first_date so that the fit forgets the earlier level."
                )
                yield Note("warning", message, None, terminal_id)


def _proposal_notes(findings: Findings) -> Iterator[Note]:
    for terminal, day_type, proposal in each_proposal(findings.plan):
        yield from (Note("warning", f"{day_type}: {note}", None, terminal.id) for note in proposal.final.notes)
    for day_type, allotment in findings.plan.allotments.items():
        for (terminal_id, line_id), count in allotment.final.departures.items():
            fitted = findings.plan.proposals.get((terminal_id, day_type))
            if fitted and len(fitted.final.proposed[line_id]) != count:
                message = f"Its lines' parts of the {day_type} budget do not fit together, so they share their total."
                yield Note("warning", message, None, terminal_id)


def _config_assumptions(config: Config) -> Iterator[Note]:
    for terminal in config.terminals:
        for line in terminal.lines:
            if line.share is not None and line.share < 1:
                message = f'Line "{line.id}" is assumed to take {100 * line.share:g}% of the arrivals at all hours.'
                yield Note("assumption", message, None, terminal.id)
            if line.feeds:
                message = (
                    f'It gets {100 * line.feeds.share:g}% of the riders of the proposal for line "{line.id}" of '
                    f'"{terminal.id}". The two are planned in sequence, not jointly optimal, and its gain assumes '
                    "that this proposal is adopted."
                )
                yield Note("assumption", message, None, line.feeds.terminal)
        if is_coupled(terminal) and len(terminal.lines) > 1:
            message = "Its lines are planned together, but each trade-off curve is of one line on its own."
            yield Note("assumption", message, None, terminal.id)
