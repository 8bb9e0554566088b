"""Blank the numbers that stand for a missing value, such as -999."""

import re
from collections.abc import Sequence

import numpy as np

from gridenv.arrays import Floats
from gridenv.importing.tables.doubts import warn
from gridenv.importing.tables.records import Records

_NINES = re.compile(r"(?:-9{3,}|9{4,})(?:\.9+|\.0)?")
# A marker is so many times larger than any reading on its side of zero.
_LEAST_RATIO = {-1: 2, 1: 10}


def blank_markers(records: Records, names: list[str], missing: Sequence[float] | None) -> None:
    """Make `missing` NaN in the records, or else lone runs of nines. Those are warned of."""
    if missing is not None:
        records.values[np.isin(records.values, missing)] = np.nan
        return
    found: dict[float, str] = {}
    is_number = np.isfinite(records.values)
    for side, extreme in ((-1, np.min), (1, np.max)):
        extremes = extreme(records.values, axis=0, where=is_number, initial=0)
        for column in np.flatnonzero([bool(_NINES.fullmatch(str(one))) for one in extremes]):
            for marker in _blank_outermost(records.values[:, column], side):
                found.setdefault(marker, names[column])
    for marker, name in list(found.items())[:1]:
        warn(
            f"{records.path}: {marker:.15g} in {name!r} is taken to mark a missing value. Confirm "
            f"it with missing=[{', '.join(f'{one:.15g}' for one in found)}], or keep it as a "
            "number with missing=[]."
        )


def _blank_outermost(values: Floats, side: int) -> list[float]:
    markers = []
    sizes = np.unique(side * values[np.isfinite(values)]).tolist()
    while sizes and _NINES.fullmatch(str(marker := side * sizes.pop())):
        is_next_a_marker = sizes and _NINES.fullmatch(str(side * sizes[-1]))
        if sizes and not is_next_a_marker and abs(marker) < _LEAST_RATIO[side] * sizes[-1]:
            break
        values[values == marker] = np.nan
        markers.append(marker)
    return markers
