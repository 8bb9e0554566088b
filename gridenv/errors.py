"""The exceptions gridenv raises on purpose, and the helpers that word them and give warnings."""

import difflib
import importlib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import ModuleType

_IS_SILENT = ContextVar("is_silent", default=False)


class GridenvError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(GridenvError, ValueError):
    """A value, file or option cannot be used. The message names it, the cause and the fix."""


class SolverError(GridenvError, RuntimeError):
    """A solver could not certify its answer."""


class MissingExtraError(GridenvError, ImportError):
    """An optional dependency is absent. The message gives the install command."""


@contextmanager
def within(place: object) -> Iterator[None]:
    """Say where an `InputError` arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def warn_of(doubts: Iterable[str | Warning]) -> None:
    """Each warning points at the line that called gridenv."""
    if _IS_SILENT.get():
        return
    for doubt in doubts:
        level, frame = 1, inspect.currentframe()
        while frame and frame.f_globals.get("__name__", "").startswith("gridenv."):
            level, frame = level + 1, frame.f_back
        warnings.warn(doubt, stacklevel=level)


@contextmanager
def without_doubts() -> Iterator[None]:
    """For building again what was already warned of, such as each episode of a scenario."""
    token = _IS_SILENT.set(True)
    try:
        yield
    finally:
        _IS_SILENT.reset(token)


def suggest(word: object, choices: Iterable[object], *, most: int = 12) -> str:
    """Return a sentence that offers the choice nearest to `word`, and lists the first `most`."""
    names = [str(choice) for choice in choices]
    folded = {name.casefold(): name for name in names}
    nearest = difflib.get_close_matches(str(word).casefold(), folded, n=1)
    listed = ", ".join(repr(name) for name in names[:most]) + (", ..." if len(names) > most else "")
    hint = f"Did you mean {folded[nearest[0]]!r}? " if nearest else ""
    return f"{hint}Choose from {listed}."


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"This needs {module!r}, which could not be imported ({error}). "
            f'In a clone of gridenv, run: pip install ".[{extra}]"'
        ) from error
