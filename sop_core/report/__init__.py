"""What a planner takes to a meeting, made from the published tables alone."""

from sop_core.report.page import write_report
from sop_core.report.workbook import write_workbook

__all__ = ["write_report", "write_workbook"]
