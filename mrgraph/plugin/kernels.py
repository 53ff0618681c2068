"""Compiler settings, in one place."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**numba_options: Any) -> Callable[[Function], Function]:
    """Compile a function with numba: cached on disk, and free to run beside other threads.

    Applying it imports numba, so keep kernels in a module that is imported where it is needed.
    Give ``fastmath`` only to a kernel that no other kernel calls: one that is called is optimised
    once more for the cache, so the first run would round differently from all later ones.
    """
    import numba

    # Unless fastmath is set, a function inherits it from whichever caller is compiled first.
    options = {"nogil": True, "error_model": "numpy", "fastmath": False, **numba_options}

    def compile_function(function: Function) -> Function:
        try:
            compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the package nor the home folder can hold a cache
            return cast(Function, numba.njit(**options)(function))
        if cache := getattr(compiled, "_cache", None):  # absent under NUMBA_DISABLE_JIT
            cache.save_overload = partial(_save_if_possible, cache, cache.save_overload)
        return cast(Function, compiled)

    return compile_function


def _save_if_possible(cache: Any, save: Callable[..., None], *compiled: Any) -> None:
    """A full disk costs only the time of compiling again. numba has no setting for this."""
    try:
        save(*compiled)
    except OSError:
        # The index is written first, and may now point at the code of an earlier version.
        with suppress(OSError):
            Path(cache._cache_file._index_path).unlink()
