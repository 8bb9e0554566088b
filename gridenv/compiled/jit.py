"""Decorators that compile kernels and the functions that they call."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from gridenv.compiled.cache import KernelCache
from gridenv.compiled.pipeline import Pipeline
from gridenv.compiled.waiting import Announcer
from gridenv.errors import GridenvError

Function = TypeVar("Function", bound=Callable[..., Any])

if numba.config.DISABLE_JIT:
    raise GridenvError(
        "NUMBA_DISABLE_JIT is set, but gridenv's kernels run only compiled. Unset it. "
        "To debug them, set NUMBA_BOUNDSCHECK=1 instead."
    )

event.register("numba:compile", Announcer())

# Reordered sums let the loops over households vectorise. A kernel cannot test for NaN under
# these flags: its Python caller does.
_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz", "nnan"},
    "no_cfunc_wrapper": True,
    "pipeline_class": Pipeline,
    # Threads would contend for the reference counts of the arrays that they share. Without counts,
    # a function only borrows its arrays: it can neither make one nor return one.
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    return _cached(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """Like `kernel`, but it keeps the GIL: among threads, getting that back would take longer."""
    return _cached(function, nogil=False)


def owning_kernel(function: Function) -> Function:
    """Like `kernel`, but it counts references, as it must to make an array or to read a handle."""
    return _cached(function, nogil=True, _nrt=True)


def _cached(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(**_OPTIONS | options)(function)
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


def wide(function: Function) -> Function:
    """Let its loops take 8 numbers at a time, on a processor that can. It pays from about 32 on."""
    vars(function)["takes_wide_vectors"] = True
    return function
