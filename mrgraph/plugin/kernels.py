"""Compiler settings, in one place."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

from mrgraph.messages import inform

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(**numba_options: Any) -> Callable[[Function], Function]:
    """Compile a function with numba: cached on disk, and free to run beside other threads.

    Applying it imports numba, so keep kernels in a module that is imported where it is needed.
    Give ``fastmath`` only to a kernel that no other kernel calls: one that is called is optimised
    once more for the cache, so the first run would round differently from all later ones.
    """
    import numba

    _announce_compiling()
    # Unless fastmath is set, a function inherits it from whichever caller is compiled first.
    options = {"nogil": True, "error_model": "numpy", "fastmath": False, **numba_options}

    def compile_function(function: Function) -> Function:
        try:
            compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # neither the package nor the home folder can hold a cache
            compiled = numba.njit(**options)(function)
        if saved := getattr(compiled, "_cache", None):  # absent under NUMBA_DISABLE_JIT
            saved.save_overload = partial(_save_if_possible, saved, saved.save_overload)
        compiled.is_mrgraph_kernel = True
        return cast(Function, compiled)

    return compile_function


@cache
def _announce_compiling() -> None:
    """Say once why there is a wait. numba sends this event only for what its cache lacks."""
    from numba.core import event

    class Announcer(event.Listener):
        told = False

        def on_start(self, started: Any) -> None:
            dispatcher = started.data["dispatcher"]
            if self.told or not hasattr(dispatcher, "is_mrgraph_kernel"):
                return
            self.told = True
            afterwards = (
                "Later runs reuse it."
                if dispatcher.stats.cache_path
                else "To keep it for later runs, set NUMBA_CACHE_DIR to a folder you can write to."
            )
            inform(f"Compiling numerical code for this machine: ten seconds or so. {afterwards}")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Announcer())


def _save_if_possible(cache: Any, save: Callable[..., None], *compiled: Any) -> None:
    """A full disk costs only the time of compiling again. numba has no setting for this."""
    try:
        save(*compiled)
    except OSError:
        # The index is written first, and may now point at the code of an earlier version.
        with suppress(OSError):
            Path(cache._cache_file._index_path).unlink()
