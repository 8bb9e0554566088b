"""Reads a file of charging stays: a row for each, with its plug-in, plug-out and energy."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridenv.arrays import Floats, Integers
from gridenv.errors import InputError
from gridenv.importing.scenarios.columns import Columns
from gridenv.importing.scenarios.dated import advice_in_toml
from gridenv.importing.tables import ReadOptions
from gridenv.importing.tables.cells import cell_kind
from gridenv.importing.tables.column_units import detect_unit, unit_column
from gridenv.importing.tables.doubts import warn
from gridenv.importing.tables.instants import read_instants
from gridenv.importing.tables.layout import Layout, find_layout
from gridenv.importing.tables.markers import blank_markers
from gridenv.importing.tables.names import FIRST_FIELD, find_name
from gridenv.importing.tables.numbers import has_digit
from gridenv.importing.tables.options import listed
from gridenv.importing.tables.origins import open_origin
from gridenv.importing.tables.records import Records, keep_rows, load_records
from gridenv.importing.tables.time_columns import TimeColumns, choose_time_columns, time_part
from gridenv.importing.tables.units import parse_unit
from gridenv.scenario_files.values import checked_table

Marks = NDArray[np.bool_]

SIDES = ("plug_in", "plug_out")
STAY_OPTIONS = (
    *("where", "timezone", "sheet", "dayfirst", "yearfirst", "decimal", "encoding", "unit"),
    *("missing", "step_minutes"),
)
_LONGEST_DAYS = 90
# Why a row is left out, by the key under which the notes list its line.
LEFT_OUT = {
    "incomplete_lines": "lack a time, an energy or a user",
    "unreadable_lines": "have an impossible time or energy",
    "reversed_lines": "end before they begin",
    "stray_lines": f"last over {_LONGEST_DAYS} days or lie years from the others",
    "repeated_lines": "repeat another stay",
}
_DAY = 86_400
_FIRST_CHARGER = 20 * 365 * _DAY  # 1990. Earlier times come from a clock that was reset


@dataclasses.dataclass(frozen=True)
class StayColumns(Columns):
    """A device's `stays` table. `names` holds the columns of `times`, then that of the energy."""

    times: tuple[list[str], ...] = ()  # the columns of each of `SIDES`

    @classmethod
    def parse(cls, field: str, table: Any, folder: Path) -> Self:
        needed = ("file", *SIDES, "energy")
        given = checked_table(table, [*needed, "by", "scale", "shift_weeks", *STAY_OPTIONS])
        for key in needed:
            if key not in given:
                raise InputError(f'{key} is missing. Add {key} = "...".')
        first, second = (listed(given.pop(key)) for key in SIDES)
        if first == second:
            raise InputError("plug_in and plug_out name the same columns. Give each its own.")
        names = [*first, *second, given.pop("energy")]
        parsed = super().parse(field, given | {"columns": names}, folder)
        return dataclasses.replace(parsed, times=(first, second))


class Stays(NamedTuple):
    """In order of plug-in. Times are seconds since 1970: in UTC if `timezone` is known."""

    file: str
    plug_in: Floats
    plug_out: Floats
    energy: Floats  # kWh at the meter
    user: Integers | None  # numbered in order of first plug-in
    timezone: str | None
    left_out: dict[str, list[int]]  # lines, under those keys of `LEFT_OUT` that have any


def read_stays(source: StayColumns, timezone: str | None) -> Stays:
    with advice_in_toml(source):
        return _read(source, ReadOptions.from_mapping({"timezone": timezone} | source.options))


def _read(source: StayColumns, options: ReadOptions) -> Stays:
    layout, *_ = layouts = _layouts(source, options)
    sides = [_time_columns(layout, names, options) for names in source.times]
    metered = find_name(listed(source.names)[-1], layout.names, source.place)
    by = [find_name(source.by, layout.names, source.place)] if source.by else []
    where = options.where_among(layout.names, source.place)
    timed = [name for side in sides for part, name in side.items() if part != "zone"]
    others = [name for name in layout.names if name not in (*timed, metered)]
    keys = list(dict.fromkeys([*timed, *others, *by, *where]))
    records = keep_rows(load_records(layouts, keys, [metered], options.decimal), where)
    # Empty rows, footers and repeated headers are no stays.
    may_have_time = np.any([records.marked(name, has_digit) for name in timed], axis=0)
    records = records.take(may_have_time | np.isfinite(records.values[:, 0]))
    if not len(records.lines):
        raise InputError(f"{source.place} has no row with a plug-in, a plug-out and an energy.")
    blank_markers(records, [metered], options.markers)
    energy = records.values[:, 0] * _kilowatt_hours(records, metered, options) * source.scale
    (start, stop), zone = read_instants(records, sides, options)
    user = records.keys[by[0]].codes if by else None

    is_kept, left_out = np.ones(len(energy), dtype=bool), {}

    def leave_out(key: str, is_wrong: Marks) -> None:
        if (rows := np.flatnonzero(is_wrong & is_kept)).size:
            left_out[key], is_kept[rows] = rows, False

    blanks = [records.marked(name, _is_blank) for name in (*timed, *by)]
    leave_out("incomplete_lines", np.any([*blanks, np.isnan(energy)], axis=0))
    leave_out("unreadable_lines", ~np.isfinite(start + stop + energy) | (energy < 0))
    leave_out("reversed_lines", stop < start)
    is_too_long = stop - start > _LONGEST_DAYS * _DAY
    leave_out("stray_lines", is_too_long | _is_stray(start, is_kept & ~is_too_long))
    _check_most_are_read(records, left_out, is_kept)
    if user is None:  # two cars may have the same times, so only the whole row tells
        cells = [records.keys[name].codes for name in others if name != FIRST_FIELD]
        rows = pd.DataFrame(np.column_stack([start, stop, energy, *cells]))
        leave_out("repeated_lines", rows.duplicated().to_numpy())
    else:
        leave_out("repeated_lines", _is_repeat(start, stop, energy, user, is_kept))
    order = np.flatnonzero(is_kept)[np.argsort(start[is_kept], kind="stable")]
    if by:
        _warn_of_users(records, by[0], order, start, stop)
    return Stays(
        source.file,
        start[order],
        stop[order],
        energy[order],
        None if user is None else pd.factorize(user[order])[0].astype(np.int64),
        zone,
        {key: records.lines[rows].tolist() for key, rows in left_out.items()},
    )


