"""The kernels that describe a step of a batch, and allocate it by given marginal values."""

from typing import NamedTuple

from gridenv.arrays import Floats, Floats32
from gridenv.causal.features import STORE_FIELDS, describe_devices, describe_homes
from gridenv.causal.values import find_worths, give_to_devices, give_to_homes
from gridenv.compiled.jit import inline, kernel
from gridenv.compiled.layout import rows_of
from gridenv.compiled.rows import Row, row
from gridenv.compiled.waiting import large
from gridenv.homes.context import (
    MYOPIC,
    REACTIVE,
    DeviceContext,
    StepContext,
    device_context,
    step_context,
)
from gridenv.homes.device_exchange import commit_devices
from gridenv.homes.exchange import commit, total_benefit
from gridenv.model.tables import Cells, Homes, TableRows
from gridenv.oracles.step_market import allocate, market_in, offer_myopic_devices
from gridenv.simulation.episode_rows import devices_in, entry_of, tables_in
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.observation.assembly import observe
from gridenv.simulation.observation.names import Places
from gridenv.simulation.observation.summary import ObservationSpec

_PRECISION = 1e-6


class Position(NamedTuple):
    """Where a batch stands, and what it did in its last step."""

    states: Floats  # [B, State fields, n]
    store_levels: Floats  # [B, slot, n]
    responses: Floats  # [B, Response fields, n]
    paths: Floats  # [B, slot, StorePath fields, n]


class StepFeatures(NamedTuple):
    observations: Floats32  # [B, entries]
    homes: Floats32  # [B, HomeFeatures fields, n]
    stores: Floats32  # [B, 1 + slot, StoreFeatures fields, n]


class StepFindings(NamedTuple):
    welfare: Floats  # [B]
    prices: Floats  # [B]: the common one
    found: Floats  # [B, 1 + slot, Found fields, n]


@inline
def _contexts(
    episodes: Episodes, position: Position, e: int, t: int, memory: Row
) -> tuple[StepContext, DeviceContext | None]:
    tables, state = tables_in(episodes, e), entry_of(position.states, e)
    step = step_context(tables, t, state, entry_of(position.responses, e), memory)
    levels, paths = entry_of(position.store_levels, e), entry_of(position.paths, e)
    stores = devices_in(episodes.devices, e)
    return step, device_context(stores, tables.feeder_count, levels, paths, memory)


@large("the causal bound")
@kernel
def describe(
    episodes: Episodes,
    position: Position,
    t: int,
    spec: ObservationSpec,
    places: Places,
    gains: Floats,
    sizes: Floats,
    memory: Floats,
    sums: Floats,
    out: StepFeatures,
) -> None:
    """`out` comes as zeros. `sizes` [n] is each home's typical use."""
    for e in range(len(position.states)):
        step, devices = _contexts(episodes, position, e, t, row(memory, 0))
        seen, n = entry_of(out.observations, e), step.tables.n
        observe(step, devices, episodes, e, spec, places, row(gains, 0), row(sums, 0), seen)
        pooled = rows_of(entry_of(episodes.pooled, e), Cells, step.tables.horizon * n)
        stores, price = entry_of(out.stores, e), spec.scale.reference
        describe_homes(step, pooled, row(sizes, 0), price, entry_of(out.homes, e), stores)
        describe_devices(step, devices, price, row(stores, STORE_FIELDS * n))


@large("the causal bound")
@kernel
def advance(
    episodes: Episodes,
    position: Position,
    t: int,
    given: Floats,
    is_myopic: bool,
    basic: bool,
    memory: Floats,
    market_memory: Floats,
    homes_memory: Floats,
    out: StepFindings,
) -> None:
    """Allocate step t by `given` [B, 1 + slot, Given fields, n], and move on.

    Myopic homes heed only λ. `out` comes as zeros.
    """
    for e in range(len(position.states)):
        step, devices = _contexts(episodes, position, e, t, row(memory, 0))
        tables, values = step.tables, entry_of(given, e)
        homes = rows_of(homes_memory, Homes, tables.n)
        give_to_homes(step, values, homes)
        n, horizon, feeder_count, steps, _, cells, feeders, limits = tables
        as_seen = TableRows(n, horizon, feeder_count, steps, homes, cells, feeders, limits)
        deciding = StepContext(as_seen, t, step.state, step.response, step.scratch)
        kind = MYOPIC if is_myopic else REACTIVE
        market = market_in(row(market_memory, 0), tables, kind, basic, _PRECISION)
        if is_myopic:
            offer_myopic_devices(step, devices, market)
        else:
            give_to_devices(step, devices, values)
        cost = allocate(deciding, devices, market)
        out.welfare[e] = total_benefit(step, basic) - cost
        out.prices[e] = market.zones.high[feeder_count]
        for i in range(n):  # nothing is curtailed
            step.response.requested[i] = step.response.purchase[i]
        find_worths(step, devices, values, entry_of(out.found, e))
        commit(step)
        commit_devices(devices)
