"""Doubts about input that is valid, but probably not what was meant.

A doubt is a message with the cause and the fix. Functions yield them, so that none is looked for
where none would be shown.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gridenv.model.fields import BY_CELL, BY_HOME
from gridenv.model.utility import Utility

# Small studies often have as many homes as steps, and list no more than one of these.
_USUALLY_LISTED, _FEW_STEPS = ("demand", "battery"), 12


def could_run_either_way(values: Any, rows: int, steps: int) -> bool:
    """Whether a flat list fits both the homes or entries and the steps, and it matters which."""
    return rows == steps and np.shape(values) == (steps,) and bool(np.min(values) < np.max(values))


def either_way(name: str, count: int, each: str, taken_by: str) -> str:
    return (
        f"{name} lists {count} values, which is one for each {each} and also one for each step. "
        f"They are taken by {taken_by}. Say which you mean: a row [[a, b, ...]] runs by step, and "
        f"a column [[a], [b], ...] by {each}."
    )


def doubts_of_cells(given: Mapping[str, Any], homes: int, steps: int) -> Iterator[str]:
    """Of the fields of a `Problem`, as they were given, that may vary by home and by step."""
    lists = {name: given.get(name) for name in BY_CELL}
    if isinstance(utility := given.get("utility"), Utility):
        kind = type(utility).__name__
        lists |= {f"{kind} {name}": values for name, values in utility.parameters().items()}
    for name, values in lists.items():
        if could_run_either_way(values, homes, steps):
            yield either_way(name, steps, "home", "home")


def doubts_of_home_count(given: Mapping[str, Any], homes: int, steps: int) -> Iterator[str]:
    """Where a list that looks like a series is all that sets the number of homes."""
    if homes != steps:
        return
    name, *others = [key for key in (*BY_HOME, *BY_CELL) if np.ndim(given[key])] or [""]
    if others or name not in BY_HOME or (name in _USUALLY_LISTED and steps < _FEW_STEPS):
        return
    if could_run_either_way(given[name], homes, steps):
        second = "battery" if name == "demand" else "demand"
        yield (
            f"{name} lists {steps} values, as many as there are steps. It cannot vary by step, so "
            f"this makes {homes} homes. For one home, give one number; max_use and the utility "
            f"can vary by step. If you mean {homes} homes, list {second} for each of them too."
        )
