"""Energy that lossy stores burn, by charging and discharging in one step at a negative price."""

from collections.abc import Sequence

import numpy as np

from gridenv.arrays import Floats
from gridenv.model.device import Device
from gridenv.model.device_tables import paths_by_slot
from gridenv.model.store import PATH, StoreStep
from gridenv.model.tables import CELL, HOME, Tables
from gridenv.oracles.solution import Allocation, Solution

_ROUNDING = 1e-5  # of the largest price, and of the energy bought
_LEAST_ENERGY = 1e-9  # for an allocation in which nothing else moves


def burnt_energy(allocation: Allocation, tables: Tables, devices: Sequence[Device] = ()) -> float:
    """The energy that homes bought beyond their use and what the changes of their levels needed.

    Of a `Solution`, only steps in which a home's price is negative count. At a price of zero the
    optimum may burn what it could as well leave, and that moves no welfare.

    Args:
        devices: Those whose paths the allocation holds.
    """
    is_counted: np.ndarray | bool = True
    if isinstance(allocation, Solution):
        prices = allocation.household_prices
        if prices.min() >= 0 or (not devices and _has_no_losses(tables)):
            return 0.0
        # Where all prices are zero, the largest of them is itself a rounding error.
        scale = max(np.abs(prices).max(), min(tables.cells[CELL.peak].min(), 1.0))
        is_counted = prices < -_ROUNDING * scale
    initial, into, out = tables.homes[
        [HOME.initial_level, HOME.charge_efficiency, HOME.discharge_efficiency], :, None
    ]
    rise = np.diff(allocation.storage, prepend=initial)
    needed = allocation.consumption + np.maximum(rise / into, rise * out)
    if tables.devices is not None:
        needed += _needed_by_devices(allocation, tables, devices).T
    burnt = float((np.maximum(allocation.purchase - needed, 0.0) * is_counted).sum())
    moved = np.abs(allocation.purchase).sum() + allocation.storage.max()
    return burnt if burnt > max(_ROUNDING * moved, _LEAST_ENERGY) else 0.0


def burning_note(burnt: Sequence[float]) -> str:
    """What to tell the user, given the `burnt_energy` of each optimum."""
    count = np.count_nonzero(burnt)
    which = "the optimum" if len(burnt) == 1 else f"{count} of the {len(burnt)} optima"
    return (
        f"In {which}, batteries or devices charge and discharge in the same step, so as to burn "
        f"energy ({sum(burnt):.3g} in all) while its price is negative. The welfare counts what "
        "that earns, though real equipment may not allow it. To rule it out, give batteries and "
        "devices that discharge an efficiency of 1."
    )


def _has_no_losses(tables: Tables) -> bool:
    return bool(tables.homes[[HOME.charge_efficiency, HOME.discharge_efficiency]].min() == 1)


def _needed_by_devices(allocation: Allocation, tables: Tables, devices: Sequence[Device]) -> Floats:
    """[T, n]: the least flow that would move each store's level as its draw and give did."""
    assert tables.devices is not None
    paths = paths_by_slot(devices, allocation.devices, *allocation.purchase.shape)
    draw, give = paths[:, PATH.draw], paths[:, PATH.give]
    needed = draw - give
    for slot in np.flatnonzero(give.any(axis=(1, 2))):
        store: StoreStep[Floats] = StoreStep._make(
            tables.devices.entries[slot, field] if series < 0 else tables.devices.series[series]
            for field, series in enumerate(tables.devices.series_of[slot])
        )
        rise = store.gain * draw[slot] - store.drain * give[slot]
        is_both = (draw[slot] > 0) & (give[slot] > 0)
        np.divide(rise, np.where(rise > 0, store.gain, store.drain), needed[slot], where=is_both)
    return np.asarray(needed.sum(axis=0))
