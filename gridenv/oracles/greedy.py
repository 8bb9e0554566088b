"""Section VI: SYS_GREEDY. Myopic homes face the prices that clear each step and each feeder."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import kernel
from gridenv.compiled.rows import row
from gridenv.compiled.waiting import large
from gridenv.homes.context import (
    MYOPIC,
    Response,
    State,
    device_context,
    scratch_size,
    step_context,
)
from gridenv.homes.device_exchange import begin_devices, commit_devices
from gridenv.homes.exchange import begin, commit, total_benefit
from gridenv.model.device import Device
from gridenv.model.device_tables import paths_by_device
from gridenv.model.feeder import offsets_of
from gridenv.model.problem import Problem, check_problem
from gridenv.model.store import PATH_FIELDS, rows_if_any
from gridenv.model.tables import Tables, table_rows
from gridenv.oracles.solution import Allocation
from gridenv.oracles.step_market import allocate, market_in, market_size, offer_myopic_devices

_PRECISION = 4e-16


class Arrays(NamedTuple):
    responses: Floats  # [T, Response fields, n]
    paths: Floats  # [T, slot, StorePath fields, n]
    prices: Floats  # [T, F + 1]: what each zone's own homes pay
    state: Floats  # the rest is scratch
    levels: Floats
    memory: Floats
    market: Floats


def greedy(problem: Problem) -> Allocation:
    """Get the most welfare out of each step in turn, with no thought for the next (SYS_GREEDY).

    With a spot price or a production cost, each step pays it. Batteries are never charged; an
    initial charge is spent as soon as that helps the step at hand. Cars charge on arrival and heat
    pumps hold their set point, as far as the supply and the feeders let them.
    """
    check_problem(problem)
    return greedy_on(problem.shared_tables, problem.devices)


def greedy_on(tables: Tables, devices: Sequence[Device] = ()) -> Allocation:
    """`greedy`, on tables. The result has the paths of these `devices`."""
    _, steps, n = tables.cells.shape
    feeders, slots = tables.feeders.shape[1], tables.slots
    out = Arrays(
        responses=np.zeros((steps, len(Response._fields), n)),
        paths=np.zeros((steps, slots, PATH_FIELDS, n)),
        prices=np.empty((steps, feeders + 1)),
        state=np.empty((len(State._fields), n)),
        levels=np.empty((slots, n)),
        memory=np.zeros(scratch_size(n, feeders, slots)),
        market=np.empty(market_size(n, feeders)),
    )
    welfare = _greedy(tables, out)
    response, prices = Response(*out.responses.transpose(1, 2, 0)), out.prices.T
    return Allocation(
        welfare=welfare,
        prices=prices[-1],
        consumption=response.use,
        storage=response.level,
        purchase=response.purchase,
        devices=paths_by_device(devices, out.paths.transpose(1, 2, 0, 3)),
        feeder_prices=offsets_of(tables.feeders, prices),
    )


@large("the greedy baseline")
@kernel
def _greedy(tables: Tables, out: Arrays) -> float:
    rows, memory, welfare = table_rows(tables), row(out.memory, 0), 0.0
    grid, market = rows.feeder_count, market_in(row(out.market, 0), rows, MYOPIC, False, _PRECISION)
    for t in range(rows.horizon):
        step = step_context(rows, t, row(out.state, 0), row(out.responses[t], 0), memory)
        levels, paths = row(out.levels, 0), row(out.paths[t], 0)
        devices = device_context(rows_if_any(tables.devices), grid, levels, paths, memory)
        if t == 0:
            begin(step)
            begin_devices(devices)
        offer_myopic_devices(step, devices, market)
        welfare -= allocate(step, devices, market)
        welfare += total_benefit(step, False)
        commit(step)
        commit_devices(devices)
        for zone in range(grid + 1):
            out.prices[t, zone] = market.zones.high[zone]
    return welfare
