"""Questions to the published tables: any read-only SQL, or a named query."""

from sop_core.analytics.querying import query

__all__ = ["query"]
