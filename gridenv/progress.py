"""Progress bars, which are redrawn often in a terminal and seldom in a log."""

import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Never

if TYPE_CHECKING:
    from tqdm import tqdm

_QUIET_SECONDS = 3.0
_TERMINAL_SECONDS, _LOG_SECONDS = 0.1, 10.0  # between two drawings; a log keeps them all


def is_terminal() -> bool:
    """Whether standard error is one, and not a log."""
    return bool(sys.stderr and sys.stderr.isatty())


def progress_bar(
    description: str, total: float | None = None, unit: str = "it", **options: Any
) -> "tqdm[Never]":
    """On standard error, and gone when it closes. `options` are tqdm's."""
    from tqdm import tqdm  # `import gridenv` stays light

    usual: dict[str, Any] = {
        "leave": False,
        "mininterval": _TERMINAL_SECONDS if is_terminal() else _LOG_SECONDS,
        "miniters": 0,  # the clock runs on while the count stands still
        "smoothing": 0,  # which would spoil a moving average of the rate
    }
    return tqdm(desc=description, total=total, unit=unit, **usual | options)


def late_bar(description: str, total: float | None = None, unit: str = "it") -> "tqdm[Never]":
    """One that appears only once the work has taken a while."""
    return progress_bar(description, total, unit, delay=_QUIET_SECONDS)


def late_count(count: int, description: str) -> Iterator[int]:
    """`range(count)`, with such a bar."""
    with late_bar(description, count) as bar:
        yield from counted(range(count), bar)


def counted(numbers: range, bar: "tqdm[Never]") -> Iterator[int]:
    for number in numbers:
        yield number
        bar.update()
