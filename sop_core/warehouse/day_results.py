"""The stored demand, optimum and KPIs of each day."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import ArrayLike

from sop_core.config.terminal import Terminal
from sop_core.evaluation.queues.kpis import Kpis
from sop_core.planning.proposals.hindsight import SolvedLineDay
from sop_core.transit.days import DayKey, Floats
from sop_core.warehouse.database import Connection, append, registered

_KEY = {"terminal_id": pl.String, "line_id": pl.String, "service_date": pl.Date}
_PLAN = {"status": pl.String, "cost": pl.Float64, "bound": pl.Float64, "method": pl.String, "reason": pl.String}
_SECTION = pa.struct({"load": pa.float64(), "from_stop_id": pa.string(), "to_stop_id": pa.string()})
_NOTHING = np.empty(0)


def stored_fingerprints(connection: Connection) -> dict[DayKey, str]:
    rows = connection.execute("select terminal_id, service_date, fingerprint from terminal_days").fetchall()
    return {(terminal_id, day): fingerprint for terminal_id, day, fingerprint in rows}


def drop_days(connection: Connection, keys: Sequence[DayKey]) -> None:
    if keys:
        with registered(connection, dropped=pl.DataFrame(keys, schema=["terminal_id", "service_date"], orient="row")):
            for table in ("terminal_days", "line_days", "line_day_kpis"):
                connection.execute(f"delete from {table} where (terminal_id, service_date) in (from dropped)")


def save_days(connection: Connection, counts: pl.DataFrame, results: Sequence[tuple[Terminal, SolvedLineDay]]) -> None:
    """Stores some days' results. `counts` holds the rows of `terminal_days`."""
    if not results:
        return
    append(connection, "terminal_days", counts)
    rows = [
        (terminal.id, day.line_id, day.service_date, *day.plan[:5], terminal.window[0], terminal.slot_s)
        for terminal, day in results
    ]
    frame = pl.DataFrame(rows, {**_KEY, **_PLAN, "first_slot_s": pl.Int32, "slot_length_s": pl.Int32}, orient="row")
    days = [day for _, day in results]
    frame = frame.with_columns(
        *(pl.when(pl.col(name).is_finite()).then(name) for name in ("cost", "bound")),
        demand=_lists([day.demand for day in days]),
        departures_s=_lists([day.hindsight.departures_s if day.hindsight else _NOTHING for day in days]),
        boardings=_lists([day.hindsight.boardings if day.hindsight else _NOTHING for day in days]),
        current_s=_lists([day.current.departures_s if day.current else _NOTHING for day in days]),
        current_boardings=_lists([day.current.boardings if day.current else _NOTHING for day in days]),
    )
    if any(day.current_busiest for day in days):
        sections = [[each._asdict() for each in day.current_busiest] for day in days]
        frame = frame.with_columns(current_busiest=pl.Series(pa.array(sections, pa.large_list(_SECTION))))
    append(connection, "line_days", frame)

    kpis = {
        (terminal.id, day.line_id, day.service_date, name): result.kpis
        for terminal, day in results
        for name, result in (("hindsight", day.hindsight), ("current", day.current))
        if result
    }
    keys = pl.DataFrame(list(kpis), {**_KEY, "timetable": pl.String}, orient="row")
    append(connection, "line_day_kpis", keys.hstack(kpi_frame(list(kpis.values()))))


def kpi_frame(kpis: Sequence[Kpis]) -> pl.DataFrame:
    """A row for each, with NULL in place of NaN."""
    figures = np.fromiter(chain.from_iterable(kpis), float).reshape(-1, len(Kpis._fields))
    return pl.DataFrame(dict(zip(Kpis._fields, figures.T, strict=True)), nan_to_null=True)


def _lists(arrays: Sequence[Floats]) -> pl.Series:
    offsets: ArrayLike = np.cumsum([0, *map(len, arrays)])
    return pl.Series(pa.LargeListArray.from_arrays(offsets, np.concatenate(arrays)))
