"""The homes' bills and benefits, and sums of them over an episode."""

from typing import TypeVar

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import inline, kernel
from gridenv.compiled.layout import rows_of, values_at
from gridenv.compiled.rows import row
from gridenv.model.curve import value
from gridenv.model.store import (
    PATH_FIELDS,
    StorePath,
    battery_of,
    device_cost,
    device_rows,
    draw_to,
    highest_worth,
    idle_level,
    is_present,
    level_cost,
    stays_in,
    stores_in,
)
from gridenv.model.tables import UNLIMITED, DeviceTables, Tables, curve_of, table_rows

T = TypeVar("T", float, Floats)


def bill(price: T, purchase: T) -> T:
    """What a home pays for a step's purchase, or is paid for an export. It takes arrays too."""
    return price * purchase


bill_in_kernel = inline(bill)


def benefits(tables: Tables, first: int, use: Floats, levels: Floats, paths: Floats) -> Floats:
    """[n]: Σ V(x) − m(y′) − the devices' costs, over some steps from `first` on.

    `use` and `levels` are [steps, n], and `paths` is [steps, slot, StorePath fields, n].
    """
    totals = np.zeros(use.shape[1])
    _add_homes(tables._replace(devices=None), first, use.copy(), levels.copy(), totals)
    if tables.devices is not None:
        _take_devices(tables.devices, first, paths.copy(), totals)
    return totals


@kernel
def _add_homes(tables: Tables, first: int, use: Floats, levels: Floats, totals: Floats) -> None:
    rows = table_rows(tables)
    for t in range(len(use)):
        for i in range(rows.n):
            curve = curve_of(rows.cells, (first + t) * rows.n + i, UNLIMITED, False)
            holding = level_cost(battery_of(rows.homes, i, False), levels[t, i])
            totals[i] += value(curve, use[t, i]) - holding


@kernel
def _take_devices(tables: DeviceTables, first: int, paths: Floats, totals: Floats) -> None:
    devices = device_rows(tables)
    for t in range(first, first + len(paths)):
        for slot in range(devices.slots):
            stores, stays = stores_in(devices, slot, t, False), stays_in(devices, slot)
            start = ((t - first) * devices.slots + slot) * PATH_FIELDS * devices.n
            played = rows_of(row(paths, start), StorePath, devices.n)
            for i in range(devices.n):
                stay = values_at(stays, i)
                if is_present(stay, t):
                    totals[i] -= device_cost(values_at(stores, i), stay, t, values_at(played, i))


@kernel
def device_demand(tables: DeviceTables | None) -> tuple[float, float]:
    """The energy that would meet every deadline and hold every target, and its highest worth."""
    energy, highest = 0.0, 0.0
    if tables is None:
        return energy, highest
    devices = device_rows(tables)
    for slot in range(devices.slots):
        for i in range(devices.n):
            stay = values_at(stays_in(devices, slot), i)
            for t in range(int(stay.start), int(stay.stop)):
                store = values_at(stores_in(devices, slot, t, False), i)
                idle = idle_level(store, store.target if t > stay.start else stay.initial)
                energy += max(draw_to(store, idle, store.target), 0.0)
                highest = max(highest, highest_worth(store, stay))
    return energy, highest
