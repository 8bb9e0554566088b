"""Turns what users pass into read-only float arrays, or says what is wrong with it."""

from collections.abc import Collection, Sequence
from numbers import Integral
from typing import Any, Literal

import numpy as np

from gridenv.arrays import Booleans, Floats
from gridenv.errors import InputError, suggest
from gridenv.model.limits import MAX_PROBLEM_CELLS

Domain = Literal[
    "any", "non-negative", "positive", "limit", "efficiency", "fraction", "index", "index or none"
]
LEAST_INDEX = {"index": 0, "index or none": -1}

LARGEST = 1e30  # squares and products of parameters must stay far from overflow
_ALLOWED = {
    "any": f"a number of size at most {LARGEST:g}",
    "non-negative": f"a number from 0 to {LARGEST:g}",
    "positive": f"a number above 0, up to {LARGEST:g}",
    "limit": "a number from 0 up, or inf for no limit",
    "efficiency": "a number above 0, up to 1",
    "fraction": "a number from 0 to 1",
    "index": f"a whole number from 0 to {MAX_PROBLEM_CELLS:,}",
    "index or none": f"a whole number from 0 to {MAX_PROBLEM_CELLS:,}, or -1 for none",
}


def in_full(value: Any) -> str:
    """A number with all its digits, so that no message shows one as equal to the limit it broke."""
    short = f"{value:g}"
    return short if float(short) == value else repr(float(value))


def numbers(name: str, value: Any, domain: Domain) -> Floats:
    """Return `value` as a read-only array of its own, every entry in `domain`."""
    size = len(value) if isinstance(value, Sequence) else getattr(value, "size", 1)
    if size > MAX_PROBLEM_CELLS:
        raise InputError(
            f"{name} has {size:,} values, past the limit of {MAX_PROBLEM_CELLS:,}. "
            "Use fewer homes or steps."
        )
    try:
        if value is None or isinstance(value, str | bool) or np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} is {value!r:.60}, which is not numeric. "
            "Give a number, or a list of numbers with rows of equal length."
        ) from None
    if array.size == 0:
        raise InputError(f"{name} is empty. Give at least one value.")
    valid = _within(array, domain)
    if not valid.all():
        index = np.unravel_index(np.argmin(valid), array.shape)
        place = f"[{', '.join(map(str, index))}]" if index else ""
        shown = "NaN" if np.isnan(array[index]) else in_full(array[index])
        negative = ", which is negative" if array[index] < 0 and domain != "any" else ""
        raise InputError(f"{name}{place} is {shown}{negative}. It must be {_ALLOWED[domain]}.")
    array.flags.writeable = False
    return array


def _within(array: Floats, domain: Domain) -> Any:
    if domain == "any":
        return np.abs(array) <= LARGEST
    if domain in LEAST_INDEX:
        return (
            (array >= LEAST_INDEX[domain])
            & (array <= MAX_PROBLEM_CELLS)
            & (array == np.floor(array))
        )
    above = array > 0 if domain in ("positive", "efficiency") else array >= 0
    return above & (array <= {"limit": np.inf, "efficiency": 1, "fraction": 1}.get(domain, LARGEST))


def check_drawn(name: str, values: Floats, domain: Domain) -> None:
    """Refuse what a random process drew, unless all of it is in `domain`."""
    valid = _within(values, domain)
    if not valid.all():
        raise InputError(
            f"The process for {name} drew {in_full(values[~valid][0])}, but it must be "
            f"{_ALLOWED[domain]}. Change its parameters, or clip what it returns."
        )


def number(name: str, value: Any, domain: Domain) -> float:
    """Return one number in `domain`."""
    array = numbers(name, value, domain)
    if array.ndim:
        raise InputError(f"{name} has shape {array.shape}. Give one number.")
    return float(array)


def whole(name: str, value: Any, least: int) -> int:
    """Return one integer, `least` or more."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. It must be a whole number, {least} or more.")
    return int(value)


def flag(name: str, value: Any) -> bool:
    """Return True or False, where a text such as "false" would pass for true."""
    if not isinstance(value, Integral | np.bool_) or value not in (True, False):
        raise InputError(f"{name} is {value!r:.60}. Give True or False.")
    return bool(value)


def choice(name: str, value: Any, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r:.80}. {suggest(value, choices)}")
    return value


def one_each(name: str, array: Floats, count: int, each: str) -> Floats:
    """Spread one number over `count` homes or steps, or check that there is one for each."""
    if array.shape not in ((), (count,)):
        raise InputError(
            f"{name} has shape {array.shape}, but the problem has {count} {each}(s). "
            f"Give one number, or a flat list with one for each {each}."
        )
    return np.broadcast_to(array, (count,))


def one_per_cell(name: str, array: Floats, homes: int, steps: int) -> Floats:
    """Spread a value over [homes, steps]. A flat list always means one for each home."""
    table = array[:, None] if array.ndim == 1 else array
    try:
        return np.broadcast_to(table, (homes, steps))
    except ValueError:
        raise InputError(
            f"{name} has shape {array.shape}, but the problem has {homes} home(s) and {steps} "
            f"step(s). Give one number, or shape ({homes},) by home, (1, {steps}) by step, "
            f"or ({homes}, {steps})."
        ) from None


def first_true(mask: Booleans) -> tuple[int, ...] | None:
    """The index of the first true entry, or None."""
    if not mask.any():
        return None
    return tuple(int(index) for index in np.unravel_index(np.argmax(mask), mask.shape))
