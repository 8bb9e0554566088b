"""From records to the series asked for: differences taken, parts added, gaps filled."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from gridenv.errors import InputError
from gridenv.importing.tables.column_units import unit_column, unit_of_series
from gridenv.importing.tables.doubts import warn
from gridenv.importing.tables.gaps import check_one_step, fill_gaps, report_gaps, with_every_step
from gridenv.importing.tables.grid import build_grid
from gridenv.importing.tables.options import ReadOptions
from gridenv.importing.tables.records import Codes, Records
from gridenv.importing.tables.slots import Slots
from gridenv.importing.tables.timeline import Timeline
from gridenv.importing.tables.totals import differences, is_running_total
from gridenv.importing.tables.units import Unit, bare_degrees, require_unit


class SeriesKeys(NamedTuple):
    """A series is one of the `columns` of values, or the rows with one of the `ids`."""

    columns: list[str]
    ids: str | None
    is_labelled: bool  # the ids stand for the names of columns, so they may give units
    added: list[str]  # a series has a part for each value that `where` lists in these columns
    are_states: bool  # as `build_grid` takes it


def build_series(
    slots: Slots, timeline: Timeline, keys: SeriesKeys, options: ReadOptions, place: str
) -> pd.DataFrame:
    """Return the series, with their step, units and counts in `attrs`."""
    part_of_row, names = _split_into_parts(slots.records, keys)
    frame, step = build_grid(slots, timeline, part_of_row, names, are_states=keys.are_states)
    counts, frame = frame.attrs, frame.dropna(axis="columns", how="all")
    found = {} if options.unit else _find_units(slots.records, keys, names)
    given = require_unit(options.unit) if options.unit and not bare_degrees(options.unit) else None
    units = {name: given or found.get(name) for name in frame.columns}
    if options.cumulative:
        _require_kinds(units, {"energy", None}, f"{place}: cumulative= is for energy")
        frame, counts["resets"] = differences(
            frame, step, timeline.stamps, spread=options.fill == "linear", place=place
        )
    elif options.cumulative is None:
        _warn_of_totals(frame, units, place)
    if keys.added:
        cause = f"{place}: where= adds up the rows of several values of {keys.added[0]!r}"
        frame, is_summed = _add_parts(frame)
        if is_summed:
            _require_kinds(units, {"energy", "power"}, cause)
    values_read = int(frame.count().sum())
    if options.fill:
        if options.fill != "zero" and any(one and one.kind == "energy" for one in units.values()):
            check_one_step(frame.index, step, place)
        frame = fill_gaps(with_every_step(frame, step, place), options.fill)
    symbols = {name: unit and unit.symbol for name, unit in units.items()}
    frame.attrs = counts | {
        "step_minutes": step.total_seconds() / 60,
        "unit": next(iter(symbols.values())) if len(set(symbols.values())) == 1 else None,
        "units": symbols,
        "filled": int(frame.count().sum()) - values_read,
    }
    report_gaps(frame, step, place)
    return frame


def _split_into_parts(records: Records, keys: SeriesKeys) -> tuple[Codes, list[str]]:
    """Return each row's part, and the series of each part and column of values."""
    of_row, first_rows = records.grouped(filter(None, [keys.ids, *keys.added]))
    if not keys.ids:
        return of_row, keys.columns * len(first_rows)
    if (is_empty := records.keys[keys.ids] == "").any():
        advice = "Correct or remove the line."
        if is_empty.mean() > 0.2:
            advice = f"{is_empty.mean():.0%} of the rows have none, so leave out by=."
        raise InputError(f"{records.place(int(is_empty.argmax()))} has no {keys.ids!r}. {advice}")
    return of_row, records.keys[keys.ids][first_rows].tolist()


def _find_units(records: Records, keys: SeriesKeys, names: list[str]) -> dict[str, Unit | None]:
    """Return each series' unit, as its own rows give it."""
    cells: dict[str, set[str]] = {name: set() for name in names}
    if column := unit_column(records.layouts[0]):
        records = records.take(records.has_value())
        for row in records.grouped(filter(None, [keys.ids, column]))[1].tolist():
            for name in [records.keys[keys.ids][row]] if keys.ids else names:
                cells[name].add(records.keys[column][row])
    shared_name = keys.columns[0] if keys.ids and not keys.is_labelled else None
    asked = {name: (shared_name or name, frozenset(cells[name])) for name in names}
    found = {one: unit_of_series(records.layouts, *one) for one in dict.fromkeys(asked.values())}
    return {name: found[one] for name, one in asked.items()}


def _require_kinds(units: Mapping[str, Unit | None], allowed: set[str | None], cause: str) -> None:
    for name, unit in units.items():
        if unit is None and None not in allowed:
            raise InputError(f"{cause}, but {name!r} has no known unit. Set unit=.")
        if unit and unit.kind not in allowed:
            raise InputError(f"{cause}, but {name!r} is in {unit.symbol}. Change the option.")


def _warn_of_totals(frame: pd.DataFrame, units: Mapping[str, Unit | None], place: str) -> None:
    for name, column in frame.items():
        kind = unit.kind if (unit := units[str(name)]) else None
        if kind in ("energy", None) and is_running_total(column.to_numpy(), is_energy=bool(kind)):
            warn(
                f"{place}: {name!r} keeps rising, as cumulative readings (running totals) do, but "
                "is read as the amount in each step. Set cumulative=True to take differences, or "
                "cumulative=False if it is right."
            )
            return


def _add_parts(parts: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """Return the sums, and whether any step had more than one value.

    Day and night registers take turns. Parts that as a rule stand side by side must all be there.
    """
    sums, is_summed = {}, False
    for name in parts.columns.unique():
        own = parts.loc[:, parts.columns == name]
        present = own.count(axis=1)
        sums[name] = own.sum(axis=1).where(present >= present[present > 0].mode().min())
        is_summed |= bool((present > 1).any())
    return pd.DataFrame(sums).dropna(how="all"), is_summed
