"""The price where no energy can flow: in a step with no supply, or behind a hard limit of zero.

There every price above a threshold is optimal, and an interior-point method returns an arbitrary
one. The threshold is the most that any home would pay for a first unit.
"""

import numpy as np

from gridenv.arrays import Booleans, Floats
from gridenv.compiled.jit import inline, kernel, owning_kernel
from gridenv.compiled.layout import put, rows_of, values_at
from gridenv.compiled.rows import Row, row
from gridenv.model.curve import marginal
from gridenv.model.feeder import homes_behind, limits_in
from gridenv.model.store import (
    ENTRY_FIELDS,
    PATH_FIELDS,
    STAY,
    STEP_FIELDS,
    DeviceRows,
    StorePath,
    StoreStep,
    battery_of,
    device_rows,
    due_price_at,
    stays_in,
    stores_in,
)
from gridenv.model.tables import (
    FEEDER,
    HOME,
    STEP,
    UNLIMITED,
    DeviceTables,
    Tables,
    curve_of,
    table_rows,
)
from gridenv.oracles.interior.answer import ANSWER, Answer, AnswerCells

_NOISE = 1e-8  # typical energies: a variable nearer than this to a bound is at it


def lower_to_thresholds(tables: Tables, answer: Answer, energy: float) -> None:
    """Replace the answer's prices by the least ones that support the same allocation.

    Homes that may export can trade with each other, so their prices are left as they are.
    """
    steps, is_closed = tables.steps, _closed_steps(tables.feeders)
    has_supply = steps[STEP.spot_price, 0] < UNLIMITED or 0 not in steps[STEP.supply].tolist()
    if (has_supply and not is_closed) or tables.homes[HOME.max_export].any():
        return
    worth = _least_worth(tables, answer, _NOISE * energy)
    answer.cells[ANSWER.home_price] = worth
    is_cut_off = np.zeros(answer.prices.shape, dtype=bool)
    is_cut_off[-1] = (steps[STEP.supply] == 0) & (not has_supply)
    least = np.maximum(np.maximum(worth.max(axis=1), steps[STEP.export_price]), 0.0)
    answer.prices[-1, is_cut_off[-1]] = least[is_cut_off[-1]]
    behind, paid = homes_behind(tables.feeders, tables.homes[HOME.zone]), answer.prices.copy()
    for feeder in reversed(range(len(behind))):
        parent = int(tables.feeders[FEEDER.parent, feeder])
        is_cut_off[feeder] = is_cut_off[parent]
        if feeder in is_closed:
            highest = worth[:, behind[feeder] > 0].max(axis=1)
            offsets = np.maximum(highest - paid[parent], 0.0)
            np.copyto(answer.prices[feeder], offsets, where=is_closed[feeder])
            is_cut_off[feeder] |= is_closed[feeder]
        answer.prices[feeder, is_cut_off[parent]] = 0.0
        paid[feeder] = paid[parent] + answer.prices[feeder]


def _closed_steps(feeders: Floats) -> dict[int, Booleans]:
    """For each feeder that has any: the steps in which it lets nothing in."""
    if not feeders.size or (imports := limits_in(feeders)[:, 0]).all():
        return {}
    is_closed = (imports == 0) & (feeders[FEEDER.overload_price] >= UNLIMITED)
    return {feeder: steps for feeder, steps in enumerate(is_closed.T) if steps.any()}


def _least_worth(tables: Tables, answer: Answer, noise: float) -> Floats:
    """[T, n]: the best use of one more unit in each home, in that step or through a store."""
    _, steps, n = tables.cells.shape
    worth, batteries = np.empty((steps, n)), np.zeros((1, ENTRY_FIELDS, n))
    _begin(tables._replace(devices=None), answer, noise, worth, batteries)
    series = np.zeros((0, steps, n))
    unlisted = np.full((1, STEP_FIELDS), -1, dtype=np.int64)
    battery_tables = DeviceTables(batteries, series, series, unlisted, unlisted[0], np.zeros(0))
    battery_paths = answer.cells[None, [ANSWER.level, ANSWER.draw, ANSWER.give]]
    groups = [(battery_tables, battery_paths, answer.cells[None, ANSWER.battery_price])]
    if tables.devices is not None:
        groups.append((tables.devices, answer.paths, answer.store_prices))
    # Worth can pass from one store to the home, and on to another.
    for _ in range(steps if tables.devices is not None else 1):
        before = worth.copy()
        for stores, paths, prices in groups:
            _pass_through_stores(stores, np.ascontiguousarray(paths), prices, noise, worth)
        if np.allclose(worth, before, rtol=1e-9, atol=0):
            break
    given = answer.cells[ANSWER.home_price]
    return np.asarray(np.clip(worth, np.minimum(given, 0.0), given))


