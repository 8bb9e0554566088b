"""Finds the price now at which the homes' requests meet the supply, for a guided action."""

from typing import NamedTuple

from gridenv.arrays import Floats
from gridenv.compiled.handle import Handle
from gridenv.compiled.jit import inline, kernel, owning_kernel
from gridenv.compiled.layout import put, rows_of
from gridenv.compiled.rows import Row, row
from gridenv.compiled.waiting import large
from gridenv.homes.context import Tariffs, device_context, step_context
from gridenv.model.curve import clip
from gridenv.model.provider import can_sell, output_at
from gridenv.model.tables import Cells, Steps
from gridenv.oracles.clearing_search import FALSE_POSITION, Search, narrowed, search_from
from gridenv.simulation.action_map import PriceScale
from gridenv.simulation.episode_rows import devices_in, entry_of, tables_in
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.step import Setup, request

MOST_TRIALS = 60
PRECISION = 1e-5  # of the typical load, and of the reference price
# Of a worth above the price now, into the rise. Reactive homes fill at once to what a rise pays
# for, so a full one would bunch their purchases.
_SHARE_PASSED = 0.3


class OpenTariffs(NamedTuple):
    """Tariffs, less the price now. `_fill_tariffs` puts it in."""

    worth: Floats  # [B]: of stored energy
    fixed: Floats  # [B, zones, leads]


@inline
def _first(
    steps: Steps[Row], t: int, scale: PriceScale, exports: bool, guess: float
) -> Search[float]:
    low = min(steps.unit_cost[t], steps.spot_price[t])
    if exports:
        low = steps.export_price[t] if can_sell(steps, t) else scale.low
    low = clip(low, scale.low, scale.high)
    high = clip(steps.spot_price[t], low, scale.high)
    return search_from(guess, low, high, scale.reference)


@inline
def _fill_tariffs(outlook: OpenTariffs, e: int, price: float, scale: PriceScale, out: Row) -> None:
    _, zones, leads = outlook.fixed.shape
    margin, fixed = outlook.worth[e] - price, entry_of(outlook.fixed, e)
    rise = min(margin, _SHARE_PASSED * margin)
    for zone in range(zones):
        for lead in range(leads):
            added = price if lead == 0 else price + rise if lead == 1 else 0.0
            j = zone * leads + lead
            out[j] = clip(fixed[j] + added, scale.low, scale.high)


@kernel
def tariffs_at(outlook: OpenTariffs, prices: Floats, scale: PriceScale, out: Floats) -> None:
    for e in range(len(prices)):
        _fill_tariffs(outlook, e, prices[e], scale, entry_of(out, e))


@large("guidance")
@owning_kernel
def clear_rows(
    handle: Handle[Setup, Episodes],
    outlook: OpenTariffs,
    exports: bool,
    trials: int,
    response: Floats,
    memory: Floats,
    out: Floats,
) -> None:
    """Begin each search in `out` that is not done from its price, and make up to so many trials."""
    progress, _, rules, spec, _, _, _ = handle.fixed
    episodes, searches = handle.swapped, rows_of(out, Search, len(outlook.worth))
    count, scale = outlook.fixed[0].size, spec.scale
    tariffs, scratch = Tariffs(row(memory, 0), rules.leads, rules.zonal), row(memory, count)
    for e in range(len(outlook.worth)):
        if searches.is_done[e]:
            continue
        k, t = progress.places[e], progress.clocks[e]
        tables = tables_in(episodes, k)
        n, cells = tables.n, tables.horizon * tables.n
        step = step_context(tables, t, entry_of(progress.states, e), row(response, 0), scratch)
        paths = row(response, len(step.response) * n)
        stores, levels = devices_in(episodes.devices, k), entry_of(progress.store_levels, e)
        devices = device_context(stores, tables.feeder_count, levels, paths, scratch)
        expected = rows_of(entry_of(episodes.expected, k), Cells, cells)
        pooled = rows_of(entry_of(episodes.pooled, k), Cells, cells)
        search = _first(tables.steps, t, scale, exports, searches.price[e])
        margin = PRECISION * n * spec.energy  # it aims under the supply, so that nothing is cut
        for _ in range(trials):
            if search.is_done:
                break
            _fill_tariffs(outlook, e, search.price, scale, tariffs.prices)
            request(step, devices, tariffs, expected, pooled, rules)
            excess = -output_at(tables.steps, t, search.price)
            for i in range(n):
                excess += step.response.requested[i]
            resolution = 0.01 * PRECISION * scale.reference
            search = narrowed(search, excess + margin, 0.5 * margin, resolution, FALSE_POSITION)
        put(searches, e, search)
