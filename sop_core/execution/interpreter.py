"""The settings of Python itself, for processes that are ours alone."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def tune_interpreter() -> None:
    """Call it before NumPy is imported."""
    # A run makes millions of small objects and few cycles, so the collector's default pace costs a tenth of its time.
    gc.set_threshold(50_000, 20, 100)
    # A thread that drives DuckDB or a pipe needs the GIL often and briefly, and by default waits 5 ms each time.
    sys.setswitchinterval(0.0002)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our matrices are small, and its idle threads keep a core busy


@contextmanager
def loading_code() -> Iterator[None]:
    """For large imports. What they make is there to stay, so the collector need not look at it, now or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
