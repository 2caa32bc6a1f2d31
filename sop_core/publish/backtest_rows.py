"""What the SQL of the `backtest` table needs. `sop score` uses the same, so its figures are the published ones."""

from collections.abc import Iterable

import polars as pl

import sop_sql
from sop_core.evaluation.queues.kpis import DayScore
from sop_core.planning.region.plan import RegionPlan
from sop_core.publish.schema import published_tables
from sop_core.warehouse.database import Connection, fetch_frame, registered, set_temp_table
from sop_core.warehouse.day_results import kpi_frame


def day_scores_frame(scores: Iterable[tuple[str, DayScore]]) -> pl.DataFrame:
    """A row for each score, from pairs of a terminal's id and a score."""
    scores = list(scores)
    rows = [(terminal_id, each.line_id, each.service_date, each.timetable, each.basis) for terminal_id, each in scores]
    keys = {
        "terminal_id": pl.String,
        "line_id": pl.String,
        "service_date": pl.Date,
        "timetable": pl.String,
        "basis": pl.String,
    }
    return pl.DataFrame(rows, keys, orient="row").hstack(kpi_frame([score.kpis for _, score in scores]))


def describe_fit_lengths(connection: Connection, plan: RegionPlan) -> None:
    """Makes the temporary table of how many days each backtest was fitted to."""
    lengths = [(*key, len(history.fitted)) for key, history in plan.histories.items()]
    set_temp_table(connection, "fit_lengths", "terminal_id varchar, day_type varchar, fit_days integer", lengths)


def backtest_frame(connection: Connection, plan: RegionPlan, scores: Iterable[tuple[str, DayScore]]) -> pl.DataFrame:
    """The rows that the table `backtest` would have for these scores."""
    frame = day_scores_frame(scores)
    day_types = pl.Series([plan.config.calendar.day_type(day) for day in frame["service_date"]], dtype=pl.String)
    describe_fit_lengths(connection, plan)
    columns = ", ".join(f"{each.name}::{each.type} as {each.name}" for each in published_tables()["backtest"].columns)
    with registered(connection, scored_kpis=frame.with_columns(day_type=day_types)):
        return fetch_frame(connection, f"select {columns} from ({sop_sql.read('publish/backtest')})")
