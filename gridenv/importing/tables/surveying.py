"""Describe what a file offers, without reading its values."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gridenv.importing.tables.cells import Moment
from gridenv.importing.tables.column_units import detect_degrees, detect_unit, unit_column
from gridenv.importing.tables.layout import Layout
from gridenv.importing.tables.names import fold
from gridenv.importing.tables.numbers import has_digit
from gridenv.importing.tables.options import ReadOptions
from gridenv.importing.tables.origins import Origin, name_of
from gridenv.importing.tables.records import Records, keep_rows, load_records
from gridenv.importing.tables.selection import find_tables, key_columns, label_column, value_columns
from gridenv.importing.tables.time_columns import TimeColumns, read_moment, stated_zone
from gridenv.importing.tables.units import Unit

# A column that tells fewer rows apart than this share only marks a repeated hour or a correction.
_LEAST_TOLD_APART = 0.05


@dataclass(frozen=True)
class Survey:
    """What can be asked of a file.

    Attributes:
        columns: Each column of numbers with its unit, whose `kind` is its likely role.
        filters: Each column of text or ids that has several values, for `where` or `by`.
        time_columns: The columns that give the time.
        timezone: The zone that the file states, or None if it needs `timezone`.
        sheets: The sheets that hold the table described here.
        other_sheets: The sheets that hold other tables.
        keys: The `filters` that tell its series apart. The others repeat these, or are remarks.
        temperatures: Those `columns` that are temperatures, with their units, as "°F" or "0.1 °C".
    """

    columns: dict[str, Unit | None]
    filters: dict[str, list[str]]
    time_columns: list[str]
    timezone: str | None
    sheets: list[str]
    other_sheets: list[str]
    keys: list[str] = field(default_factory=list)
    temperatures: dict[str, str] = field(default_factory=dict)


def survey(path: Origin, **options: Any) -> Survey:
    """Describe the first table of a file. `path` and `options` are as for `read_series`."""
    settings = ReadOptions.from_mapping(options)
    (layouts, time), *others = find_tables(path, settings)
    layout = layouts[0]
    where = settings.where_among([*layout.field_names(), *layout.constants], name_of(path))
    label = label_column(layout, time)
    keys = list(dict.fromkeys([*key_columns(layout, time), *where, *filter(None, [label])]))
    records = _rows_of_data(layouts, time, keys, where) if keys else None
    values = {key: [text for text in records.keys[key].unique() if text] for key in keys if records}
    if label:
        names = values.pop(label)
    else:
        numeric = [name for name in value_columns(layout, time) if name not in keys]
        names = [name for name in numeric if layout.kinds.get(name) != "blank"]
    filters = {name: found for name, found in values.items() if len(found) > 1}
    unit_cells = values.get(unit_column(layout) or "")
    return Survey(
        columns={name: detect_unit(layout, name, unit_cells) for name in names},
        filters=filters,
        time_columns=list(time.values()),
        timezone=_zone(layout, time),
        sheets=_sheets(layouts),
        other_sheets=[sheet for other, _ in others for sheet in _sheets(other)],
        keys=_needed(records, [*time.values(), *filter(None, [label])], filters) if records else [],
        temperatures={name: str(one) for name in names if (one := detect_degrees(layout, name))},
    )


def _zone(layout: Layout, time: TimeColumns) -> str | None:
    if (stated := stated_zone(layout, time)) and stated.is_sure:
        return stated.name
    moment = read_moment(layout.columns[time["stamp"]][0]) if "stamp" in time else None
    return None if (moment or Moment()).utc_offset is None else "UTC"


def _sheets(layouts: list[Layout]) -> list[str]:
    return [layout.source.sheet for layout in layouts if layout.source.sheet is not None]


def _rows_of_data(
    layouts: list[Layout], time: TimeColumns, keys: list[str], where: dict[str, object]
) -> Records:
    """Scan the whole file, since one sorted by id shows a single id in its first rows."""
    records = load_records(layouts, [*time.values(), *keys], [], ".")
    is_data = np.ones(len(records.lines), dtype=bool)
    if layouts[0].across:
        is_data = ~np.isnan(records.values[:, 0])
    for part, name in time.items():
        if part not in ("zone", "month"):
            is_data &= records.marked(name, has_digit)
    return keep_rows(records.take(is_data), where)


def _needed(records: Records, time: list[str], filters: dict[str, list[str]]) -> list[str]:
    """Drop each filter without which about as many rows can be told apart, the poorest first."""

    def distinct_rows(names: list[str]) -> int:
        return len(records.grouped([*time, *names])[1])

    def merit(name: str) -> tuple[bool, int, int]:
        return not (records.keys[name] == "").any(), len(filters[name]), -[*filters].index(name)

    needed = list(filters)
    least = (1 - _LEAST_TOLD_APART) * distinct_rows(needed) if needed else 0
    for name in sorted(needed, key=merit):
        others = [other for other in needed if other != name]
        # Meters that were read in different years share no time, and are still two.
        is_last_id = not others and fold(name).endswith("id")
        if not is_last_id and distinct_rows(others) >= least:
            needed = others
    return needed
