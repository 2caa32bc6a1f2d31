"""What the page shows of the scenarios and the margin."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import sop_sql
from sop_core.config.schema import BASE_SCENARIO
from sop_core.report.rows import Row, fetch_rows, grouped
from sop_core.warehouse.database import Connection


@dataclass(frozen=True)
class BoardPage:
    """One day type's scenarios, its best steps at the margin, and its curve of waiting against cost."""

    summary: list[Row] = field(default_factory=list)
    scenario_lines: list[Row] = field(default_factory=list)
    margin: list[Row] = field(default_factory=list)
    curve: list[Row] = field(default_factory=list)

    @property
    def today(self) -> Row | None:
        """Today's totals, if they are of all the lines."""
        today, base = self.summary[:2] or (None, None)
        return today if today and base and today.lines == base.lines and today.mean_wait_min is not None else None

    def chart_data(self) -> dict[str, Any]:
        """Only the base and the shares of today's total are marked. Another scenario may have a curve of its own."""
        plans = (
            row for row in self.summary if row.scenario == BASE_SCENARIO or row.wait_change_by_total_min is not None
        )
        return {
            "curve": [
                [round(row.operating_cost, 2), round(row.mean_wait_min, 3), round(row.unserved, 2)]
                for row in self.curve
            ],
            "today": self.today and [self.today.operating_cost, self.today.mean_wait_min],
            "plans": [
                [row.scenario, row.operating_cost, row.mean_wait_min] for row in plans if row.mean_wait_min is not None
            ],
        }


def board_pages(connection: Connection) -> defaultdict[str, BoardPage]:
    """By day type."""
    summaries, lines, margins, curves = (
        grouped(fetch_rows(connection, sql), "day_type")
        for sql in (
            "from scenario_summary",
            sop_sql.read("report/scenario_lines"),
            sop_sql.read("report/margin"),
            "from service_curve where mean_wait_min is not null order by operating_cost",
        )
    )
    return defaultdict(
        BoardPage, {name: BoardPage(rows, lines[name], margins[name], curves[name]) for name, rows in summaries.items()}
    )
