"""Spreads independent work over the cores, and keeps BLAS from doing so too.

Kernels release the GIL and run on Python's own threads. numba's own thread pools are avoided:
OpenMP kills a forked child, and the workqueue aborts when two callers meet. Work is never summed
across threads, so results do not depend on their number.
"""

import contextlib
import functools
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar

import numba
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_PREFIX = "gridenv-"
PIECES = 5  # of a share of long work: enough to even out the threads
COPIED_PER_THREAD = 100_000  # numbers
_helper = threading.local()


def thread_count() -> int:
    """Every available core, or NUMBA_NUM_THREADS."""
    return int(numba.config.NUMBA_NUM_THREADS)


def in_shares(
    work: Callable[[int, int], Result], count: int, least: int, most_pieces: int = 1
) -> list[Result]:
    """Call `work(start, stop)` on pieces of range(count). A thread is worth `least` items.

    Each thread has a share of up to `most_pieces`. One that has finished takes from the ends of the
    others' shares, since cores that also serve other work differ in speed.
    """
    threads = min(thread_count(), count // least)
    # A worker that waited on its own pool could wait for ever.
    if threads < 2 or threading.current_thread().name.startswith(_PREFIX):
        return [work(0, count)]
    each = min(count // least // threads, most_pieces)
    edges = _edges(count, least, threads, each)
    shares = [deque(range(k * each, k * each + each)) for k in range(threads)]
    results: dict[int, Result] = {}
    abandoned: list[bool] = []

    def serve(own: int) -> None:
        for take in (shares[own].popleft, *(share.pop for share in shares)):
            while not abandoned:
                try:
                    k = take()
                except IndexError:
                    break
                try:
                    results[k] = work(edges[k], edges[k + 1])
                except BaseException:
                    for share in shares:  # so that the error need not wait for the rest
                        share.clear()
                    raise

    pool = _pool(os.getpid())
    others = [pool.submit(_help, serve, k, abandoned) for k in range(1, threads)]
    try:
        serve(0)
        # With a short piece left for last, the caller seldom sleeps, and so need not be woken.
        last = [work(edges[-1], count)] if edges[-1] < count else []
        for future in others:
            future.result()
    finally:
        abandoned.append(True)
    return [results[k] for k in range(threads * each)] + last


@functools.lru_cache(maxsize=64)
def _edges(count: int, least: int, threads: int, each: int) -> tuple[int, ...]:
    """Of `each` pieces for every thread, which halve, so that the threads finish together."""
    sizes = [2 ** max(k - 1, 0) for k in reversed(range(each))] * threads
    head_start = least // 4  # the caller is already at work while the others wake
    left_for_last = least // 2 if each > 1 else 0
    spare = count - head_start - left_for_last - len(sizes)  # beyond one item for each piece
    ends = enumerate(itertools.accumulate(sizes), 1)
    return (0, *(head_start + k + spare * end // sum(sizes) for k, end in ends))


def _help(serve: Callable[[int], None], share: int, abandoned: list[bool]) -> None:
    _helper.abandoned = abandoned
    serve(share)


def raise_if_abandoned() -> None:
    """End a helping thread's work once its caller has left, as on Ctrl-C."""
    if getattr(_helper, "abandoned", None):
        raise CancelledError


def copy_in_shares(values: NDArray[Any], into: NDArray[Any]) -> None:
    """`into[:] = values`, for arrays with the same number of axes."""

    def copy(start: int, stop: int) -> None:
        into[start:stop] = values[start:stop] if len(values) > 1 else values

    in_shares(copy, len(into), max(COPIED_PER_THREAD * len(into) // max(into.size, 1), 1))


def map_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`[function(item) for item in items]` on every core."""

    def call(item: Item) -> Result:
        raise_if_abandoned()
        return function(item)

    shares = in_shares(
        lambda start, stop: list(map(call, items[start:stop])), len(items), 1, PIECES
    )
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
