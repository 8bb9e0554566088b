"""Works out a problem's `Shape`, and the index arrays that follow from it."""

import functools

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.compiled.jit import brief_kernel
from gridenv.compiled.layout import rows_of
from gridenv.errors import InputError
from gridenv.model.provider import can_sell
from gridenv.model.store import STAY
from gridenv.model.tables import FEEDER, HOME, UNLIMITED, Cells, Homes, Steps, Tables, family_of
from gridenv.oracles.interior.program import BY_HOME, BY_STEP, IN_A_BAND, Shape, Structure
from gridenv.oracles.interior.workspace import workspace_size

EXACT_ORDERS = (BY_HOME, BY_STEP)
ORDERS = (*EXACT_ORDERS, IN_A_BAND)
MAX_SECONDS = 120.0  # of one factorisation, by the estimate below
_OPERATION, _CELL = 2.4e-10, 1e-7  # seconds
_USUAL_REACH = 40  # steps, over which a price's effect fades
_MOST_BAND_ENTRIES = 100_000_000
_NO_CHAINS: Integers = np.zeros((0, 0), dtype=np.int64)


def structure_of(tables: Tables, price_takers: bool, orders: tuple[int, ...] = ORDERS) -> Structure:
    """For homes sorted by zone. The quickest of the `orders` is taken."""
    chain_of, device_chains = _NO_CHAINS, 0
    if tables.devices is not None:
        entries = tables.devices.entries
        by_start = entries[:, STAY.start].argsort(axis=0, kind="stable")
        chain_of, free_from = np.zeros(by_start.shape, np.int64), np.empty(len(entries))
        device_chains = _assign_chains(entries, by_start, free_from, chain_of)
    parts = _parts(tables.steps, tables.homes, tables.cells, device_chains, price_takers)
    if tables.feeders.size:
        parents = tuple(tables.feeders[FEEDER.parent].astype(np.int64).tolist())
        zones = tables.homes[HOME.zone].astype(np.int64)
        own_homes = tuple(np.bincount(zones, minlength=len(parents) + 1).tolist())
    else:
        parents, own_homes = (), (tables.homes.shape[1],)
    structure = _structure(parts, parents, own_homes, orders)
    return structure._replace(chain_of=chain_of) if chain_of.size else structure


@brief_kernel
def _assign_chains(
    entries: Floats, by_start: Integers, free_from: Floats, chain_of: Integers
) -> int:
    """Give each store the first of its home's chains that is free for its whole stay.

    Returns how many chains the devices need.
    """
    slots, _, n = entries.shape
    count = 0
    for i in range(n):
        for chain in range(slots):
            free_from[chain] = 0.0
        for k in range(slots):
            slot = by_start[k, i]
            start, stop = entries[slot, STAY.start, i], entries[slot, STAY.stop, i]
            if start < stop:
                chain = 0
                while free_from[chain] > start:
                    chain += 1
                free_from[chain], chain_of[slot, i], count = stop, chain, max(count, chain + 1)
    return count


@brief_kernel
def _parts(
    by_step: Floats, by_home: Floats, by_cell: Floats, device_chains: int, price_takers: bool
) -> tuple[float, ...]:
    """`Shape` up to its feeders. numba is slow to return a NamedTuple."""
    _, horizon, n = by_cell.shape
    homes, cells = rows_of(by_home, Homes, n), rows_of(by_cell, Cells, horizon * n)
    family = family_of(cells, 0, horizon * n)
    rooftop, flows, capped = False, device_chains > 0, False
    for j in range(horizon * n):
        rooftop |= cells.rooftop_solar[j] > 0.0
        capped |= cells.max_use[j] < UNLIMITED
    sells = can_sell(rows_of(by_step, Steps, horizon), 0)
    budgeted, batteries = False, device_chains == 0
    for i in range(n):
        budgeted |= homes.budget[i] < UNLIMITED
        batteries |= homes.capacity[i] > 0.0
        sells |= homes.max_export[i] > 0.0
        flows |= homes.charge_efficiency[i] * homes.discharge_efficiency[i] < 1.0
        flows |= min(homes.max_charge[i], homes.max_discharge[i]) < homes.capacity[i]
    coupled = not price_takers
    sells &= coupled
    chains = device_chains + batteries
    return n, horizon, chains, batteries, family, rooftop, flows, capped, sells, coupled, budgeted


