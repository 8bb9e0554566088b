"""Puts a measured temperature in °C, on a scenario's steps."""

import numpy as np
import pandas as pd

from gridenv.errors import InputError
from gridenv.importing.scenarios.columns import Columns
from gridenv.importing.tables import to_steps
from gridenv.importing.tables.temperatures import CELSIUS, Degrees, bare_degrees, degrees_in

AVERAGED = "per kWh"  # `to_steps` averages or holds a price, as a temperature must be
_TO_CELSIUS = {CELSIUS: (0.0, 1.0), "°F": (32.0, 5 / 9), "K": (273.15, 1.0)}  # zero, degree
_COLDEST, _HOTTEST = -90.0, 60.0


def in_celsius(read: pd.DataFrame, source: Columns, step_minutes: int) -> tuple[pd.DataFrame, str]:
    """The one column of `read` as a mean over each step, and the unit that it was read in."""
    place, name = read.attrs["path"], str(read.columns[0])
    if len(read.columns) > 1:
        raise InputError(f"{place} gives {len(read.columns)} columns. Choose one with column=.")
    stated = degrees_in(read.attrs.get("temperature_unit", name))
    given = bare_degrees(source.options.get("unit", ""))
    if not (found := given or stated):
        raise InputError(f'{place}: the unit of {name!r} is not known. Set unit = "C", "F" or "K".')
    # A scale that the scenario gives replaces the file's, so that tenths are not taken twice.
    scale = (given.scale if given else 1.0) * source.scale
    found = Degrees(
        found.symbol, scale if scale != 1 or source.has_scale else (stated or found).scale
    )
    zero, degree = _TO_CELSIUS[found.symbol]
    celsius = (read * found.scale - zero) * degree
    values = celsius.to_numpy()[:, 0]
    for row in np.flatnonzero((values < _COLDEST) | (values > _HOTTEST))[:1]:
        raise InputError(
            f"{place}: {name!r} is {read.to_numpy()[row, 0] * found.scale:g} {found.symbol} at "
            f'{read.index[row]}, which no weather reaches. Set unit= if it is wrong, as "F" or '
            f'"0.1 C", or missing = [{read.to_numpy()[row, 0]:g}] if it marks a gap.'
        )
    celsius.attrs = read.attrs
    return to_steps(celsius, step_minutes, AVERAGED), str(found)
