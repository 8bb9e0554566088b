"""Finds the price now at which the homes' requests meet the supply, given an `Outlook`."""

from typing import Generic, NamedTuple

from gridenv.arrays import Booleans, Floats
from gridenv.compiled.handle import Handle
from gridenv.compiled.jit import inline, kernel
from gridenv.compiled.layout import positions, put, rows_of, values_at
from gridenv.compiled.rows import Row, row
from gridenv.homes.context import Tariffs, device_context, step_context
from gridenv.model.curve import clip
from gridenv.model.provider import can_sell, output_at
from gridenv.model.tables import Cells, Steps, T
from gridenv.simulation.action_map import PriceScale
from gridenv.simulation.episode_rows import devices_in, entry_of, tables_in
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.step import Setup, request

MOST_TRIALS = 60
_PRECISION = 1e-5  # of the typical load, and of the reference price
_FIRST_STRIDE = 0.05  # of the price
# Of a worth above the price now, into the rise. Reactive homes fill at once to what a rise pays
# for, so a full one would bunch their purchases.
_SHARE_PASSED = 0.3


class Outlook(NamedTuple):
    """Tariffs, less the price now. `_fill_tariffs` puts it in."""

    worth: Floats  # [B]: of stored energy
    fixed: Floats  # [B, zones, leads]


class Search(NamedTuple, Generic[T]):
    """It strides away from its guess until the excess changes sign, then takes false positions."""

    price: T  # to try next, and at the end the answer
    is_done: T
    low: T
    high: T
    above: T  # the excess at `low`, or 0 while that is untried
    below: T  # likewise at `high`
    stride: T  # once both are tried, its sign tells which end moved last


SEARCH: Search[int] = positions(Search)


@inline
def _first(
    steps: Steps[Row], t: int, scale: PriceScale, exports: bool, guess: float
) -> Search[float]:
    low = min(steps.unit_cost[t], steps.spot_price[t])
    if exports:
        low = steps.export_price[t] if can_sell(steps, t) else scale.low
    low = clip(low, scale.low, scale.high)
    high = clip(steps.spot_price[t], low, scale.high)
    price = clip(guess, low, high)
    return Search(price, 0.0, low, high, 0.0, 0.0, _FIRST_STRIDE * (abs(price) + scale.reference))


@inline
def _next(last: Search[float], excess: float, load: float, reference: float) -> Search[float]:
    """`load` is the typical one. It aims just under the supply, so that nothing is curtailed."""
    price, _, low, high, above, below, stride = last
    excess += _PRECISION * load
    at_end = price >= high if excess > 0.0 else price <= low
    if at_end or abs(excess) <= 0.5 * _PRECISION * load:
        return Search(price, 1.0, low, high, above, below, stride)
    was_bracketed = above > 0.0 and below < 0.0
    if excess > 0.0:  # halving the other end's excess is the Illinois rule
        low, above, below = price, excess, below * (0.5 if was_bracketed and stride > 0.0 else 1.0)
    else:
        high, below, above = price, excess, above * (0.5 if was_bracketed and stride < 0.0 else 1.0)
    stride = abs(stride) if excess > 0.0 else -abs(stride)
    if above == 0.0 or below == 0.0:
        return Search(clip(price + stride, low, high), 0.0, low, high, above, below, 3.0 * stride)
    if high - low <= 0.01 * _PRECISION * reference:  # the requests jump here
        return Search(high, 1.0, low, high, above, below, stride)
    price = low + (high - low) * clip(above / (above - below), 0.01, 0.99)
    return Search(price, 0.0, low, high, above, below, stride)


@inline
def _fill_tariffs(outlook: Outlook, e: int, price: float, scale: PriceScale, out: Row) -> None:
    _, zones, leads = outlook.fixed.shape
    margin, fixed = outlook.worth[e] - price, entry_of(outlook.fixed, e)
    rise = min(margin, _SHARE_PASSED * margin)
    for zone in range(zones):
        for lead in range(leads):
            added = price if lead == 0 else price + rise if lead == 1 else 0.0
            j = zone * leads + lead
            out[j] = clip(fixed[j] + added, scale.low, scale.high)


@kernel
def tariffs_at(outlook: Outlook, prices: Floats, scale: PriceScale, out: Floats) -> None:
    for e in range(len(prices)):
        _fill_tariffs(outlook, e, prices[e], scale, entry_of(out, e))


@kernel
def begin_searches(
    handle: Handle[Setup, Episodes], exports: bool, guesses: Floats, wanted: Booleans, out: Floats
) -> None:
    """Fill `out` [Search fields, B]. A search that is not `wanted` is done at its guess."""
    setup, episodes = handle.fixed, handle.swapped
    searches = rows_of(out, Search, len(guesses))
    for e in range(len(guesses)):
        tables, t = tables_in(episodes, setup.progress.places[e]), setup.progress.clocks[e]
        if wanted[e] and t < tables.horizon:
            put(searches, e, _first(tables.steps, t, setup.spec.scale, exports, guesses[e]))
        else:
            searches.price[e], searches.is_done[e] = guesses[e], 1.0


@kernel
def narrow_searches(handle: Handle[Setup, Episodes], loads: Floats, out: Floats) -> None:
    """One trial, given the `loads` that were requested at each search's price."""
    setup, episodes = handle.fixed, handle.swapped
    searches, spec = rows_of(out, Search, len(loads)), setup.spec
    for e in range(len(loads)):
        if not searches.is_done[e]:
            tables, t = tables_in(episodes, setup.progress.places[e]), setup.progress.clocks[e]
            excess = loads[e] - output_at(tables.steps, t, searches.price[e])
            last = values_at(searches, e)
            put(searches, e, _next(last, excess, tables.n * spec.energy, spec.scale.reference))


@kernel
def finish_searches(
    handle: Handle[Setup, Episodes], outlook: Outlook, response: Floats, memory: Floats, out: Floats
) -> None:
    """All the trials, for homes that decide in the kernel."""
    progress, _, rules, spec, _, _ = handle.fixed
    episodes, searches = handle.swapped, rows_of(out, Search, len(outlook.worth))
    count, scale = outlook.fixed[0].size, spec.scale
    tariffs, scratch = Tariffs(row(memory, 0), rules.leads, rules.zonal), row(memory, count)
    for e in range(len(outlook.worth)):
        k, t = progress.places[e], progress.clocks[e]
        tables = tables_in(episodes, k)
        n, cells = tables.n, tables.horizon * tables.n
        step = step_context(tables, t, entry_of(progress.states, e), row(response, 0), scratch)
        paths = row(response, len(step.response) * n)
        stores, levels = devices_in(episodes.devices, k), entry_of(progress.store_levels, e)
        devices = device_context(stores, tables.feeder_count, levels, paths, scratch)
        expected = rows_of(entry_of(episodes.expected, k), Cells, cells)
        pooled = rows_of(entry_of(episodes.pooled, k), Cells, cells)
        search = values_at(searches, e)
        for _ in range(MOST_TRIALS):
            if search.is_done:
                break
            _fill_tariffs(outlook, e, search.price, scale, tariffs.prices)
            request(step, devices, tariffs, expected, pooled, rules)
            excess = -output_at(tables.steps, t, search.price)
            for i in range(n):
                excess += step.response.requested[i]
            search = _next(search, excess, n * spec.energy, scale.reference)
        put(searches, e, search)
