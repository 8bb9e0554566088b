"""Read one series, or many, from an exported file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gridenv.errors import InputError, suggest
from gridenv.importing.tables.column_units import detect_degrees, unit_column
from gridenv.importing.tables.layout import Layout
from gridenv.importing.tables.markers import blank_markers
from gridenv.importing.tables.names import find_name
from gridenv.importing.tables.options import ReadOptions, listed
from gridenv.importing.tables.origins import Origin, name_of
from gridenv.importing.tables.records import Records, keep_rows, load_records
from gridenv.importing.tables.row_dates import needs_dates, with_dates
from gridenv.importing.tables.selection import (
    choose_table,
    key_columns,
    label_column,
    match_columns,
    value_columns,
)
from gridenv.importing.tables.series import SeriesKeys, build_series
from gridenv.importing.tables.slots import find_slots
from gridenv.importing.tables.steps import only_series
from gridenv.importing.tables.time_columns import TimeColumns
from gridenv.importing.tables.timeline import find_timeline
from gridenv.importing.tables.units import bare_degrees


def read_series(
    path: Origin,
    column: str | None = None,
    *,
    where: Mapping[str, object] | None = None,
    timezone: str | None = None,
    **options: Any,
) -> "pd.Series[float]":
    """Read one column of a CSV, text, xlsx, NEM12, EPW or Parquet file, in its own unit.

    The series is in time order and indexed by the start of each interval: in UTC if the zone is
    known, else naive. Steps without a value are left out and reported by a `GapWarning`.
    `attrs` says what was understood.

    Args:
        path: A file; a pattern or a list of files that continue each other; or a pandas frame.
        column: May be left out if only one holds numbers.
        where: The rows to keep, as in `ReadOptions`.
        timezone: The zone of times that state none.
        **options: The other fields of `ReadOptions`.

    Raises:
        InputError: The file cannot be read, or can be read in more than one way.
    """
    settings = ReadOptions.from_mapping({"where": where, "timezone": timezone, **options})
    return only_series(read_columns(path, column, None, settings, only_one=True))


def read_table(
    path: Origin,
    columns: str | Sequence[str] | None = None,
    *,
    by: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read many series, as `read_series` reads one.

    `columns` is a name, a pattern such as "flat_*", or a list of them; by default, every column of
    numbers. `by` names a column of ids, and gives a column for each id from one column of values.
    A step that only some series lack is NaN in those, and is reported as a gap.
    """
    return read_columns(path, columns, by, ReadOptions.from_mapping(options), only_one=False)


def read_columns(
    origin: Origin,
    columns: str | Sequence[str] | None,
    by: str | None,
    options: ReadOptions,
    *,
    only_one: bool,
) -> pd.DataFrame:
    """As `read_table`. With `only_one`, it refuses to guess among several series."""
    layouts, time = choose_table(origin, columns, options)
    layout, place = layouts[0], name_of(origin)
    known = [*layout.field_names(), *layout.constants]
    where = options.where_among(known, place)
    by = None if by is None else find_name(by, known, place)
    label = None if by else label_column(layout, time)
    taken = [*where, by or ""]
    names = _choose_values(layout, time, None if label else columns, taken, only_one or bool(by))
    ids = by or label
    degrees = [detect_degrees(layout, name) for name in names]
    is_temperature = bool(bare_degrees(options.unit) if options.unit else all(degrees))
    if is_temperature and options.cumulative is None:
        options = replace(options, cumulative=False)

    others = key_columns(layout, time) if needs_dates(time) else []
    series_keys = [name for name in dict.fromkeys([*where, ids, *others]) if name]
    keys = [name for name in (*time.values(), *series_keys, unit_column(layout)) if name]
    records = keep_rows(load_records(layouts, keys, names, options.decimal), where)
    if label:
        records = _keep_labelled(records, label, columns, only_one)
    if needs_dates(time):
        records, time = with_dates(records, time, options, series_keys)
    slots = find_slots(records, time)
    _check_numbers(slots.records, names)
    blank_markers(slots.records, names, options.markers)
    _check_not_empty(slots.records, names, is_named=columns is not None)
    timeline = find_timeline(slots, time, options)
    added = [name for name, value in where.items() if len(listed(value)) > 1 and name != ids]
    are_states = is_temperature or bool(options.cumulative)
    wanted = SeriesKeys(names, ids, bool(label), added, are_states)
    frame = build_series(slots, timeline, wanted, options, place)
    frame.attrs = {
        "path": place,
        "sheets": [part.source.sheet for part in layouts if part.source.sheet is not None],
        "encoding": layout.source.encoding,
        "time_columns": list(time.values()),
        "timezone": timeline.zone,
        "stamps": timeline.stamps,
        "year_assumed": timeline.year_assumed,
        "missing_cells": int(np.isnan(slots.records.values).sum()),
        **({"temperature_unit": str(degrees[0])} if len(set(degrees)) == 1 and degrees[0] else {}),
        **frame.attrs,
    }
    return frame


