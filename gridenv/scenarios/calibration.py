"""Works out a scenario's constants from training episodes. No oracle is asked."""

import functools
from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import inline, kernel
from gridenv.compiled.layout import rows_of
from gridenv.compiled.rows import Row, row
from gridenv.compiled.threads import in_shares
from gridenv.homes.accounts import device_demand
from gridenv.model.curve import LOGARITHMIC, MIXED, QUADRATIC, demand
from gridenv.model.store import STEP_FIELDS, StoreStep
from gridenv.model.tables import (
    CELL,
    HOME,
    NO_FEEDERS,
    STEP,
    UNLIMITED,
    Cells,
    DeviceTables,
    Homes,
    Tables,
    curve_in_family,
    curve_of,
    family_of,
)
from gridenv.simulation.action_map import KNEE, PriceScale, price_scale
from gridenv.simulation.episodes import tables_of

_CELLS_PER_THREAD = 50_000
_FEW = 32  # episodes that settle a price to one digit
_STEEP = 15.001  # an exponent past that of `calibrated` at elasticity 0.1


class Draw(NamedTuple):
    """Episodes as a scenario realises them. An array with one entry is shared by all."""

    steps: Floats  # the tables of `Tables`, each with a leading episode axis
    homes: Floats
    cells: Floats
    expected: Floats  # the cells as homes expect them; `cells` itself if they hold no surprise
    typical: Floats | None = None  # [B, 2, T]: supply and market price as expected at the start
    feeders: Floats = NO_FEEDERS[None]
    devices: DeviceTables | None = None

    def tables(self, episode: int) -> Tables:
        return tables_of(self, episode)


def market_price(steps: Floats) -> Floats:
    """[B, T]: the spot price, or without a market the unit cost."""
    spot = steps[:, STEP.spot_price]
    return spot if spot[0, 0] < UNLIMITED else steps[:, STEP.unit_cost]


