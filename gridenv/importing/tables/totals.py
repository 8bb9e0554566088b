"""Recognise running totals, as a meter's display shows them, and take their differences."""

import numpy as np
import pandas as pd

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.importing.tables.gaps import with_every_step

_LEAST_READINGS = 20
_RISES_PER_FALL = 4
_LEAST_JUMP = 100  # in large steps: so much at once is another meter, not use
_LEAST_DROPOUT = 10  # likewise: a total so large does not return to its level after a reset


def is_running_total(values: Floats, *, is_energy: bool) -> bool:
    """Whether readings mostly rise, and hardly fall but for resets. `is_energy`: by their unit."""
    values = np.ascontiguousarray(values)  # a table's column is slow to pass over twice
    values = values[~np.isnan(values)]
    changes = np.diff(values)
    rises, falls = (changes > 0).sum(), changes < 0
    if len(values) < _LEAST_READINGS or values.min() < 0 or rises < _LEAST_READINGS / 4:
        return False
    if falls.sum() > min(rises / _RISES_PER_FALL, len(values) / _LEAST_READINGS):
        return False
    if not is_energy and np.ptp(changes) == 0:  # row numbers
        return False
    kept = values[1:][falls] / values[:-1][falls]
    slips, other_falls = (kept > 0.99).sum(), ((kept > 0.25) & (kept <= 0.99)).sum()
    return bool(slips <= len(values) // 100 and other_falls <= len(values) // 2000)


def differences(
    totals: pd.DataFrame, step: pd.Timedelta, stamps: str, *, spread: bool, place: str
) -> tuple[pd.DataFrame, int]:
    """Return the use in each step, and the number of resets.

    A total counts up to its time as written. With `spread`, the use across missing readings is
    shared evenly among their steps; otherwise those steps have no value.
    """
    totals = with_every_step(totals, step, place)
    use = np.full(totals.shape, np.nan)
    resets = 0
    for column, (name, series) in enumerate(totals.items()):
        values = series.to_numpy()
        changes = np.diff(values[~np.isnan(values)])
        if (changes < 0).sum() * _RISES_PER_FALL > max((changes > 0).sum(), _RISES_PER_FALL):
            raise InputError(
                f"{place}: {name!r} falls in {np.mean(changes < 0):.0%} of its steps, so it is "
                "no running total. Leave out cumulative=, or choose other columns."
            )
        resets += _fill_use(use[:, column], values, spread)
    index = pd.DatetimeIndex(totals.index) + (step if stamps == "end" else 0 * step)
    frame = pd.DataFrame(use, index, totals.columns).dropna(how="all")
    if frame.empty:
        raise InputError(f"{place} has no two totals that are one step apart. Export more rows.")
    return frame, resets


def _fill_use(use: Floats, totals: Floats, spread: bool) -> int:
    rows = np.flatnonzero(~np.isnan(totals))
    rates = np.diff(totals[rows]) / np.diff(rows)
    large = np.quantile(rates[rates > 0], 0.95, method="lower") if (rates > 0).any() else np.inf
    rows = rows[~_is_dropout(totals[rows], large)]
    if len(rows) < 2:
        return 0
    steps, changes = np.diff(rows), np.diff(totals[rows])
    is_reset = changes < 0
    # After a reset the total is what has been used since. Another meter starts anywhere.
    rates = np.where(is_reset, totals[rows][1:], changes) / steps
    rates[rates > np.where(is_reset, 2, _LEAST_JUMP) * large] = np.nan
    if not spread:
        rates[steps > 1] = np.nan
    use[rows[0] : rows[-1]] = rates.repeat(steps)
    return int(is_reset.sum())


def _is_dropout(totals: Floats, large: float) -> np.ndarray:
    """Mark the zeros that a logger writes while it cannot reach the meter."""
    known = pd.Series(totals).where(totals > 0)
    before, after = known.ffill(), known.bfill()
    return np.asarray((totals == 0) & (after >= before) & (before > _LEAST_DROPOUT * large))