def _choose_values(
    layout: Layout,
    time: TimeColumns,
    columns: str | Sequence[str] | None,
    taken: list[str],
    only_one: bool,
) -> list[str]:
    place = layout.source.place()
    numeric = [name for name in value_columns(layout, time) if name not in taken]
    if only_one and columns is None:
        numeric = [name for name in numeric if name not in key_columns(layout, time)] or numeric
    if columns is not None:
        names = match_columns(
            columns, numeric if layout.across else layout.field_names(), numeric, place
        )
    elif only_one:
        names = [name for name in numeric if layout.kinds.get(name) != "blank"] or numeric
    else:
        names = numeric
    if not names:
        first = dict(zip(layout.names[:12], next(iter(layout.sample), []), strict=False))
        raise InputError(
            f"{place} has no column of numbers. Its first row is {first}. Remove the text from "
            "the cells that hold the values."
        )
    if only_one:
        _require_one(names, place)
    if len(set(layout.names)) < len(layout.names) and not layout.across:
        for name in names:
            find_name(name, layout.names, place)
    return names


def _require_one(names: list[str], place: str) -> None:
    if len(names) > 1:
        raise InputError(f"{place} has several series. Set column=. {suggest('', names)}")


def _keep_labelled(
    records: Records, label: str, columns: str | Sequence[str] | None, only_one: bool
) -> Records:
    """Keep the rows of a transposed table that stand for the wanted columns."""
    place = records.layouts[0].source.place()
    key = records.keys[label]
    names = key[np.isfinite(records.values[:, 0])].unique().tolist()
    if columns is not None:
        names = match_columns(columns, names, names, place)
    if only_one:
        _require_one(names, place)
    return records.take(key.isin(names))


def _check_numbers(records: Records, names: list[str]) -> None:
    unreadable = np.isinf(records.values)
    if unreadable.any():
        row, column = divmod(int(unreadable.argmax()), len(names))
        layout, cells = records.layout(row), records.cells(row)
        if any(cells[len(layout.names) :]):
            raise InputError(
                f"{records.place(row)} has more fields than the header's {len(layout.names)}. "
                f"Put quotes round values that contain {layout.source.delimiter!r}."
            )
        if layout.across:
            position = list(layout.across)[int((records.lines[:row] == records.lines[row]).sum())]
        else:
            position = layout.names.index(names[column])
        raise InputError(
            f"{records.place(row)}: {cells[position]!r} in column {layout.names[position]!r} is "
            "not a number. Correct it or empty it, or set decimal= if its mark was misjudged."
        )


def _check_not_empty(records: Records, names: list[str], *, is_named: bool) -> None:
    is_empty = np.isnan(records.values).all(axis=0)
    if is_empty.all() or (is_named and is_empty.any()):
        name = names[int(is_empty.argmax())]
        raise InputError(f"{records.path}: column {name!r} has no values.")
