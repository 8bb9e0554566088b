"""What energy researchers report of one episode. docs/scoring-reference.md defines each."""

from typing import Any, NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import kernel
from gridenv.errors import InputError
from gridenv.evaluation.scores_file import RESERVED
from gridenv.homes.accounts import benefits, bill
from gridenv.model.curve import clip
from gridenv.model.device_tables import paths_by_device
from gridenv.model.provider import generated, supply_cost
from gridenv.model.store import PATH, battery_of, flow_to
from gridenv.model.tables import HOME, STEP, UNLIMITED, Tables, table_rows
from gridenv.scenarios.equipment import Equipment

_ROUNDING = 1e-9  # of what a feeder's homes trade: a smaller net flow is no export


class Played(NamedTuple):
    """One episode, whether a policy or an oracle made it."""

    prices: Floats  # the common one [T]
    home_prices: Floats  # these five are [T, n]
    use: Floats
    level: Floats
    requested: Floats
    purchase: Floats
    paths: Floats  # [T, slot, StorePath fields, n]


def energy_metrics(tables: Tables, equipment: Equipment, played: Played) -> dict[str, Any]:
    benefit = benefits(tables, 0, played.use, played.level, played.paths)
    device_flows = (played.paths[:, :, PATH.draw] - played.paths[:, :, PATH.give]).sum(axis=1)
    bills, load = bill(played.home_prices, played.purchase).sum(axis=0), played.purchase.sum(axis=1)
    unmet = played.use + device_flows - played.purchase
    cost, unused = _supply(tables._replace(devices=None), load, unmet.copy(), played.level.copy())
    metrics = {
        "bills": bills,
        "revenue": bills.sum(),
        "cost": cost,
        "peak_load": load.max(),
        # A network carries exports as it does imports, so a flow counts by its size.
        "load_factor": np.abs(load).mean() / np.abs(load).max() if load.any() else 1.0,
        "ramping": np.abs(np.diff(load)).sum(),
        "unused_supply": unused,
        "price_volatility": played.prices.std(),
        "surplus_gini": gini(benefit - bills),
    }
    if tables.homes[HOME.max_export].any() or tables.steps[STEP.export_price, 0] > -UNLIMITED:
        metrics["exported"] = np.maximum(-played.purchase, 0).sum()
    metrics |= _feeder_metrics(equipment, played)
    return metrics | _device_metrics(tables, equipment, played, taken={*RESERVED, *metrics})


def gini(values: Floats) -> float:
    """0 when all are equal, near 1 when one has all. Dividing by Σ|v| admits negative values."""
    ranks = 2 * np.arange(len(values)) - len(values) + 1
    return float(ranks @ np.sort(values) / (len(values) * np.abs(values).sum() or 1.0))


def _feeder_metrics(equipment: Equipment, played: Played) -> dict[str, Any]:
    feeders, hours = equipment.feeders, equipment.step_hours
    if not feeders:
        return {}

    def powers(energies: Floats) -> Floats:
        return np.array([energies[:, one.homes].sum(axis=1) / hours for one in feeders])

    flows = powers(played.purchase)
    imports, exports = np.stack([one.limits(len(played.purchase)) for one in feeders], axis=1)
    limits = np.where(flows < -_ROUNDING * powers(np.abs(played.purchase)), exports, imports)
    loading = np.divide(np.abs(flows), limits, out=np.ones(limits.shape), where=limits > 0)
    metrics = {
        "peak_loading": loading.max(axis=1),
        "peak_requested": np.abs(powers(played.requested)).max(axis=1),
    }
    if priced := [k for k, one in enumerate(feeders) if one.overload_price is not None]:
        over = np.maximum(np.maximum(flows - imports, -flows - exports), 0)
        metrics["overload"] = over[priced].sum() * hours
    return metrics


def _device_metrics(
    tables: Tables, equipment: Equipment, played: Played, taken: set[str]
) -> dict[str, float]:
    """Each device's own report. Devices that report under one name are added up."""
    totals: dict[str, float] = {}
    paths = paths_by_device(equipment.devices, played.paths.transpose(1, 2, 0, 3))
    for device, path in zip(equipment.aligned(tables.devices), paths, strict=True):
        for name, values in device.report(path, equipment.step_hours).items():
            totals[name] = totals.get(name, 0.0) + float(np.sum(values))
            if name in taken or not np.isfinite(totals[name]):
                cause = "which is the name of another score" if name in taken else "not finite"
                raise InputError(f"{device.label('report')} gives {name!r}, {cause}. Change it.")
    return totals


@kernel
def _supply(tables: Tables, loads: Floats, unmet: Floats, levels: Floats) -> tuple[float, float]:
    """The provider's cost, and the supply and rooftop energy that is left unused.

    `unmet` [T, n] is what the battery and the roof had to cover.
    """
    rows = table_rows(tables)
    cost, unused = 0.0, 0.0
    for t in range(rows.horizon):
        for i in range(rows.n):
            before = levels[t - 1, i] if t else rows.homes.initial_level[i]
            flow = flow_to(battery_of(rows.homes, i, False), before, levels[t, i])
            rooftop = rows.cells.rooftop_solar[t * rows.n + i]
            unused += clip(rooftop - (unmet[t, i] + flow), 0.0, rooftop)
        cost += supply_cost(rows.steps, t, loads[t])
        unused += max(rows.steps.supply[t] - generated(rows.steps, t, loads[t]), 0.0)
    return cost, unused
