"""The wait for a kernel to compile: the user is told of it, and only one process does the work."""

import contextlib
import functools
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from numba.core import event

from gridenv.compiled.cache import cache_root

Function = TypeVar("Function", bound=Callable[..., Any])

_POLL_SECONDS = 0.05
_LONGEST_WAIT = 120.0  # seconds. The other process may have been suspended


class Announcer(event.Listener):  # type: ignore[misc]
    """Says once why the first call is slow."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        if str(compilation.data["dispatcher"].py_func.__module__).startswith("gridenv."):
            self.announce()

    def on_end(self, compilation: Any) -> None:
        """numba requires both hooks."""

    @classmethod
    def announce(cls) -> None:
        if not cls.announced:
            cls.announced = True
            kept = "kept for later runs" if cache_root() else "not kept: set NUMBA_CACHE_DIR"
            print(f"gridenv: compiling kernels, which can take minutes ({kept})", file=sys.stderr)


# Each is told a large kernel's name, and whether it has devices, when the cache lacks that kernel.
listeners: list[Callable[[str, bool], None]] = []


def large(name: str) -> Callable[[Function], Function]:
    """Mark a kernel that takes seconds to compile, and give it a name for users."""

    def mark(kernel: Function) -> Function:
        dispatcher: Any = kernel
        compile_ = dispatcher.compile

        def compile_in_turn(types: Any) -> Any:
            file = dispatcher._cache.file_for(types, dispatcher.targetctx.codegen())
            if types in dispatcher.overloads or (file and os.path.exists(file)):  # noqa: PTH110
                return compile_(types)
            has_devices = "DeviceTables" in str(types)
            Announcer.announce()
            _say_once(f"gridenv: compiling {name}{', with devices' * has_devices}")
            for listener in listeners:
                listener(name, has_devices)
            with _turn(file) if file else contextlib.nullcontext():
                return compile_(types)  # it loads the file, if another process has written it

        dispatcher.compile = compile_in_turn
        return kernel

    return mark


@functools.cache
def _say_once(line: str) -> None:
    print(line, file=sys.stderr)


@contextlib.contextmanager
def _turn(file: Path) -> Iterator[None]:
    """Wait while another process compiles this file. Where locks fail, both compile it."""
    lock = file.with_suffix(".lock")
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError, ImportError):
            if _wait_for(held.enter_context(lock.open("a")).fileno()):
                held.callback(_remove, lock)
        yield


def _remove(lock: Path) -> None:
    with contextlib.suppress(OSError):
        lock.unlink()


def _wait_for(descriptor: int) -> bool:
    """Returns whether it got the lock."""
    import fcntl  # Windows has none

    deadline = time.monotonic() + _LONGEST_WAIT
    while time.monotonic() < deadline:
        with contextlib.suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        time.sleep(_POLL_SECONDS)
    return False
