"""Tells whether what was loaded is enough to plan with."""

from sop_core.config.schema import Config
from sop_core.errors import SopError, UsageError, listing
from sop_core.transit.clock import DAY_S, format_clock
from sop_core.transit.days import Summaries
from sop_core.warehouse.database import Connection, scalar
from sop_core.warehouse.doubtful_days import loaded_feeds, spans_by_source

_FILES_SHOWN = 10


def refuse_unreadable_sources(connection: Connection, config: Config) -> None:
    """A mapping that fits none of a source's files is a wrong config. No arrivals at all is a failed run."""
    sql = "select source, role, file, fault, fault_exit_code from source_files order by source_rank, file"
    files = connection.execute(sql).fetchall()
    readable = {source for source, _, _, fault, _ in files if fault is None}
    faults = [
        (role, f'sources["{source}"], {file}: {fault}', code)
        for source, role, file, fault, code in files
        if source not in readable
    ]
    if misfits := [message for _, message, code in faults if code == UsageError.exit_code]:
        raise UsageError(listing("The config does not fit its files", misfits[:_FILES_SHOWN]))
    has_arrivals = any(source.role == "arrivals" for source in config.sources)  # buses alone have none
    if has_arrivals and not any(role == "arrivals" and source in readable for source, role, *_ in files):
        reasons = [message for role, message, _ in faults if role == "arrivals"] or ["the sources have no files left."]
        raise SopError(listing("No arrivals could be read", reasons[:_FILES_SHOWN]))
    _refuse_feeds_without_dates(connection)


def _refuse_feeds_without_dates(connection: Connection) -> None:
    """Where feeds are the only arrivals, there must be a date to plan."""
    feeds = loaded_feeds(connection)
    if all(feed.role != "arrivals" for feed in feeds):
        return
    if scalar(connection, "select exists (from active_records where is_arrival)"):
        return
    spans = spans_by_source((feed.source, feed.service_span) for feed in feeds)
    services = [
        f'sources["{name}"] serves the terminals from {first} to {last}.' for name, (first, last) in spans.items()
    ]
    if max(first for first, _ in spans.values()) > min(last for _, last in spans.values()):
        heading, way_out = "The feeds share no date", "Use feeds that were in force at the same time."
    else:
        heading = "No feeder runs on the dates to plan"
        way_out = "Set first_date and last_date in [calendar] to dates on which it runs."
    raise UsageError("\n".join([f"{heading}:", *(f"  - {service}" for service in services), way_out]))


def refuse_cut_windows(connection: Connection, config: Config) -> None:
    """Where day_starts falls inside a window, its last passengers go to the next day and its last trips look empty."""
    # Records with a service date of their own are not moved. An hour's margin is for the night when clocks go back.
    sql = """select bool_or(time_s < $opens_s and time_s + 86400 < $closes_s) and max(time_s) < $turns_s + 3600
             from active_records where list_contains($stops, stop)"""
    turns_s, faults = config.day_starts + DAY_S, {}
    for terminal in config.terminals:
        opens_s, closes_s = terminal.window
        limits = {"opens_s": opens_s, "closes_s": closes_s, "turns_s": turns_s, "stops": list(terminal.stop_ids)}
        if closes_s > turns_s and scalar(connection, sql, limits):
            faults[terminal.id] = (
                f"its window runs to {format_clock(closes_s)}, but records from {format_clock(config.day_starts)} on "
                f'go to the next day. Set day_starts to a time after "{format_clock(closes_s - DAY_S)}".'
            )
    if faults:
        raise UsageError(listing("The config does not fit its files", by_terminal(faults)))


def terminals_without_records(config: Config, summaries: Summaries) -> dict[str, str]:
    """The reason for each. Raises `UsageError` if that is all of them."""
    reasons = {
        terminal.id: f"its stops ({', '.join(terminal.stop_ids)}) match no arrival record. Check `stops` and the "
        "sources' `where`. `sop init` lists a file's busiest stops."
        for terminal in config.terminals
        if not summaries[terminal.id]
    }
    if len(reasons) == len(config.terminals):
        raise UsageError(listing("No terminal has any arrivals", by_terminal(reasons)))
    return reasons


def files_set_aside(connection: Connection) -> list[str]:
    """Each source file that could not be used, with its reason."""
    files = connection.execute("select file, fault from source_files where fault is not null order by all")
    return [f"{file}: {fault}" for file, fault in files.fetchall()]


def by_terminal(reasons: dict[str, str]) -> list[str]:
    return [f'terminal "{terminal_id}": {reason}' for terminal_id, reason in reasons.items()]
