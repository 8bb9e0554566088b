"""Works out a problem's `Shape`, and the index arrays that follow from it."""

import functools
from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.compiled.jit import kernel
from gridenv.compiled.layout import rows_of
from gridenv.errors import InputError
from gridenv.model.curve import LOGARITHMIC
from gridenv.model.provider import can_sell
from gridenv.model.store import STAY
from gridenv.model.tables import FEEDER, HOME, UNLIMITED, Cells, Homes, Steps, Tables
from gridenv.oracles.interior.program import Shape
from gridenv.oracles.interior.workspace import workspace_size

MAX_OPERATIONS = 5e11  # of one factorisation: a few minutes
_NO_CHAINS = np.zeros((0, 0), dtype=np.int64)


class Structure(NamedTuple):
    shape: Shape
    zones: Integers  # [Zones fields, F + 1]
    chain_of: Integers  # [slot, n]
    profile: Integers  # the skyline's `first` and `origin` rows
    workspace_size: int
    matrix_size: int


def structure_of(tables: Tables, price_takers: bool, by_step: bool | None = None) -> Structure:
    """For homes sorted by zone. Unless `by_step` is given, the cheaper order is taken."""
    chain_of = _NO_CHAINS if tables.devices is None else _assign_chains(tables.devices.entries)
    chains = 1 + int(chain_of.max()) if chain_of.size else 1
    parts = _parts(tables.steps, tables.homes, tables.cells, chains, price_takers)
    if tables.feeders.size:
        parents = tuple(tables.feeders[FEEDER.parent].astype(np.int64).tolist())
        zones = tables.homes[HOME.zone].astype(np.int64)
        own_homes = tuple(np.bincount(zones, minlength=len(parents) + 1).tolist())
    else:
        parents, own_homes = (), (parts[0],)
    structure = _structure(parts, parents, own_homes, by_step)
    return structure._replace(chain_of=chain_of) if chain_of.size else structure


@kernel
def _assign_chains(entries: Floats) -> Integers:
    """Give each store the first of its home's chains that is free for its whole stay."""
    slots, _, n = entries.shape
    chain_of, free_from = np.zeros((slots, n), np.int64), np.empty(slots)
    for i in range(n):
        for chain in range(slots):
            free_from[chain] = 0.0
        for _ in range(slots):
            earliest = -1
            for slot in range(slots):
                start = entries[slot, STAY.start, i]
                is_waiting = chain_of[slot, i] == 0 and start < entries[slot, STAY.stop, i]
                if is_waiting and (earliest < 0 or start < entries[earliest, STAY.start, i]):
                    earliest = slot
            if earliest < 0:
                break
            chain = 0
            while free_from[chain] > entries[earliest, STAY.start, i]:
                chain += 1
            free_from[chain] = entries[earliest, STAY.stop, i]
            chain_of[earliest, i] = chain + 1  # after the battery's
    return chain_of


@kernel
def _parts(
    by_step: Floats, by_home: Floats, by_cell: Floats, chains: int, price_takers: bool
) -> tuple[int, ...]:
    """`Shape`, without its feeders and its order."""
    _, horizon, n = by_cell.shape
    homes, cells = rows_of(by_home, Homes, n), rows_of(by_cell, Cells, horizon * n)
    logarithmic, rooftop, flows, capped = True, False, chains > 1, False
    for j in range(horizon * n):
        logarithmic &= cells.exponent[j] == LOGARITHMIC
        rooftop |= cells.rooftop_solar[j] > 0.0
        capped |= cells.max_use[j] < UNLIMITED
    sells = can_sell(rows_of(by_step, Steps, horizon), 0)
    for i in range(n):
        sells |= homes.max_export[i] > 0.0
        flows |= homes.charge_efficiency[i] * homes.discharge_efficiency[i] < 1.0
        flows |= min(homes.max_charge[i], homes.max_discharge[i]) < homes.capacity[i]
    coupled = not price_takers
    sells &= coupled
    return n, horizon, chains, logarithmic, rooftop, flows, capped, sells, coupled


@functools.lru_cache(maxsize=256)
def _structure(
    parts: tuple[int, ...],
    parents: tuple[int, ...],
    own_homes: tuple[int, ...],
    by_step: bool | None,
) -> Structure:
    shape = Shape._make((*parts, len(parents), False))
    stop = np.cumsum(own_homes)
    own = stop - own_homes
    first_zone = np.arange(len(own))  # the first of the zones inside each
    for zone, parent in enumerate(parents):
        first_zone[parent] = min(first_zone[parent], first_zone[zone])
    zones = np.array([own[first_zone], own, stop, [*parents, len(parents)]], dtype=np.int64)
    is_cheaper = shape.coupled and _is_cheaper_by_step(shape, first_zone)
    shape = shape._replace(by_step=is_cheaper if by_step is None else by_step)
    if not shape.coupled:
        first = np.zeros(1, dtype=np.int64)
    elif shape.by_step:
        width = shape.chains * shape.n + shape.feeders + 1
        band = np.maximum(np.arange(shape.steps * width) - width, 0)
        first = np.concatenate([band, np.zeros(shape.n, dtype=np.int64)])
    else:
        first = np.repeat(first_zone * shape.steps, shape.steps)
    rows = np.arange(len(first))
    origin = np.cumsum(rows + 1 - first) - rows - 1
    profile = np.stack([first, origin])
    matrix_size = int(origin[-1]) + len(first)
    return Structure(shape, zones, _NO_CHAINS, profile, workspace_size(shape), matrix_size)


def _is_cheaper_by_step(shape: Shape, first_zone: Integers) -> bool:
    n, steps, chains = shape.n, shape.steps, shape.chains
    blocks_below = int((np.arange(len(first_zone)) - first_zone).sum())
    by_home = n * (steps * chains) ** 2 + steps**3 * (len(first_zone) / 6 + 1.5 * blocks_below)
    width = n * chains + shape.feeders + 8
    by_step = steps * width * (width + n + 8) ** 2 * 0.75
    if min(by_home, by_step) > MAX_OPERATIONS:
        raise InputError(
            f"{n:,} homes × {steps:,} steps needs {min(by_home, by_step):.1e} operations an "
            f"iteration, past the limit of {MAX_OPERATIONS:.0e}. Use fewer homes or steps."
        )
    return by_step < by_home
