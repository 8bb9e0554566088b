"""The kernel: one step of a batch of episodes. Every env view comes here."""

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.compiled.jit import inline, inline_early, kernel
from gridenv.compiled.rows import Row, row
from gridenv.model.provider import has_market, supply_cost
from gridenv.model.tables import Cells, cells_of, homes_of, steps_of
from gridenv.simulation.exchange import request_all, settle_all
from gridenv.simulation.observation import Lens, observe, observe_last_step
from gridenv.simulation.pacing import pace_any_tariff, pace_two_prices
from gridenv.simulation.scene import REACTIVE, Scene, state_of
from gridenv.simulation.tariff import decode, scale_of

BEGIN, PREVIEW, COMMIT = range(3)
# `settings` holds a PriceScale, then these.
PENALTY, KIND, PLAIN, ENERGY, STEPS_PER_DAY, HAS_MARKET_PRICE, BY_HOME = range(8, 15)
OUTCOME = ("reward", "welfare", "price", "load", "curtailed", "revenue", "cost", "supply")


@inline
def _entry(array: Floats, episode: int) -> Row:
    """An episode's entry, or the one that all share."""
    return row(array, episode * array.strides[0] // 8 if len(array) > 1 else 0)


@inline_early
def _trade(
    scene: Scene, expected: Cells, pooled: Cells, tariff: Row, size: int, settings: Row, out: Row
) -> None:
    """Post a tariff of `size` prices, let the homes respond, and write OUTCOME."""
    t, steps, kind, plain = scene.t, scene.steps, int(settings[KIND]), settings[PLAIN] > 0.0
    price, next_price = tariff[0], 0.0
    if kind == REACTIVE:
        later_steps = scene.horizon - 1 - t
        next_price = tariff[1] if later_steps else 0.0
        last = max(min(size - 1, later_steps), 1)
        if plain and last == 1:
            pace_two_prices(scene, pooled, price, tariff[1] if later_steps else price)
        else:
            pace_any_tariff(scene, expected, pooled, tariff, last, plain)
    requested = request_all(scene, price, next_price, kind, plain)
    short = not has_market(steps, t) and requested > steps.supply[t]
    load = steps.supply[t] if short else requested
    granted = load / requested if short else 1.0
    utility = settle_all(scene, price, next_price, granted, kind, plain)
    cost, curtailed = supply_cost(steps, t, load), requested - load
    out[0], out[1] = utility - cost - settings[PENALTY] * curtailed, utility - cost
    out[2], out[3], out[4], out[5], out[6] = price, load, curtailed, price * load, cost
    out[7] = steps.supply[t]


@kernel
def advance(
    by_step: Floats,
    by_home: Floats,
    by_cell: Floats,
    expected: Floats,
    pooled: Floats,
    signals: Floats,
    windows: Floats,
    gains: Floats,
    settings: Floats,
    clocks: Integers,
    tariffs: Floats,
    states: Floats,
    actions: Floats,
    outcomes: Floats,
    observations: Floats32,
    mode: int,
    start: int,
    stop: int,
) -> None:
    """Serve episodes start to stop. The first seven arguments are `Episodes`.

    BEGIN starts those whose clock is at −1. PREVIEW writes the response to the actions, and COMMIT
    also moves on; both pass over finished episodes. `outcomes` and `observations` come as zeros.
    """
    _, _, horizon, n = by_cell.shape
    size, count = actions.shape[1], horizon * n
    scale = scale_of(row(settings, 0))
    market, each_home = settings[HAS_MARKET_PRICE] > 0.0, settings[BY_HOME] > 0.0
    lens = Lens(scale, settings[ENERGY], int(settings[STEPS_PER_DAY]), market, each_home)
    for e in range(start, stop):
        t = clocks[e]
        if t == horizon or (t < 0) != (mode == BEGIN):
            continue
        steps, homes = steps_of(_entry(by_step, e), horizon), homes_of(_entry(by_home, e), n)
        cells, state = cells_of(_entry(by_cell, e), count), state_of(_entry(states, e), n)
        later = cells_of(_entry(pooled, e), count)
        seen = row(observations, e * observations.shape[1])
        if mode == BEGIN:
            for i in range(n):
                state.charge[i], state.budget[i] = homes.initial_charge[i], homes.demand[i]
                state.use[i] = state.purchase[i] = state.pace[i] = 0.0
        else:
            action, tariff, outcome = _entry(actions, e), _entry(tariffs, e), _entry(outcomes, e)
            decode(scale, action, size, tariff)
            foreseen = cells_of(_entry(expected, e), count)
            scene = Scene(n, t, horizon, steps, homes, cells, state)
            _trade(scene, foreseen, later, tariff, size, row(settings, 0), outcome)
            if mode == PREVIEW:
                continue
            for i in range(n):
                state.charge[i] = state.next_charge[i]
                state.budget[i] = max(state.budget[i] - state.use[i], 0.0)
            observe_last_step(lens, n, outcome[3], outcome[4], action, size, seen)
        clocks[e] = t + 1
        scene = Scene(n, t + 1, horizon, steps, homes, cells, state)
        observe(scene, later, lens, _entry(signals, e), _entry(windows, e), row(gains, 0), seen)