def net_demand(cells: Floats, price: float) -> Floats:
    """[B, T]: what the homes would use at that price, less their rooftop solar."""
    totals = np.empty((len(cells), cells.shape[2]))
    fill = functools.partial(_fill_net_demand, cells, price, totals)
    in_shares(fill, len(cells), max(_CELLS_PER_THREAD // cells[0, 0].size, 1))
    return totals


@kernel
def _fill_net_demand(by_cell: Floats, price: float, totals: Floats, start: int, stop: int) -> None:
    _, _, steps, n = by_cell.shape
    for e in range(start, stop):
        cells = rows_of(by_cell[e], Cells, steps * n)
        is_quadratic = family_of(cells, 0, steps * n) == QUADRATIC
        for t in range(steps):
            if is_quadratic:
                totals[e, t] = _net_demand_of(cells, t * n, n, price, QUADRATIC)
            else:
                totals[e, t] = _net_demand_of(cells, t * n, n, price, MIXED)


@inline
def _net_demand_of(cells: Cells[Row], first: int, n: int, price: float, family: float) -> float:
    total = 0.0
    for j in range(first, first + n):
        total += demand(curve_in_family(cells, j, UNLIMITED, family), price)
        total -= cells.rooftop_solar[j]
    return total


def use_at(cells: Floats, price: float) -> Floats:
    """[B, T, n], with no budget."""
    use = np.empty(cells[:, 0].shape)
    _fill_use(cells, price, use)
    return use


@kernel
def _fill_use(by_cell: Floats, price: float, use: Floats) -> None:
    episodes, fields, steps, n = by_cell.shape
    for e in range(episodes):
        cells = rows_of(row(by_cell, e * fields * steps * n), Cells, steps * n)
        out = row(use, e * steps * n)
        for j in range(steps * n):
            out[j] = demand(curve_of(cells, j, UNLIMITED, False), price)


def _total_use(draw: Draw, price: float) -> float:
    """An episode's mean use at a flat price, within the budgets."""
    wanted = use_at(draw.cells[:_FEW], price).sum(axis=1)
    return float(np.minimum(wanted, draw.homes[:_FEW, HOME.budget]).sum(axis=1).mean())


def choose_prices(draw: Draw) -> PriceScale:
    """The action's range: from below every cost to above every willingness to pay."""
    steps, peak = draw.steps, draw.cells[:, CELL.peak]
    # A price that is ordinary for these homes even when energy is free: a quarter of V′(2·scale).
    exponent = draw.cells[:_FEW, CELL.exponent]
    floor = np.median(peak[:_FEW] * np.where(exponent == QUADRATIC, 1 / 3, 3.0**-exponent)) / 4
    half_output = steps[:, STEP.quadratic_cost] * steps[:, STEP.supply] / 2
    cost = np.median(steps[:, STEP.unit_cost] + half_output)
    reference = max(_balancing_price(draw), cost, floor)
    spot = np.median(steps[:, STEP.spot_price])
    if spot < UNLIMITED:
        # On a street the market's price is the ordinary one, however steep the utility is.
        reference = max(min(spot, 4 * reference), 0.1 * floor if is_street(draw) else floor)
    costs = np.concatenate([market_price(steps), steps[:, STEP.unit_cost]])
    if sells(draw):
        costs = np.concatenate([costs, steps[:, STEP.export_price]])
    willing = max(peak.max(), _devices(draw)[1])
    low, high = 2 * costs.min(), max(1.25 * willing, 2 * costs.max())
    if draw.homes[:, HOME.max_export].any():  # a home may pay to be rid of what is costly to hold
        homes = Homes(*draw.homes.swapaxes(0, 1))
        holding = homes.storage_cost * homes.capacity / homes.discharge_efficiency
        low = min(low, -1.25 * holding.max() * steps.shape[2])
    reference = rounded(min(reference, high), 1)
    full = min(1.5 * draw.homes[:, HOME.capacity].mean(), 15 * typical_use(draw, reference))
    round_trip = draw.homes[0, HOME.charge_efficiency] * draw.homes[0, HOME.discharge_efficiency]
    rise = draw.homes[0, HOME.storage_cost, 0] * full + reference * (np.mean(1 / round_trip) - 1)
    rise = max(rise, _rise_for_devices(draw))
    return price_scale(reference, rounded(low, 2), rounded(high, 2), rounded(rise / KNEE, 1))


def _rise_for_devices(draw: Draw) -> float:
    """The change of price that moves a device by half its power, against its wear."""
    if draw.devices is None:
        return 0.0
    stores = StoreStep(*draw.devices.entries[0, :, :STEP_FIELDS].swapaxes(0, 1))
    rises = stores.wear * stores.max_draw / 2
    return float(rises[rises > 0].mean()) if rises.any() else 0.0


def typical_use(draw: Draw, reference: float) -> float:
    """What a home uses in a step at the reference price: the observation's unit of energy."""
    use = _total_use(draw, reference) / draw.cells[0, 0].size
    return rounded(use or float(np.abs(draw.cells[:, CELL.scale]).mean()), 2)


def _balancing_price(draw: Draw) -> float:
    """The flat price at which an average episode's demand equals its energy."""
    own = draw.cells[:, CELL.rooftop_solar].sum(axis=(1, 2)).mean()
    energy = own + draw.steps[:, STEP.supply].sum(axis=1).mean()
    energy -= _devices(draw)[0]
    peak = draw.cells[:, CELL.peak]
    # A steep utility peaks at up to 1e9 times its ordinary price, which only a market would show.
    is_steep = draw.cells[:_FEW, CELL.exponent].max() > _STEEP
    has_market = draw.steps[0, STEP.spot_price, 0] < UNLIMITED
    low, high = (1e-12 if is_steep and not has_market else 1e-6) * peak.min(), peak.max()
    for _ in range(16):
        price = np.sqrt(low * high)
        low, high = (price, high) if _total_use(draw, price) > energy else (low, price)
    return float(high)


def is_basic(draw: Draw) -> bool:
    """Whether the kernel's fast path applies. Random draws change none of these fields' kinds."""
    efficiency = draw.homes[:, [HOME.charge_efficiency, HOME.discharge_efficiency]]
    limits = draw.homes[:, [HOME.max_charge, HOME.max_discharge]]
    logarithmic = (draw.cells[:, CELL.exponent] == LOGARITHMIC).all()
    no_roofs = not (draw.cells[:, CELL.rooftop_solar].any())
    ideal = (efficiency == 1).all() and (limits >= UNLIMITED).all()
    return bool(
        logarithmic and ideal and no_roofs and draw.devices is None and not has_export(draw)
    )


def is_street(draw: Draw) -> bool:
    return bool(draw.devices is not None or draw.feeders.size or has_export(draw))


def sells(draw: Draw) -> bool:
    return bool(draw.steps[0, STEP.export_price, 0] > -UNLIMITED)


def has_export(draw: Draw) -> bool:
    return sells(draw) or bool(draw.homes[:, HOME.max_export].any())


def _devices(draw: Draw) -> tuple[float, float]:
    """An episode's mean energy for devices, and about the most that one would pay for it."""
    if draw.devices is None:
        return 0.0, 0.0
    episodes = range(min(max(map(len, draw.devices)), _FEW))
    found = np.array([device_demand(draw.tables(k).devices) for k in episodes])
    return float(found[:, 0].mean()), float(found[:, 1].max())


def rounded(value: float, digits: int) -> float:
    """To significant digits, so that the constants do not move with the sample's rounding."""
    return float(f"{value:.{digits}g}")
