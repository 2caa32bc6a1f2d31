"""Planning beyond one line: a budget shared over a region, and lines that share a terminal."""

from sop_core.region.budget import Allocation, BudgetTooSmall, CurvePoint, share_budget

__all__ = ["Allocation", "BudgetTooSmall", "CurvePoint", "share_budget"]
