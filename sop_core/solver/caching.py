"""Keeps Numba's compiled code on disk where it can. A cache that is damaged or cannot be written only costs time."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])
_LONGEST_WAIT_S = 60


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache of one function, in which a file that cannot be read counts as a file that is not there."""

    @property
    def lock_path(self) -> Path:
        return Path(self.cache_path, f"{self._impl.filename_base}.lock")

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        try:
            # Numba's own method first loads all that compiling needs, which takes longer than all our kernels do.
            rtsys.initialize(target_context)
            return self._load_overload(signature, target_context)
        except Exception:  # unpickling a damaged file can raise anything
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, signature: Any, compiled_code: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled_code)


def _compile_once(compile_or_load: Callable[[Any], Any], lock_path: Path, signature: Any) -> Any:
    """Waits for another process that is compiling the function, which is sooner done than starting anew."""
    # Numba's lock comes first, or two threads could each hold the one that the other wants.
    with global_compiler_lock, ExitStack() as stack:
        with suppress(OSError, NotImplementedError):  # also a wait that is too long, or a disk that has no locks
            stack.enter_context(FileLock(lock_path, timeout=_LONGEST_WAIT_S))
        return compile_or_load(signature)


def cached_njit(**options: Any) -> Callable[[Function], Function]:
    """A decorator like `numba.njit(cache=True)`, which also works without a usable cache."""

    def decorate(function: Function) -> Function:
        dispatcher = numba.njit(**options)(function)
        with suppress(RuntimeError):  # no folder is writable, so each process compiles for itself
            dispatcher._cache = _ForgivingCache(function)
            dispatcher.compile = partial(_compile_once, dispatcher.compile, dispatcher._cache.lock_path)
        return cast(Function, dispatcher)

    return decorate
