"""Checks an iterate against the true program: its welfare, its violation and a dual bound.

Nothing here trusts the iteration. Any multipliers give a valid bound, good ones a tight bound.
"""

from gridenv.compiled.jit import inline, noinline
from gridenv.compiled.rows import Row, row
from gridenv.model.curve import clip, demand, value
from gridenv.model.provider import has_market, output_at, plant_cost, supply_cost
from gridenv.model.tables import UNLIMITED, curve_of
from gridenv.oracles.interior.program import Data, Prices, Shape, Variables
from gridenv.oracles.interior.start import most_charged, most_discharged


@noinline
def primal_value(shape: Shape, data: Data, v: Variables, spent: Row) -> tuple[float, float, float]:
    """Clip v to its true bounds. Returns its welfare, worst imbalance and largest x or y."""
    steps, homes, cells = data
    n, welfare, worst, largest = shape.n, 0.0, 0.0, 0.0
    for i in range(n):
        spent[i] = 0.0
    for t in range(shape.steps):
        before = row(v.storage, (t - 1) * n) if t else homes.initial_charge
        load = 0.0
        for i in range(n):
            load += v.purchase[t * n + i]
        over = not has_market(steps, t) and load > steps.supply[t]
        granted = steps.supply[t] / load if over else 1.0
        for i in range(n):
            j = t * n + i
            curve = curve_of(cells, j, max(homes.demand[i] - spent[i], 0.0), shape.logarithmic)
            use, level = min(v.use[j], curve.most), min(v.storage[j], homes.battery[i])
            purchase, flow = v.purchase[j] * granted, level - before[i]
            solar = min(v.solar[j], cells.rooftop_solar[j]) if shape.rooftop else 0.0
            if shape.lossy:
                charge = min(v.charge[j], most_charged(homes, i))
                discharge = min(v.discharge[j], most_discharged(homes, i))
                stored = (
                    charge * homes.charge_efficiency[i] - discharge / homes.discharge_efficiency[i]
                )
                worst = max(worst, abs(flow - stored))
                flow = charge - discharge
            worst = max(worst, abs(use + flow - purchase - solar))
            largest = max(largest, max(use, level))
            v.use[j], v.storage[j], v.purchase[j] = use, level, purchase
            spent[i] += use
            welfare += value(curve, use) - 0.5 * homes.storage_cost[i] * level * level
        welfare -= supply_cost(steps, t, load * granted)
    return welfare, worst, largest


@noinline
def dual_value(shape: Shape, data: Data, m: Prices) -> float:
    """The most the Lagrangian can reach, once m is moved into the dual's domain."""
    steps, homes, cells = data
    n, bound = shape.n, 0.0
    for t in range(shape.steps):
        price = m.grid[t] = clip(m.grid[t], steps.unit_cost[t], steps.spot_price[t])
        output = output_at(steps, t, price)
        bound += price * output - plant_cost(steps, t, output)
        for j in range(t * n, t * n + n):
            m.home[j] = min(m.home[j], price)
    for i in range(n):
        # A zero budget admits any λ that prices the home out: keep the least.
        enough = 0.0
        for t in range(shape.steps if homes.demand[i] < UNLIMITED else 0):
            enough = max(enough, cells.peak[t * n + i] - m.home[t * n + i])
        m.budget[i] = clip(m.budget[i], 0.0, enough)
        bound += m.budget[i] * homes.demand[i] + m.battery[i] * homes.initial_charge[i]
    for t in range(shape.steps):
        for i in range(n):
            j = t * n + i
            home, battery = m.home[j], m.battery[j]
            curve = curve_of(cells, j, homes.demand[i], shape.logarithmic)
            use = demand(curve, home + m.budget[i])
            bound += value(curve, use) - (home + m.budget[i]) * use
            bound += _storage_gain(
                m.battery[j + n] - battery, homes.storage_cost[i], homes.battery[i]
            )
            bound += max(home, 0.0) * cells.rooftop_solar[j]
            if shape.lossy:
                charging = homes.charge_efficiency[i] * battery - home
                discharging = home - battery / homes.discharge_efficiency[i]
                bound += max(charging, 0.0) * most_charged(homes, i)
                bound += max(discharging, 0.0) * most_discharged(homes, i)
    return bound


@inline
def _storage_gain(rise: float, cost: float, capacity: float) -> float:
    """The most of rise·y − k·y²/2 over the battery."""
    level = clip(rise / max(cost, 1e-100), 0.0, capacity)
    return level * (rise - 0.5 * cost * level)
