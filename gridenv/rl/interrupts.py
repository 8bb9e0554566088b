"""Ctrl-C and SIGTERM. A signal that is ignored, or that the caller handles, is left as it is."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator

_ORDINARY = (signal.SIG_DFL, signal.default_int_handler)


@contextlib.contextmanager
def _handling(number: signal.Signals, handler: Callable[..., object]) -> Iterator[None]:
    before = signal.getsignal(number)
    if before not in _ORDINARY or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


def sigterm_as_ctrl_c() -> contextlib.AbstractContextManager[None]:
    return _handling(signal.SIGTERM, signal.default_int_handler)


@contextlib.contextmanager
def deferred_interrupts() -> Iterator[Callable[[], bool]]:
    """Yield a function that says whether a stop was asked for. A second Ctrl-C raises at once."""
    asked = False

    def note(number: int, _frame: object) -> None:
        nonlocal asked
        # One request can arrive as two SIGTERMs: to the process, and to its group.
        if asked and number == signal.SIGINT:
            raise KeyboardInterrupt
        asked = True

    with _handling(signal.SIGINT, note), _handling(signal.SIGTERM, note):
        yield lambda: asked
