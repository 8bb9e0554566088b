"""Convert series to a common step, span and unit."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from gridenv.errors import InputError
from gridenv.importing.tables.gaps import check_size, report_gaps, usual_step
from gridenv.importing.tables.units import Unit, parse_unit, require_unit

Data = TypeVar("Data", "pd.Series[float]", pd.DataFrame)
Step = str | float | dt.timedelta


def to_steps(data: Data, step: Step, unit: str | None = None) -> Data:
    """Return energy in kWh per step, or a price in whole currency per kWh, on a new step.

    Energy is summed or split evenly; power and prices are averaged or held. A step that the data
    does not cover in full is left out, and reported as a gap if it lies between others.
    `step` is in minutes, or text such as "1h"; steps are counted from midnight (UTC, if zoned).
    `unit` overrides the unit in `data.attrs` or in the column names.
    """
    name = str(data.attrs.get("path", "The data"))
    length = _parse_step(step)
    return _like(data, _convert(data, length, unit, name), length, name)


def align(data: Mapping[str, Any], step: Step) -> dict[str, Any]:
    """Convert each series or frame as `to_steps` does, and cut all to the span that they share.

    The results have the same index, with every step of that span. Gaps are NaN, and reported.
    """
    length = _parse_step(step)
    frames = {name: _convert(item, length, None, repr(name)) for name, item in data.items()}
    if not frames:
        raise InputError("There is nothing to align.")
    index = shared_steps(frames, length)
    return {
        name: _like(data[name], frame.reindex(index), length, repr(name))
        for name, frame in frames.items()
    }


def shared_steps(frames: Mapping[str, pd.DataFrame], step: pd.Timedelta) -> pd.DatetimeIndex:
    """Return every step of the span that these share, all of which have this step."""
    naive = [name for name, frame in frames.items() if frame.index[0].tzinfo is None]
    if 0 < len(naive) < len(frames):
        raise InputError(
            f"The times of {naive} have no zone, but the others have. Read them with timezone=."
        )
    start = max(frame.index[0] for frame in frames.values())
    end = min(frame.index[-1] for frame in frames.values())
    if start > end:
        spans = "; ".join(f"{name!r}: {f.index[0]} to {f.index[-1]}" for name, f in frames.items())
        typical = any(frame.attrs.get("year_assumed") for frame in frames.values())
        advice = "Give the typical year a year with year=." if typical else "Export the same dates."
        raise InputError(f"The series do not overlap ({spans}). {advice}")
    return pd.date_range(start, end, freq=step, name="start").as_unit("ns")


def only_series(frame: pd.DataFrame) -> "pd.Series[float]":
    """Return a frame's one column, with what is known of it."""
    series = frame.iloc[:, 0]
    series.attrs = {key: value for key, value in frame.attrs.items() if key != "units"}
    return series


def _parse_step(step: Step) -> pd.Timedelta:
    try:
        is_minutes = not isinstance(step, str | dt.timedelta)
        length = pd.Timedelta(f"{step}min" if is_minutes else step)
    except ValueError:
        length = pd.Timedelta(0)
    if not length.total_seconds() >= 1 or length.total_seconds() % 1:
        raise InputError(f"step={step!r} must be a number of minutes, or text such as '30min'.")
    return length


def _convert(data: Data, step: pd.Timedelta, unit: str | None, name: str) -> pd.DataFrame:
    frame = pd.DataFrame(data)
    if not isinstance(frame.index, pd.DatetimeIndex) or frame.empty or not frame.index.is_unique:
        raise InputError(f"{name} must have values, indexed by distinct start times.")
    zone = None if frame.index.tz is None else "UTC"
    frame = frame.sort_index()
    starts = pd.DatetimeIndex(frame.index).as_unit("s").astype(np.int64).to_numpy()
    old = round(60 * data.attrs.get("step_minutes", 0)) or usual_step(starts)
    if old is None or (np.diff(starts) % old).any():
        raise InputError(f"{name} has no regular step.")
    units = [_unit_of(data, str(column), unit, name) for column in frame.columns]

    new = int(step.total_seconds())
    first, last = int(starts[0]) // new, -(-(int(starts[-1]) + old) // new)
    check_size(last - first, frame.shape[1], name)
    edges = np.arange(first, last + 1) * new
    overlap = _overlap_seconds(starts, old, edges)
    # Each kind is a weighted sum over the seconds that old and new intervals share.
    seconds = {"energy": old, "power": 3600, "price": new}
    values = (overlap / old) @ frame.to_numpy(float)
    values *= [found.factor * old / seconds[found.kind] for found in units]
    index = pd.DatetimeIndex(edges[:-1].astype("datetime64[s]"), name="start").as_unit("ns")
    result = pd.DataFrame(values, index.tz_localize(zone), frame.columns)
    result = result.iloc[np.flatnonzero(overlap.sum(axis=1) == new)].dropna(how="all")
    if result.empty:
        raise InputError(f"{name} does not cover one whole step of {new / 60:g} minutes.")
    symbols = [_converted_symbol(found) for found in units]
    result.attrs = data.attrs | {
        "step_minutes": new / 60,
        "unit": symbols[0] if len(set(symbols)) == 1 else None,
        "units": dict(zip(map(str, frame.columns), symbols, strict=True)),
    }
    return result


def _overlap_seconds(starts: np.ndarray, length: int, edges: np.ndarray) -> sparse.csr_array:
    """Return the seconds shared by each new interval (row) and each old one (column)."""
    cuts = np.unique(np.concatenate([starts, starts + length, edges]))
    pieces = cuts[:-1]
    old = np.searchsorted(starts, pieces, side="right") - 1
    new = np.searchsorted(edges, pieces, side="right") - 1
    is_covered = (old >= 0) & (pieces < starts[old] + length)
    return sparse.csr_array(
        (np.diff(cuts)[is_covered], (new[is_covered], old[is_covered])),
        shape=(len(edges) - 1, len(starts)),
    )


def _unit_of(data: Data, column: str, unit: str | None, name: str) -> Unit:
    text = unit or data.attrs.get("unit") or data.attrs.get("units", {}).get(column)
    if text:
        return require_unit(text)
    # If the reader looked and found no unit, it had more to go on than the name.
    if "unit" not in data.attrs and (found := parse_unit(column)):
        return found
    raise InputError(
        f"{name}: the unit of {column!r} is not known. Set unit=, as in 'kWh', 'MW' or 'EUR/MWh'."
    )


def _converted_symbol(unit: Unit) -> str:
    if unit.kind != "price":
        return "kWh"
    return f"{unit.currency}/kWh" if unit.currency else "per kWh"


def _like(data: Data, frame: pd.DataFrame, step: pd.Timedelta, name: str) -> Data:
    """Return `frame` as a series if `data` is one, with its gaps reported."""
    report_gaps(frame, step, name)
    if isinstance(data, pd.DataFrame):
        return frame
    series = only_series(frame)
    series.name = data.name
    return series
