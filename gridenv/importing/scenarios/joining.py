"""Puts dated columns on one timeline, moving those from other years."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridenv.arrays import Floats
from gridenv.errors import InputError, within
from gridenv.importing.scenarios.columns import Columns
from gridenv.importing.scenarios.dated import first_and_last, read_dated
from gridenv.importing.scenarios.overlap import Span, check_overlap, shift_advice
from gridenv.importing.scenarios.plausibility import doubts_of
from gridenv.importing.scenarios.stay_file import StayColumns, Stays, read_stays
from gridenv.importing.tables.doubts import GapWarning, warn
from gridenv.importing.tables.gaps import check_size
from gridenv.importing.tables.steps import shared_steps
from gridenv.importing.tables.zones import first_instants, offsets_of, parse_zone
from gridenv.scenarios.series.splits import Times


class Joined(NamedTuple):
    clock: Times  # the local time at which each step starts
    timezone: str | None
    values: list[Floats]  # for each source [step, column], in kWh, per kWh or °C; NaN in gaps
    notes: list[dict[str, Any]]
    stays: dict[int, Stays]  # by source. Its `values` are the file's own time at each step
    doubts: list[str]


def join(sources: Sequence[Columns], step_minutes: int, timezone: str | None) -> Joined:
    """`timezone` is the scenario's. Left out, it is the first local zone that a file has."""
    stays, read = {}, []
    with warnings.catch_warnings(action="ignore", category=GapWarning):  # reported by episode
        for k, source in enumerate(sources):
            with within(source.field):
                if isinstance(source, StayColumns):
                    stays[k] = read_stays(source, timezone)
                    read.append(_span_of(stays[k], source, step_minutes))
                else:
                    read.append(read_dated(source, step_minutes, timezone))
    frames, notes = zip(*read, strict=True)
    staying = [k for k, source in enumerate(sources) if not source.is_moved]
    if not staying:
        raise InputError("Every series is shifted or repeated. Leave one on its own dates.")
    check_overlap([(sources[k], frames[k]) for k in staying])
    spans = {f"{sources[k].field} in {sources[k].file}": frames[k] for k in staying}
    index = shared_steps(spans, pd.Timedelta(minutes=step_minutes))
    if index.tz is not None:
        zones = (_local_zone(sources[k], notes[k]) for k in staying)
        timezone = timezone or next(filter(None, zones), "UTC")
    clock = index.tz_convert(parse_zone(timezone)).tz_localize(None) if timezone else index
    values, doubts = [], []
    for source, frame, note in zip(sources, frames, notes, strict=True):
        times = index
        if source.is_moved:
            times = _moved(clock, frame, source, _zone_of_days(_local_zone(source, note), timezone))
        values.append(frame.reindex(times.floor(f"{step_minutes}min")).to_numpy())
        if np.isnan(values[-1]).all():
            raise InputError(
                f"{source.field} covers {note['first']} to {note['last']}, and once shifted has "
                f"nothing from {clock[0]} to {clock[-1]}. Set "
                f"{shift_advice(source, Span.of(frame.index), Span.of(clock))}."
            )
        if len(clock) > 1 and not isinstance(source, StayColumns):
            steps = pd.DataFrame(values[-1] * source.scale, clock, frame.columns)
            doubts += doubts_of(source, steps, note["read_as"], timezone)
        if source.min_coverage:
            values[-1] = _well_covered(values[-1], source, frame, note)
    known = np.flatnonzero(np.all([~np.isnan(one).all(axis=1) for one in values], axis=0))
    span = slice(known[0], known[-1] + 1) if len(known) else slice(None)
    values = [one[span] for one in values]
    return Joined(clock.to_numpy()[span], timezone, values, list(notes), stays, doubts)


def _span_of(
    stays: Stays, source: Columns, step_minutes: int
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The steps that a file of stays spans. Each holds its own time, which survives a shift."""
    step = 60 * step_minutes
    first, last = int(stays.plug_in[0] // step), int(stays.plug_out.max() // step)
    check_size(last - first + 1, 1, source.place)
    seconds = step * np.arange(first, last + 1)
    index = pd.DatetimeIndex(seconds.astype("datetime64[s]")).as_unit("ns")
    frame = pd.DataFrame(
        {"time": seconds}, index.tz_localize(stays.timezone and "UTC"), dtype=float
    )
    return frame, {"timezone": stays.timezone, "columns": source.names} | first_and_last(frame)


def _well_covered(
    values: Floats, source: Columns, frame: pd.DataFrame, note: dict[str, Any]
) -> Floats:
    """The meters that reach `min_coverage`. The others are named in `note` and in a warning."""
    is_known = ~np.isnan(values)
    coverage = is_known[is_known.any(axis=1)].mean(axis=0)
    is_kept = coverage >= source.min_coverage
    if not is_kept.any():
        raise InputError(
            f"load: min_coverage is {source.min_coverage:g}, but the best meter in {source.place} "
            f"covers {coverage.max():.3f} of the steps. Lower it, or set fill=."
        )
    names = frame.columns.astype(str)
    note["columns"], note["left_out"] = names[is_kept].tolist(), names[~is_kept].tolist()
    if count := len(note["left_out"]):
        warn(
            f"{source.file}: {count} meter(s) are below min_coverage and are left out, from "
            f"{note['left_out'][0]!r}.",
            GapWarning,
        )
    return np.asarray(values[:, is_kept])


def _local_zone(source: Columns, note: dict[str, Any]) -> str | None:
    """A file in UTC says nothing of where it was measured."""
    zone: str | None = source.options.get("timezone") or note["timezone"]
    return zone if zone != "UTC" or "timezone" in source.options else None


def _zone_of_days(own: str | None, timezone: str | None) -> str:
    """A file in the scenario's winter time is from the same place, so it follows the same sun."""
    if own and timezone and offsets_of(own) == offsets_of(timezone)[:1] * 2:
        return timezone
    return own or timezone or "UTC"


def _moved(
    clock: pd.DatetimeIndex, frame: pd.DataFrame, source: Columns, zone_name: str
) -> pd.DatetimeIndex:
    """The times in `frame` to read: the same weekday and local time of day, whole weeks away."""
    own, zone = pd.DatetimeIndex(frame.index), parse_zone(zone_name)
    times = clock - pd.Timedelta(weeks=source.shift_weeks or 0)
    if source.repeat_weeks:
        first = own[0].tz_convert(zone).tz_localize(None) if own.tz else own[0]
        times = first + (times - first) % pd.Timedelta(weeks=source.repeat_weeks)
    return first_instants(times, zone).tz_localize("UTC") if own.tz else times
