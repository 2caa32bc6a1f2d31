"""What a planner reads after a run that rebuilds nothing. It has no prices, so it speaks in minutes."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import duckdb

import sop_sql
from sop_core.errors import plural
from sop_core.publish.run_store import DATABASE_FILE
from sop_core.report.rows import Row, fetch_rows, grouped
from sop_core.report.wording import OUTCOMES, figure, sentence, setting
from sop_core.warehouse.database import Connection, scalar

_TITLES = {
    "retime": (
        "Today -> retimed, at the config's terminals. The same vehicles run the same trips. Connections that usually "
        "work there are kept, and others may be lost."
    ),
    "connections": "Today's connections with the feeders. To retime the trips, add a [retime] table to the config.",
}


class Summary(NamedTuple):
    """The table that the run ends with, and the sentences to read beside it."""

    title: str
    rows: list[dict[str, object]]
    doubts: list[str]
    headlines: Sequence[str] = ()  # to read first
    leading_tables: Sequence[tuple[str, list[dict[str, object]]]] = ()  # each with its title
    closing_tables: Sequence[tuple[str, list[dict[str, object]]]] = ()


def connection_summary(published: Path) -> Summary | None:
    """The summary of a published run, or None if it is a rebuild."""
    with duckdb.connect(published / DATABASE_FILE, read_only=True) as connection:
        if (job := scalar(connection, "select job from publication")) == "rebuild":
            return None
        totals = fetch_rows(connection, sop_sql.read("report/connection_totals"))
        journeys = fetch_rows(connection, sop_sql.read("report/journey_totals"))
        if journeys and journeys[0].objective == "journeys":
            title, rows = _journeys_title(journeys[0]), list(map(_journeys_row, journeys))
            beside = {each.day_type: _at_terminals(each) for each in totals if each.usual_connections}
        else:
            title, rows = _TITLES[job], list(map(_row, totals))
            beside = {each.day_type: _on_journeys(each) for each in journeys}
        doubts = [
            *_doubts(connection),
            *_service(connection, beside),
            *_held_still(connection),
            *_for_review(connection),
        ]
        return Summary(title, rows, doubts, _outcomes(connection))


def _journeys_title(total: Row) -> str:
    demand = "your counts" if total.demand == "counted" else "an assumed equal demand between all stops"
    return f"The best retiming found for whole journeys, under {demand}. The same vehicles run the same trips."


def _journeys_row(total: Row) -> dict[str, object]:
    return {
        "day type": total.day_type,
        "verdict": total.verdict,
        "trips moved": f"{total.trips_moved:,} of {total.trips:,}",
        "saves a journey, min": figure(total.saved_min, 2),
        "faster": f"{figure(total.faster_pct)}%",
        "slower": f"{figure(total.slower_pct)}%",
        "lost in 1,000": figure(total.lost_per_1000),
        "connections": f"{total.connections_mended:,} mended, {total.connections_lost:,} lost",
    }


def _at_terminals(total: Row) -> str:
    return (
        f"At the terminals, the mean wait goes from {figure(total.current_wait_min)} to "
        f"{figure(total.proposed_wait_min)} minutes, and the missed connections from {total.current_missed:,} to "
        f"{total.proposed_missed:,}."
    )


def _on_journeys(total: Row) -> str:
    return (
        f"The mean whole journey is {figure(abs(total.saved_min), 2)} minutes "
        f"{'longer' if total.saved_min < 0 else 'shorter'}, and {figure(total.lost_per_1000)} journeys in 1,000 end "
        "over 15 minutes later."
    )


def _outcomes(connection: Connection) -> list[str]:
    """How the adopted retiming has done, the worst day type first."""
    return [
        f"The retiming adopted on {row.adopted_on}, {row.day_type}: {OUTCOMES[row.outcome]}. {sentence(row.detail)}"
        for row in fetch_rows(connection, sop_sql.read("report/running_outcomes"))
    ]


def _doubts(connection: Connection) -> list[str]:
    """Each failed check of a retiming that is only on paper, with its remedy."""
    sql = """select list(distinct day_type order by day_type), detail, remedy
             from verdict_checks semi join (from region_verdicts where verdict = 'on paper') using (day_type)
             where outcome = 'failed' group by all order by min(verdict_checks.rowid)"""
    return [
        f"On paper ({', '.join(days)}): {detail}. {remedy}"
        for days, detail, remedy in connection.execute(sql).fetchall()
    ]


def _service(connection: Connection, beside: Mapping[str, str]) -> list[str]:
    """For each day type on which trips move, its sentence from `beside`, and those on hours, clock faces and spans."""
    sentences = grouped(fetch_rows(connection, sop_sql.read("report/retiming_service")), "day_type")
    return [
        " ".join(filter(None, [f"{name}:", beside.get(name), *(row.sentence for row in rows)]))
        for name, rows in sentences.items()
    ]


def _held_still(connection: Connection) -> list[str]:
    """For each day type on which no trip moves for journeys, the one looser limit that would gain most.

    There is none if `max_changes` leaves changes out, since that may be all that holds the day type still.
    """
    sql = """select retiming_limits.* from retiming_limits
             semi join (from journey_summary where objective = 'journeys' and trips_moved = 0) using (day_type)
             where round(extra_gain_min, 2) > 0 and not exists (from retiming_curve where not is_proposed)
             qualify row_number() over (partition by day_type order by extra_gain_min desc, setting) = 1
             order by retiming_limits.rowid"""
    return [
        f"{row.day_type}: No trip moves. With {row.setting} = "
        f"{'false' if row.setting.startswith('keep_') else setting(row.looser_value)}, moving "
        f"{plural(row.trips_moved, 'trip')} would save {figure(row.extra_gain_min, 2)} minutes a journey."
        for row in fetch_rows(connection, sql)
    ]


def _for_review(connection: Connection) -> list[str]:
    count = scalar(connection, "select count(review) from trip_shifts")
    sentence = f"To review: {count:,} moved trip(s) run once a day or only on some dates. The report lists them."
    return [sentence] if count else []


def _row(total: Row) -> dict[str, object]:
    def change(before: float | None, after: float | None, pattern: str) -> str:
        shown = (before, after) if total.verdict else (before,)
        return " -> ".join(format(value, pattern) for value in shown if value is not None)

    row: dict[str, object] = {
        "day type": total.day_type,
        "connections": total.usual_connections or 0,
        "missed": change(total.current_missed, total.proposed_missed, ","),
        "mean wait, min": change(total.current_wait_min, total.proposed_wait_min, ".2f"),
    }
    if total.verdict is None:
        return row
    gain = f"{total.wait_gain_min or 0:.2f}"
    if total.wait_gain_low_min is not None:
        gain += f" ({total.wait_gain_low_min:.2f} to {total.wait_gain_high_min:.2f} on {total.test_days} unseen days)"
    return row | {
        "saves, min": gain,
        "trips moved": f"{total.trips_moved or 0:,} of {total.trips or 0:,}",
        "verdict": total.verdict,
    }
