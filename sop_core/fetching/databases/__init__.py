"""Databases as sources: reading one, and keeping a copy of its rows by day."""
