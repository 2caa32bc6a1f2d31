"""Reading source files into records."""

from sop_core.ingest.inputs import find_inputs
from sop_core.ingest.reading import read_file
from sop_core.ingest.records import Batch, Scope

__all__ = ["Batch", "Scope", "find_inputs", "read_file"]
