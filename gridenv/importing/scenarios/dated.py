"""Reads one table's dated columns, in the scenario's step and units."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridenv.errors import InputError
from gridenv.importing.scenarios.columns import ALL_PRICES, OUTDOOR, Columns
from gridenv.importing.tables import DoubtWarning, ReadOptions, survey, to_steps
from gridenv.importing.tables.doubts import warn
from gridenv.importing.tables.reading import read_columns
from gridenv.importing.tables.units import CELSIUS, Degrees, bare_degrees, degrees_in

_AVERAGED = "per kWh"  # `to_steps` averages or holds a price, as a temperature must be
_TO_CELSIUS = {CELSIUS: (0.0, 1.0), "°F": (32.0, 5 / 9), "K": (273.15, 1.0)}  # zero, degree
_COLDEST, _HOTTEST = -90.0, 60.0
_ONE_SERIES = (OUTDOOR, *ALL_PRICES)


def read_dated(
    source: Columns, step_minutes: int, timezone: str | None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The values, and a note of what was understood."""
    with advice_in_toml(source):
        read = _as_exported(source, {"timezone": timezone, **source.options})
    if source.field in _ONE_SERIES:
        source.require_one(len(read.columns))
    if source.field == OUTDOOR:
        frame, unit = _in_celsius(read, source, step_minutes)
    else:
        frame = _in_kilowatt_hours(source, read, step_minutes)
        unit = ", ".join(dict.fromkeys(read.attrs["units"].values()))
    kept = ("timezone", "stamps", "step_minutes", "absent_steps", "filled", "duplicate_rows")
    return frame, {
        "field": source.field,
        "file": source.file,
        "columns": [str(name) for name in read.columns],
        "unit": unit,
        "read_as": CELSIUS if source.field == OUTDOOR else frame.attrs["unit"],
        **first_and_last(read),
        **{key: read.attrs[key] for key in (*kept, "resets", "uneven_rows") if key in read.attrs},
    }


def _as_exported(source: Columns, options: dict[str, Any]) -> pd.DataFrame:
    names = source.names
    only_one = names is None and source.by is None and source.field != "load"
    if source.field == OUTDOOR:
        options = options | {"cumulative": False}
        if names is None and len(found := survey(source.origin, **options).temperatures) == 1:
            names = list(found)
    settings = ReadOptions.from_mapping(options)
    return read_columns(source.origin, names, source.by, settings, only_one=only_one)


@contextlib.contextmanager
def advice_in_toml(source: Columns) -> Iterator[None]:
    """The reader words its options as Python does."""

    def reworded(message: object) -> str:
        text = re.sub(r"=(True|False)\b", lambda found: f" = {found[1].lower()}", str(message))
        if source.field in _ONE_SERIES:
            text = re.sub(r" For a series for each .*?read_table\)\.", "", text)
        if source.field == "stays":  # they have two keys in place of `time`
            text = text.replace("time=[", "plug_in = [").replace("time=", "plug_in and plug_out")
        text = text.replace(" (in Python, with read_table)", "")
        return re.sub(r"where=\{('.*?'): ", r"where = {\1 = ", text)

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DoubtWarning)
            yield
    except InputError as error:
        raise InputError(reworded(error)) from None
    for one in caught:
        warn(reworded(one.message), one.category)


def _in_kilowatt_hours(source: Columns, read: pd.DataFrame, step_minutes: int) -> pd.DataFrame:
    frame = to_steps(read, step_minutes)
    is_price = source.field in ALL_PRICES
    for name, unit in frame.attrs["units"].items():
        if (unit != "kWh") != is_price:
            raise InputError(
                f"{source.place}: {name!r} is {'not ' * is_price}a price. "
                "Choose other columns, or set unit= if the file's is wrong."
            )
    if source.add_columns:
        attrs, name = frame.attrs, " + ".join(map(str, frame.columns))
        frame = frame.sum(axis=1, skipna=False).to_frame(name)
        frame.attrs = attrs | {"units": {name: attrs["unit"]}}
    if source.clip_negative:
        return frame.clip(lower=0.0)
    if not is_price:
        for row, column in np.argwhere(frame.to_numpy() < 0)[:1]:
            raise InputError(
                f"{source.place}: {frame.columns[column]!r} is negative at {frame.index[row]}. "
                "Set clip_negative = true to read such values as zero, or list the number under "
                "missing= if it marks a gap."
            )
    return frame


def _in_celsius(read: pd.DataFrame, source: Columns, step_minutes: int) -> tuple[pd.DataFrame, str]:
    """The one column of `read` as a mean over each step, and the unit that it was read in."""
    place, name = read.attrs["path"], str(read.columns[0])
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
    return to_steps(celsius, step_minutes, _AVERAGED), str(found)


def first_and_last(frame: pd.DataFrame) -> dict[str, str]:
    first, last = (f"{frame.index[row]:%Y-%m-%d %H:%M %Z}".strip() for row in (0, -1))
    return {"first": first, "last": last}
