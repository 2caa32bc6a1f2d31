"""The sample region. Its places and its passengers are synthetic."""

from sop_core.sample.writing import write_sample

__all__ = ["write_sample"]
