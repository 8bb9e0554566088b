"""The program's bounds and costs, and a first point strictly inside the bounds."""

from typing import NamedTuple

from gridenv.compiled.jit import inline, noinline
from gridenv.compiled.rows import Row
from gridenv.model.curve import QUADRATIC, clip, demand, marginal
from gridenv.model.tables import UNLIMITED, Homes, curve_of
from gridenv.oracles.interior.program import Data, Prices, Shape, Variables

# A zero battery, budget or supply leaves no interior, so each bound is at least this many typical
# energies wide. The certificate is computed on the true bounds.
HAIRLINE = 1e-15


class Units(NamedTuple):
    """A typical size. Every tolerance is relative to these, so the user's units do not matter."""

    energy: float
    price: float


@inline
def most_charged(homes: Homes, i: int) -> float:
    """A battery cycles at most once a step, which bounds its waste at negative prices."""
    return float(min(homes.max_charge[i], homes.battery[i] / homes.charge_efficiency[i]))


@inline
def most_discharged(homes: Homes, i: int) -> float:
    return float(min(homes.max_discharge[i], homes.battery[i] * homes.discharge_efficiency[i]))


@noinline
def guess_use(shape: Shape, data: Data, use: Row) -> Units:
    """Fill `use` with a rough x, each home's share of the supply, and return its size."""
    steps, homes, cells = data
    n, count = shape.n, shape.n * shape.steps
    share = 0.0
    for t in range(shape.steps):
        share += steps.supply[t] / count
    for i in range(n):
        share += homes.initial_charge[i] / count
    for j in range(count):
        share += cells.rooftop_solar[j] / count
    energy, money = 0.0, 0.0
    for t in range(shape.steps):
        for i in range(n):
            j = t * n + i
            curve = curve_of(cells, j, homes.demand[i] / shape.steps, False)
            guess = max(share, demand(curve, steps.spot_price[t])) if shape.market else share
            sated = -0.5 * curve.scale if curve.exponent == QUADRATIC else 10.0 * curve.scale
            use[j] = min(min(guess, sated), curve.most)
            # Even a home that uses nothing has a size, and may fill its battery.
            size = use[j] + 0.1 * min(homes.battery[i], abs(curve.scale)) + 1e-3 * abs(curve.scale)
            energy += size
            money += marginal(curve, use[j]) * size
    return Units(energy / count, money / energy)


@noinline
def place(
    shape: Shape, data: Data, units: Units, v: Variables, room: Variables, budgets: Row, m: Prices
) -> None:
    """Choose v, its room below the upper bounds, the budgets b and the multipliers."""
    steps, homes, cells = data
    n, energy, hairline = shape.n, units.energy, HAIRLINE * units.energy
    for i in range(n):
        budgets[i] = clip(homes.demand[i], hairline * shape.steps, 1e30 * energy)
        v.unspent[i] = budgets[i]
    for t in range(shape.steps):
        supply = max(steps.supply[t], hairline)
        affordable = UNLIMITED if shape.market or not shape.coupled else supply / n
        # A dear step starts with little bought, as it would be on the central path.
        thrift = 1.0 if shape.coupled else _thrift(units, steps.spot_price[t])
        load = 0.0
        for i in range(n):
            j = t * n + i
            use = min(max(v.use[j], 0.1 * energy), 0.7 * budgets[i] / shape.steps)
            if shape.capped:
                use = _inside(
                    v.use, room.use, j, use, min(cells.max_use[j], 2 * budgets[i]), hairline
                )
            v.use[j] = use
            v.unspent[i] -= use
            _inside(v.storage, room.storage, j, energy, homes.battery[i], hairline)
            if shape.rooftop:
                _inside(v.solar, room.solar, j, energy, cells.rooftop_solar[j], hairline)
            if shape.lossy:
                _inside(v.charge, room.charge, j, energy, most_charged(homes, i), hairline)
                _inside(v.discharge, room.discharge, j, energy, most_discharged(homes, i), hairline)
            v.purchase[j] = min(thrift * max(use, 0.5 * energy), affordable)
            load += v.purchase[j]
        if shape.coupled:
            _inside(v.generated, room.generated, t, load, supply, hairline)
            m.grid[t] = units.price * max(1.0, energy / affordable)
        else:
            m.grid[t] = steps.spot_price[t]
        if shape.market:
            v.bought[t] = load * _thrift(units, steps.spot_price[t])
        for j in range(t * n, t * n + n):
            m.home[j] = m.battery[j] = min(units.price, m.grid[t])
    for i in range(n):
        m.battery[shape.steps * n + i] = 0.0
        m.budget[i] = units.price * energy / v.unspent[i]


@inline
def _thrift(units: Units, price: float) -> float:
    return units.price / max(price - units.price, units.price)


@inline
def _inside(values: Row, room: Row, j: int, guess: float, upper: float, hairline: float) -> float:
    upper = max(upper, hairline)
    values[j] = min(guess, 0.5 * upper)
    room[j] = upper - values[j]
    return float(values[j])


@noinline
def set_costs(shape: Shape, data: Data, linear: Variables, quadratic: Variables) -> None:
    """F is linear·v + quadratic·v²/2 in every block but x. Both vectors start at zero."""
    for t in range(shape.steps):
        for i in range(shape.n):
            quadratic.storage[t * shape.n + i] = data.homes.storage_cost[i]
        if shape.coupled:
            linear.generated[t] = data.steps.unit_cost[t]
            quadratic.generated[t] = data.steps.quadratic_cost[t]
        if shape.market:
            linear.bought[t] = data.steps.spot_price[t]
