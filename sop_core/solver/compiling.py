"""How every compiled function is built: cached on disk, and without the GIL."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from sop_core.solver.caching import cached_njit

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

# Sums over days may be reordered, so that they use vector instructions. Infinities keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "nsz"}, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """Compile a function that allocates arrays."""
    return _cached(function, **_OPTIONS)


def compiled_loop(function: Function) -> Function:
    """Compile a function that Python calls, and that allocates nothing. It compiles sooner than one that does."""
    return _cached(function, **_OPTIONS, _nrt=False)


def _cached(function: Function, **options: Any) -> Function:
    # Numba's cache watches only the function's own file, and would keep stale code after a change to one it calls.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    return cast(Function, _without_literals(cached_njit(**options)(function)))


def compiled_inner(function: Function) -> Function:
    """Compile an inner loop, which allocates nothing. Counting references to its arrays would cost more than it."""
    return cast(Function, _without_literals(numba.njit(**_OPTIONS, _nrt=False, no_cpython_wrapper=True)(function)))


def _without_literals(dispatcher: Any) -> Any:
    """Keep Numba from compiling a further copy for each constant that a caller's variable starts from."""
    if numba.config.DISABLE_JIT:
        return dispatcher
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: template(tuple(map(numba.types.unliteral, types)), named)
    return dispatcher


def _digest_of_compiled_sources() -> str:
    folder = Path(__file__).parent
    sources = (path.read_bytes() for path in sorted(folder.rglob("*.py")))
    relevant = (source for source in sources if b"@compiled" in source or b"np.dtype(" in source)
    return hashlib.sha256(b"".join(relevant)).hexdigest()[:8]


_SOURCE_DIGEST = _digest_of_compiled_sources()
