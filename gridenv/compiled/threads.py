"""Spreads independent work over the cores.

Kernels release the GIL and run on Python's own threads. numba's own thread pools are avoided:
OpenMP kills a forked child, and the workqueue aborts when two callers meet. Work is never summed
across threads, so results do not depend on their number.
"""

import contextlib
import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

import numba
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_PREFIX = "gridenv-"
_helper = threading.local()


def thread_count() -> int:
    """Every available core, or NUMBA_NUM_THREADS."""
    return int(numba.config.NUMBA_NUM_THREADS)


def in_shares(work: Callable[[int, int], Result], count: int, least: int) -> list[Result]:
    """Call `work(start, stop)` on shares of range(count), each of at least `least` items."""
    shares = min(thread_count(), count // least)
    # A worker that waited on its own pool could wait for ever.
    if shares < 2 or threading.current_thread().name.startswith(_PREFIX):
        return [work(0, count)]
    head_start = least // 4  # the caller is already at work while the others wake
    edges = [0, *(head_start + (count - head_start) * k // shares for k in range(1, shares + 1))]
    pool = _pool(os.getpid())
    abandoned: list[bool] = []
    others = [pool.submit(_help, work, edges[k], edges[k + 1], abandoned) for k in range(1, shares)]
    try:
        return [work(0, edges[1]), *(future.result() for future in others)]
    finally:
        abandoned.append(True)


def _help(
    work: Callable[[int, int], Result], start: int, stop: int, abandoned: list[bool]
) -> Result:
    _helper.abandoned = abandoned
    return work(start, stop)


def raise_if_abandoned() -> None:
    """End a helping thread's work once its caller has left, as on Ctrl-C."""
    if getattr(_helper, "abandoned", None):
        raise CancelledError


def map_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`[function(item) for item in items]` on every core."""

    def call(item: Item) -> Result:
        raise_if_abandoned()
        return function(item)

    shares = in_shares(lambda start, stop: list(map(call, items[start:stop])), len(items), 1)
    return [result for share in shares for result in share]


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """On a busy machine, BLAS's waiting threads make small products tens of times slower."""
    with _libraries().limit(limits=1, user_api="blas"):
        yield


@functools.cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController()


@functools.cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool a process: a forked child inherits its parent's pool but not the threads."""
    return ThreadPoolExecutor(thread_count(), thread_name_prefix=f"{_PREFIX}{process_id}")
