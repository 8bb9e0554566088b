"""From values on a grid to the series asked for: differences taken, parts added, gaps filled."""

import pandas as pd

from gridenv.errors import InputError
from gridenv.importing.tables.gaps import check_one_step, fill_gaps
from gridenv.importing.tables.grid import Grid
from gridenv.importing.tables.options import ReadOptions
from gridenv.importing.tables.parts import Parts
from gridenv.importing.tables.temperatures import bare_degrees
from gridenv.importing.tables.totals import differences, is_running_total
from gridenv.importing.tables.units import require_unit


def finish_series(
    grid: Grid, parts: Parts, stamps: str, options: ReadOptions, place: str
) -> tuple[pd.DataFrame, list[str]]:
    """Return the series, with their units and counts in `attrs`, and any doubt of them."""
    frame = grid.frame.dropna(axis="columns", how="all")
    step = pd.Timedelta(seconds=grid.step_seconds)
    found = {} if options.unit else parts.units()
    is_other = options.unit and not bare_degrees(options.unit)
    given = require_unit(str(options.unit)).symbol if is_other else None
    units = {str(name): given or found.get(str(name)) for name in frame.columns}
    kinds: dict[str, str | None] = {
        name: unit and require_unit(unit).kind for name, unit in units.items()
    }
    counts, doubts = {}, []
    if options.cumulative:
        _require_kinds(kinds, units, {"energy", None}, f"{place}: cumulative= is for energy")
        frame, counts["resets"] = differences(
            frame, step, stamps, spread=options.fill == "linear", place=place
        )
    elif options.cumulative is None:
        doubts = _doubt_of_totals(frame, kinds, place)
    if parts.added:
        cause = f"{place}: where= adds up the rows of several values of {parts.added[0]!r}"
        frame, is_summed = _add_parts(frame)
        if is_summed:
            _require_kinds(kinds, units, {"energy", "power"}, cause)
    values_read = int(frame.count().sum())
    if options.fill:
        if options.fill != "zero" and "energy" in kinds.values():
            check_one_step(frame.index, step, place)
        frame = fill_gaps(frame, step, options.fill, place)
    frame.attrs = counts | {
        "unit": next(iter(units.values())) if len(set(units.values())) == 1 else None,
        "units": units,
        "filled": int(frame.count().sum()) - values_read,
    }
    return frame, doubts


def _require_kinds(
    kinds: dict[str, str | None], units: dict[str, str | None], allowed: set[str | None], cause: str
) -> None:
    for name, kind in kinds.items():
        if kind not in allowed:
            fix = (
                f"is in {units[name]}. Change the option"
                if kind
                else "has no known unit. Set unit="
            )
            raise InputError(f"{cause}, but {name!r} {fix}.")


def _doubt_of_totals(frame: pd.DataFrame, kinds: dict[str, str | None], place: str) -> list[str]:
    for name, column in frame.items():
        kind = kinds[str(name)]
        if kind in ("energy", None) and is_running_total(column.to_numpy(), is_energy=bool(kind)):
            return [
                f"{place}: {name!r} keeps rising, as cumulative readings (running totals) do, but "
                "is read as the amount in each step. Set cumulative=True to take differences, or "
                "cumulative=False if it is right."
            ]
    return []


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
