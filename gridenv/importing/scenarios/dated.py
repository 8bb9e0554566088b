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
from gridenv.importing.scenarios.temperature import in_celsius
from gridenv.importing.tables import DoubtWarning, read_series, read_table, survey, to_steps
from gridenv.importing.tables.temperatures import CELSIUS


def read_dated(
    source: Columns, step_minutes: int, timezone: str | None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The values, and a note of what was understood."""
    with advice_in_toml(source):
        read = _as_exported(source, {"timezone": timezone, **source.options})
    if source.field == OUTDOOR:
        frame, unit = in_celsius(read, source, step_minutes)
    else:
        frame = _in_kilowatt_hours(source, read, step_minutes)
        unit = ", ".join(dict.fromkeys(read.attrs.get("units", {"": read.attrs["unit"]}).values()))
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
    column = None
    if source.field == OUTDOOR:
        options = options | {"cumulative": False}
        found = [] if source.names else list(survey(source.origin, **options).temperatures)
        column = found[0] if len(found) == 1 else None
    if source.names is None and source.by is None and source.field != "load":
        series = read_series(source.origin, column, **options)  # refuses to guess among several
        read = series.to_frame()
        read.attrs = series.attrs
        return read
    return read_table(source.origin, source.names, by=source.by, **options)


@contextlib.contextmanager
def advice_in_toml(source: Columns) -> Iterator[None]:
    """The reader words its options as Python does."""

    def reworded(message: object) -> str:
        text = re.sub(r"=(True|False)\b", lambda found: f" = {found[1].lower()}", str(message))
        if source.field in (OUTDOOR, *ALL_PRICES):  # these are one series
            text = re.sub(r" For a series for each .*?read_table\)\.", "", text)
        text = text.replace(" (in Python, with read_table)", "")
        return re.sub(r"where=\{('.*?'): ", r"where = {\1 = ", text)

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DoubtWarning)
            yield
    except InputError as error:
        raise InputError(reworded(error)) from None
    for one in caught:
        warnings.warn(reworded(one.message), one.category, stacklevel=2)


def _in_kilowatt_hours(source: Columns, read: pd.DataFrame, step_minutes: int) -> pd.DataFrame:
    frame = to_steps(read, step_minutes)
    _check_units(source, frame.attrs["units"])
    if source.add_columns:
        attrs, name = frame.attrs, " + ".join(map(str, frame.columns))
        frame = frame.sum(axis=1, skipna=False).to_frame(name)
        frame.attrs = attrs | {"units": {name: attrs["unit"]}}
    if source.clip_negative:
        return frame.clip(lower=0.0)
    if source.field not in ALL_PRICES:
        for row, column in np.argwhere(frame.to_numpy() < 0)[:1]:
            raise InputError(
                f"{source.place}: {frame.columns[column]!r} is negative at {frame.index[row]}. "
                "Set clip_negative = true to read such values as zero, or list the number under "
                "missing= if it marks a gap."
            )
    return frame


def _check_units(source: Columns, units: dict[str, str]) -> None:
    is_price = source.field in ALL_PRICES
    if is_price and len(units) > 1:
        raise InputError(f"{source.place} gives {len(units)} columns. Choose one with column=.")
    for name, unit in units.items():
        if (unit != "kWh") != is_price:
            raise InputError(
                f"{source.place}: {name!r} is {'not ' * is_price}a price. "
                "Choose other columns, or set unit= if the file's is wrong."
            )


def first_and_last(frame: pd.DataFrame) -> dict[str, str]:
    first, last = (f"{frame.index[row]:%Y-%m-%d %H:%M %Z}".strip() for row in (0, -1))
    return {"first": first, "last": last}
