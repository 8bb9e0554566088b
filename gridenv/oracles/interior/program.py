"""Where each variable and multiplier lives in the flat vectors, and the constraint matrix A."""

from typing import NamedTuple

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.rows import Row, row
from gridenv.model.tables import Cells, Homes, Steps


class Shape(NamedTuple):
    n: int
    steps: int
    logarithmic: bool  # every utility is, so the others compile away
    rooftop: bool
    lossy: bool  # some battery has losses or power limits
    capped: bool  # x has an upper bound
    market: bool
    coupled: bool  # False when homes take θ as given, and there is no grid row


class Data(NamedTuple):
    steps: Steps
    homes: Homes
    cells: Cells


class Variables(NamedTuple):
    """Blocks of v. Those with an upper bound come first; an absent block is empty."""

    generated: Row  # [T]
    storage: Row  # y [T, n]
    solar: Row  # [T, n]
    charge: Row  # [T, n]
    discharge: Row  # [T, n]
    use: Row  # x [T, n]
    purchase: Row  # z [T, n]
    unspent: Row  # [n]
    bought: Row  # [T]


class Prices(NamedTuple):
    """Blocks of a vector with one entry for each constraint."""

    home: Row  # π [T, n]
    battery: Row  # ρ [T + 1, n]; energy left after the horizon is worth 0
    budget: Row  # λ [n]
    grid: Row  # θ [T]


@inline
def boxed_count(shape: Shape) -> int:
    blocks = 1 + shape.rooftop + 2 * shape.lossy + shape.capped
    return shape.steps * (shape.coupled + blocks * shape.n)


@inline
def variable_count(shape: Shape) -> int:
    unboxed = (2 - shape.capped) * shape.steps * shape.n + shape.n + shape.market * shape.steps
    return boxed_count(shape) + unboxed


@inline
def price_count(shape: Shape) -> int:
    return (1 + shape.lossy) * shape.steps * shape.n + 2 * shape.n + shape.steps


@inline
def variables_of(vector: Row, shape: Shape) -> Variables:
    cells = shape.steps * shape.n
    storage = row(vector, shape.coupled * shape.steps)
    solar = row(storage, cells)
    charge = row(solar, shape.rooftop * cells)
    discharge = row(charge, shape.lossy * cells)
    use = row(discharge, shape.lossy * cells)
    purchase = row(use, cells)
    unspent = row(purchase, cells)
    bought = row(unspent, shape.n)
    return Variables(vector, storage, solar, charge, discharge, use, purchase, unspent, bought)


@inline
def prices_of(vector: Row, shape: Shape) -> Prices:
    cells = shape.steps * shape.n
    battery = row(vector, shape.lossy * cells)
    budget = row(battery, cells + shape.n)
    return Prices(vector, battery, budget, row(budget, shape.n))


@noinline
@disjoint
def residuals(shape: Shape, homes: Homes, budgets: Row, vector: Row, into: Row) -> None:
    """A v − b."""
    n, v, out = shape.n, variables_of(vector, shape), prices_of(into, shape)
    for i in range(n):
        out.budget[i] = v.unspent[i] - budgets[i]
    for t in range(shape.steps):
        before = row(v.storage, (t - 1) * n) if t else homes.initial_charge
        load = 0.0
        for i in range(n):
            j = t * n + i
            gain = v.storage[j] - before[i]
            balance = v.use[j] - v.purchase[j] - (v.solar[j] if shape.rooftop else 0.0)
            if shape.lossy:
                into_battery = homes.charge_efficiency[i] * v.charge[j]
                out.battery[j] = (
                    gain - into_battery + v.discharge[j] / homes.discharge_efficiency[i]
                )
                gain = v.charge[j] - v.discharge[j]
            out.home[j] = balance + gain
            out.budget[i] += v.use[j]
            load += v.purchase[j]
        if shape.coupled:
            out.grid[t] = load - v.generated[t] - (v.bought[t] if shape.market else 0.0)


@noinline
@disjoint
def charges(shape: Shape, homes: Homes, vector: Row, into: Row) -> None:
    """Aᵀm: what one unit of each variable costs at the prices m."""
    n, m, out = shape.n, prices_of(vector, shape), variables_of(into, shape)
    for t in range(shape.steps):
        grid = m.grid[t]
        for i in range(n):
            j = t * n + i
            home, battery = m.home[j], m.battery[j]
            out.storage[j] = battery - m.battery[j + n]
            out.use[j] = home + m.budget[i]
            out.purchase[j] = grid - home
            if shape.rooftop:
                out.solar[j] = -home
            if shape.lossy:
                out.charge[j] = home - homes.charge_efficiency[i] * battery
                out.discharge[j] = battery / homes.discharge_efficiency[i] - home
        if shape.coupled:
            out.generated[t] = -grid
        if shape.market:
            out.bought[t] = -grid
    for i in range(n):
        out.unspent[i] = m.budget[i]