@functools.lru_cache(maxsize=256)
def _structure(
    parts: tuple[float, ...],
    parents: tuple[int, ...],
    own_homes: tuple[int, ...],
    orders: tuple[int, ...],
) -> Structure:
    shape = Shape._make((*parts, len(parents), BY_HOME))
    stop = np.cumsum(own_homes)
    own = stop - own_homes
    first_zone = np.arange(len(own))  # the first of the zones inside each
    for zone, parent in enumerate(parents):
        first_zone[parent] = min(first_zone[parent], first_zone[zone])
    zones = np.array([own[first_zone], own, stop, [*parents, len(parents)]], dtype=np.int64)
    seconds = 0.0
    if shape.coupled:
        shape, seconds = _quickest(shape, first_zone, orders)
    border = np.zeros(shape.n if shape.order == IN_A_BAND and shape.budgeted else 0, np.int64)
    profile, matrix_size = _profile(_first_columns(shape, first_zone))
    border_profile, border_size = _profile(border)
    return Structure(
        shape=shape,
        zones=zones,
        chain_of=_NO_CHAINS,
        profile=profile,
        border_profile=border_profile,
        matrix_size=matrix_size,
        border_size=border_size,
        workspace_size=workspace_size(shape, matrix_size, border_size),
        seconds=seconds + _CELL * shape.n * shape.steps * shape.chains,
    )


def _first_columns(shape: Shape, first_zone: Integers) -> Integers:
    """Of each row of the main matrix. A band's stand only for the room that it may take."""
    if not shape.coupled:
        return np.zeros(1, dtype=np.int64)
    if shape.order == BY_HOME:
        return np.repeat(first_zone * shape.steps, shape.steps)
    if shape.order == IN_A_BAND:
        rows = np.arange(shape.steps * (shape.feeders + 1))
        return np.maximum(rows - _widest_band(shape, first_zone), 0)
    width = shape.chains * shape.n + shape.feeders + 1
    band = np.maximum(np.arange(shape.steps * width) - width, 0)
    return np.concatenate([band, np.zeros(shape.n, dtype=np.int64)])


def _profile(first: Integers) -> tuple[Integers, int]:
    """A skyline's `first` and `origin` rows, and the number of its entries."""
    rows = np.arange(len(first))
    lengths = rows + 1 - first
    return np.stack([first, np.cumsum(lengths) - rows - 1]), int(lengths.sum())


def _quickest(shape: Shape, first_zone: Integers, orders: tuple[int, ...]) -> tuple[Shape, float]:
    seconds, order = min((_seconds(shape, first_zone, order), order) for order in orders)
    if seconds > MAX_SECONDS:
        raise InputError(
            f"{shape.n:,} homes × {shape.steps:,} steps needs about {seconds / 60:,.0f} minutes an "
            f"iteration, past the limit of {MAX_SECONDS / 60:g}. Use fewer homes, steps or feeders."
        )
    return shape._replace(order=order), seconds


def _seconds(shape: Shape, first_zone: Integers, order: int, reach: int = _USUAL_REACH) -> float:
    """Roughly, of one factorisation. A band's rows go back `reach` steps."""
    n, steps, chains, zones = shape.n, shape.steps, shape.chains, len(first_zone)
    if order == BY_STEP:
        width = n * chains + shape.feeders + 8
        return _OPERATION * steps * width * (width + n + 8) ** 2 * 0.75
    if order == BY_HOME:
        blocks_below = int((np.arange(zones) - first_zone).sum())
        return _OPERATION * (
            n * (steps * chains) ** 2 + steps**3 * (zones / 6 + 1.5 * blocks_below)
        )
    rows, width = steps * zones, min(reach, steps) * zones
    band = 2 * n * steps * min(reach, steps) * chains**2 + rows * (width + 20) ** 2 / 2
    border = n * rows * (width / 2 + n / 8) + n**3 / 6
    return _OPERATION * (band + border * shape.budgeted)


def _widest_band(shape: Shape, first_zone: Integers) -> int:
    """In entries of a row. Past this, another order is much quicker, or memory runs short."""
    zones = len(first_zone)
    others = min(_seconds(shape, first_zone, order) for order in EXACT_ORDERS)
    reach = _USUAL_REACH
    while reach < shape.steps and _seconds(shape, first_zone, IN_A_BAND, reach) < 2 * others:
        reach *= 2
    affordable = _MOST_BAND_ENTRIES // (shape.steps * zones)
    return max(min(reach * zones, affordable), _USUAL_REACH * zones)