@kernel
def _begin(tables: Tables, answer: Answer, noise: float, worth: Floats, batteries: Floats) -> None:
    """The worth of using one more unit, or of buying one less. Also tabulates the batteries."""
    rows = table_rows(tables)
    found = rows_of(answer.cells, AnswerCells, rows.horizon * rows.n)
    for i in range(rows.n):
        put(rows_of(batteries, StoreStep, rows.n), i, battery_of(rows.homes, i, False))
        batteries[0, STAY.stop, i] = rows.horizon
        for t in range(rows.horizon):
            j = t * rows.n + i
            curve = curve_of(rows.cells, j, rows.homes.budget[i], False)
            worth[t, i] = -UNLIMITED
            if found.use[j] < curve.most - noise:
                worth[t, i] = marginal(curve, found.use[j]) - answer.budget_prices[i]
            if found.purchase[j] > noise:
                worth[t, i] = found.home_price[j]


@owning_kernel
def _pass_through_stores(
    tables: DeviceTables, paths: Floats, prices: Floats, noise: float, worth: Floats
) -> None:
    """Worth travels along a store, so one sweep each way reaches every step of its stay."""
    stores = device_rows(tables)
    n, cells = stores.n, stores.horizon * stores.n
    stored = np.empty(stores.horizon)  # the worth of one more unit of level
    for slot in range(stores.slots):
        path = rows_of(row(paths, slot * PATH_FIELDS * cells), StorePath, cells)
        for i in range(n):
            stay = values_at(stays_in(stores, slot), i)
            start, stop, cools = int(stay.start), int(stay.stop), False
            for t in range(start, stop):
                stored[t] = -UNLIMITED
                cools |= stores_in(stores, slot, t, False).gain[i] <= 0.0
            for sweep in range(2 * (stop - start)):
                t = min(start + sweep, 2 * stop - start - 1 - sweep)
                store = values_at(stores_in(stores, slot, t, False), i)
                now = values_at(path, t * n + i)
                best = max(stored[t], _worth_in_time(stores, slot, t, i, path, stored, noise))
                if cools:  # a lower price for its level would raise the home's, so it keeps its own
                    best = prices[slot, t, i]
                else:
                    if now.draw > noise:
                        best = max(best, (worth[t, i] + store.wear * now.draw) / store.gain)
                    if now.give < store.max_give - noise:
                        best = max(best, (worth[t, i] - store.wear * now.give) / store.drain)
                stored[t] = best
                if now.draw < store.max_draw - noise:
                    worth[t, i] = max(worth[t, i], best * store.gain - store.wear * now.draw)
                if now.give > noise:
                    worth[t, i] = max(worth[t, i], best * store.drain + store.wear * now.give)


@inline
def _worth_in_time(
    stores: DeviceRows,
    slot: int,
    t: int,
    i: int,
    path: StorePath[Row],
    stored: Floats,
    noise: float,
) -> float:
    """Of one more unit of level in step t: keep it, or carry less over from the step before."""
    stay = values_at(stays_in(stores, slot), i)
    store = values_at(stores_in(stores, slot, t, False), i)
    best, level = -UNLIMITED, path.level[t * stores.n + i]
    if level < store.high - noise:
        later = due_price_at(stay, t)
        if t + 1 < stay.stop:
            later = stores_in(stores, slot, t + 1, False).keep[i] * stored[t + 1]
        best = later - store.weight * (level - store.target)
    if t > stay.start and store.keep > 0.0:
        earlier = values_at(stores_in(stores, slot, t - 1, False), i)
        before = path.level[(t - 1) * stores.n + i]
        if before > earlier.low + noise:
            saved = stored[t - 1] + earlier.weight * (before - earlier.target)
            best = max(best, saved / store.keep)
    return best
