"""The scenarios beside today, as a run ends with them."""

from sop_core.errors import some_of
from sop_core.report.rows import Row, fetch_rows, grouped
from sop_core.warehouse.database import Connection

_TITLE = "Scenarios beside today. Each plans its departures anew, so its wait includes the gain from better times."
_BY_TOTAL = '"From the total alone" compares it with the same scenario at 100%.'
_NO_MINUTES = "Where arrival_minutes fails, riders are taken to come evenly, and that gain is only on paper."
_WHERE = "`sop query scenario_changes` gives the lines and periods."
NOTABLE_UNSERVED = 0.05  # passengers a day: the least that one decimal shows


def scenario_tables(connection: Connection) -> list[tuple[str, list[dict[str, object]]]]:
    """A titled table, or none. It has only as many day types as it takes to show each scenario once."""
    changed = fetch_rows(connection, "from scenario_summary where not is_as_base")
    rows, shown, others = list[Row](), set[str](), list[str]()
    for day_type, (today, base, *scenarios) in grouped(changed, "day_type").items():
        if names := {each.scenario for each in scenarios} - shown:
            rows += [today, base, *scenarios]
            shown |= names
        elif scenarios:
            others.append(day_type)
    if not rows:
        return []
    title = [_TITLE]
    if any(row.wait_change_by_total_min is not None for row in rows):
        title.append(_BY_TOTAL)
    if any("arrival_minutes" in (row.failed_checks or "") for row in rows):
        title.append(_NO_MINUTES)
    if others:
        title.append(f"The table scenario_summary also has {some_of(others)}.")
    has_unserved = any((row.unserved or 0) >= NOTABLE_UNSERVED for row in rows)
    return [(" ".join([*title, _WHERE]), [_row(row, has_unserved) for row in rows])]


def _row(row: Row, has_unserved: bool) -> dict[str, object]:
    return {
        "day type": row.day_type,
        "scenario": row.scenario,
        "departures": _with_change(row.departures, row.departures_change, "+,.0f"),
        "vehicles": _with_change(row.vehicles, row.vehicles_change, "+,.0f"),
        "operating cost": _with_change(row.operating_cost, row.operating_cost_change_pct, "+.1f", "%"),
        "mean wait, min": None if row.mean_wait_min is None else f"{row.mean_wait_min:.2f}",
        "against today (95%)": _interval(row.wait_change_min, row.wait_change_low_min, row.wait_change_high_min),
        "from the total alone": _interval(
            row.wait_change_by_total_min, row.wait_change_by_total_low_min, row.wait_change_by_total_high_min
        ),
        "unserved": f"{row.unserved:,.1f}" if has_unserved and row.unserved is not None else None,
        "where": row.largest_changes,
        "failed checks": row.failed_checks,
        "remark": _remark(row),
    }


def _remark(row: Row) -> str | None:
    """The warnings above the table give each note in full."""
    if row.basis is None:
        return "unknown" if row.is_today else "no result"
    remarks = {
        "worked-out schedule": row.is_today and row.compared_with == "current_scheduled",
        "not tested": not row.is_today and row.basis == "fitted",
        f"{row.lines_compared} of {row.lines} lines compared": 0 < row.lines_compared < row.lines,
        "a limit does not bind": row.has_idle_limit,
    }
    return ", ".join(text for text, applies in remarks.items() if applies) or None


def _with_change(value: float | None, change: float | None, pattern: str, unit: str = "") -> str | None:
    if value is None:
        return None
    return f"{value:,.0f}" + (f" ({change:{pattern}}{unit})" if change and abs(change) > 1e-6 else "")


def _interval(mean: float | None, low: float | None, high: float | None) -> str | None:
    if mean is None:
        return None
    return f"{mean:+z.2f}" + ("" if low is None or high is None else f" ({low:+z.2f} to {high:+z.2f})")
