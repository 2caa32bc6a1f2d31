"""GTFS, GTFS-ride and TIDES, which need no column mapping."""

from sop_core.ingest.standards.dispatch import detect_standard, files_read, read_standard

__all__ = ["detect_standard", "files_read", "read_standard"]