def _layouts(source: StayColumns, options: ReadOptions) -> list[Layout]:
    files = open_origin(source.origin, options.sheet, options.encoding)
    if (sheets := max(map(len, files))) > 1:
        raise InputError(f"{source.place} has {sheets} sheets. Choose one with sheet=.")
    first, *later = layouts = [find_layout(only) for (only,) in files]
    for other in later:
        if set(other.names) != set(first.names):
            raise InputError(
                f"{other.source.path} has other columns than {first.source.path}. Give each file "
                "a [[device]] table of its own."
            )
    return layouts


def _time_columns(layout: Layout, names: Sequence[str], options: ReadOptions) -> TimeColumns:
    names = [*names, *(name for name in layout.kinds if time_part(layout, name) == "zone")]
    try:
        return choose_time_columns(layout, dataclasses.replace(options, time=names))
    except InputError as error:
        if "no date." not in str(error):
            raise
        raise InputError(
            f"{layout.source.place()}: {names[0]!r} has no dates. List the column of the date "
            f'before it, as in ["Date", "{names[0]}"].'
        ) from None


def _is_blank(cell: str) -> bool:
    return cell_kind(cell) == "blank"


def _kilowatt_hours(records: Records, name: str, options: ReadOptions) -> Floats:
    """The kWh in each row's unit of energy, which may differ from file to file or row to row."""
    column = unit_column(records.layouts[0])
    cells = np.asarray(records.keys[column]) if column in records.keys else ""
    rows = pd.DataFrame({"sheet": records.sheets, "cell": cells})[records.has_value()]
    factors = np.ones(len(records.lines))
    for _, alike in rows.groupby(["sheet", "cell"]):
        row, cell = alike.index[0], alike["cell"].iloc[0]
        unit = parse_unit(options.unit or "") or detect_unit(records.layout(row), name, [cell])
        if unit is None or unit.kind != "energy":
            place = records.layout(row).source.place()
            raise InputError(f'{place}: {name!r} is not known as energy. Set unit = "kWh" or "Wh".')
        factors[alike.index] = unit.factor
    return factors


def _check_most_are_read(records: Records, left_out: dict[str, Any], is_kept: Marks) -> None:
    """A fault in most rows lies in how the file is read, not in those rows."""
    for key, rows in left_out.items():
        if not is_kept.any() or (key != "incomplete_lines" and len(rows) > is_kept.sum()):
            cells = ", ".join(records.cells(int(rows[0])))
            raise InputError(
                f"{records.place(int(rows[0]))} ({cells:.120}): {len(rows):,} of {len(is_kept):,} "
                f"stays {LEFT_OUT[key]}, as this one does. Correct them, or check the columns that "
                "plug_in, plug_out, energy and by name."
            )


def _warn_of_users(records: Records, by: str, order: Integers, start: Floats, stop: Floats) -> None:
    users, path = np.asarray(records.keys[by])[order], records.path
    left_at = pd.Series(stop[order]).groupby(users).cummax().groupby(users).shift().to_numpy()
    if len(overlapping := order[start[order] < left_at]):
        warn(
            f"{path}: {len(overlapping):,} stay(s) overlap another of the same user, from line "
            f"{records.lines[overlapping.min()]}. Both are kept, and take turns at one charger. If "
            "they are the same stay, remove one."
        )
    spellings: dict[str, str] = {}
    for name in pd.unique(users):
        if (other := spellings.setdefault(name.casefold().rstrip("."), name)) != name:
            advice = "are read as two users. If they are one, spell them alike."
            warn(f"{path}: {other!r} and {name!r} {advice}")
            return


def _is_stray(start: Floats, is_kept: Marks) -> Marks:
    """Mark the few days that a break of over a year parts from the rest of the log."""
    days = np.unique(start[is_kept] // _DAY)
    if not len(days):
        return is_kept
    runs = np.split(days, np.flatnonzero(np.diff(days) > 366) + 1)
    sound = [run for run in runs if run[0] * _DAY > _FIRST_CHARGER] or runs
    kept = [run for run in sound if len(run) >= min(max(map(len, sound)), 7)]
    return ~np.isin(np.nan_to_num(start) // _DAY, np.concatenate(kept))


def _is_repeat(start: Floats, stop: Floats, energy: Floats, user: Any, is_kept: Marks) -> Marks:
    """Two stays of a user are one if they overlap and have the same plug-in or energy.

    A stay that was under way at one export is complete in the next, so the larger energy is kept.
    """
    is_repeat = np.zeros(len(start), dtype=bool)
    earlier, *rows = [row for row in np.lexsort((start, user)).tolist() if is_kept[row]]
    for row in rows:
        overlaps = start[row] < min(stop[row], stop[earlier]) or stop[row] == stop[earlier]
        is_same = overlaps and (start[row] == start[earlier] or energy[row] == energy[earlier])
        if user[row] != user[earlier] or not is_same:
            earlier = row
        elif energy[row] > energy[earlier]:
            is_repeat[earlier], earlier = True, row
        else:
            is_repeat[row] = True
    return is_repeat
