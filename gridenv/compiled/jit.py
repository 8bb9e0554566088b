"""Decorators that compile kernels and the functions that they call."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from gridenv.compiled.cache import KernelCache, cache_root
from gridenv.compiled.pipeline import Pipeline
from gridenv.errors import GridenvError

Function = TypeVar("Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise GridenvError(
        "NUMBA_DISABLE_JIT is set, but gridenv's kernels run only compiled. Unset it. "
        "To debug them, set NUMBA_BOUNDSCHECK=1 instead."
    )

# Reordered sums let the loops over households vectorise. A kernel cannot test for NaN under
# these flags: its Python caller does.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz", "nnan"},
    "no_cfunc_wrapper": True,
    "pipeline_class": Pipeline,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return _cached(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """Like `kernel`, but it keeps the GIL: among threads, getting that back would take longer."""
    return _cached(function, nogil=False)


def _cached(function: Function, nogil: bool) -> Function:
    dispatcher = numba.njit(nogil=nogil, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def entry_point(function: Function, *arguments: Any) -> Function:
    """A kernel's code for the types of these arguments. It must never be given others."""
    dispatcher: Any = function
    return cast(Function, dispatcher.compile(tuple(map(numba.typeof, arguments))))


def noinline(function: Function) -> Function:
    """Compile a function that only other compiled functions call. It is never inlined."""
    compile_ = numba.njit(no_cpython_wrapper=True, forceinline=False, **_OPTIONS)
    return cast(Function, compile_(function))


def inline(function: Function) -> Function:
    """Like `noinline`, but always inlined, so that constant arguments remove its branches."""
    compile_ = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(Function, compile_(function))


def disjoint(function: Function) -> Function:
    """Promise that what this function writes through one row, it reaches through no other.

    LLVM then drops its overlap checks, which cost as much as a loop over 20 homes.
    """
    vars(function)["rows_are_disjoint"] = True
    return function


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why the first call is slow."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        ours = str(compilation.data["dispatcher"].py_func.__module__).startswith("gridenv.")
        if ours and not self.announced:
            self.announced = True
            kept = "kept for later runs" if cache_root() else "not kept: set NUMBA_CACHE_DIR"
            print(f"gridenv: compiling kernels, which can take minutes ({kept})", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        """numba requires both hooks."""


event.register("numba:compile", _Announcer())
