"""The welfare program written directly in CVXPY: the independent reference for tests and speed."""

import contextlib
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from gridenv.arrays import Floats
from gridenv.model.problem import Problem
from gridenv.model.utility import IsoelasticUtility, LogUtility, QuadraticUtility


def total_utility(utility: Any, use: Any) -> Any:
    """Σ V(x), from each family's documented formula."""
    if isinstance(utility, tuple):
        return sum(total_utility(one, use[i : i + 1]) for i, one in enumerate(utility))
    table = {
        name: np.broadcast_to(given[:, None] if np.ndim(given) == 1 else given, use.shape)
        for name, given in utility.parameters().items()
    }
    if isinstance(utility, QuadraticUtility):
        return cp.sum(cp.multiply(table["peak"], use) - cp.multiply(table["slope"] / 2, use**2))
    growth = 1 + cp.multiply(use, 1 / table["scale"])
    if isinstance(utility, LogUtility):
        return cp.sum(cp.multiply(table["weight"], cp.log(growth)))
    assert isinstance(utility, IsoelasticUtility)
    total = 0
    for elasticity in np.unique(table["elasticity"]):
        same = table["elasticity"] == elasticity
        power, weight = 1 - 1 / elasticity, (table["peak"] * table["scale"])[same]
        if power == 0:
            total += weight @ cp.log(growth[same])
        else:
            total += (weight / power) @ (cp.power(growth[same], power, approx=False) - 1)
    return total


def program(problem: Problem) -> Any:
    """The CVXPY problem. Its variables x, y and z are named so."""
    p, shape = problem, (problem.n_homes, problem.n_steps)
    x, y = (cp.Variable(shape, nonneg=True, name=name) for name in "xy")
    z = cp.Variable(shape, nonneg=p.max_export is None, name="z")
    constraints: list[Any] = []
    limited = np.isfinite(p.demand)
    if limited.any():
        constraints.append(cp.sum(x, axis=1)[limited] <= p.demand[limited])
    if p.max_use is not None:
        capped = np.isfinite(p.max_use)
        constraints.append(x[capped] <= p.max_use[capped])
    if p.max_export is not None and (limited := np.isfinite(p.max_export)).any():
        constraints.append(z[limited] >= -p.max_export[limited, None])
    welfare = total_utility(p.utility, x) - p.storage_cost / 2 * cp.sum_squares(y)
    needed, inflow = x + _battery_flow(p, y, constraints), z
    for device in p.devices:
        if device.n_entries:
            flow, cost = PHYSICS[device.kind](device, p.n_steps, p.step_hours, constraints)
            needed = needed + np.equal.outer(np.arange(p.n_homes), device.home).astype(float) @ flow
            welfare -= cost
    if p.rooftop_solar is not None:
        solar = cp.Variable(shape, nonneg=True)
        constraints.append(solar <= p.rooftop_solar)
        inflow = z + solar
    constraints.append(needed == inflow)
    for feeder in p.feeders:
        welfare -= _overload_cost(p, feeder, cp.sum(z[feeder.homes], axis=0), constraints)
    welfare -= _provider_cost(p, cp.sum(z, axis=0), constraints)
    return cp.Problem(cp.Maximize(welfare), constraints)


def _before(levels: Any, initial: Floats) -> Any:
    """Each row's levels, one step earlier."""
    first = np.asarray(initial, dtype=np.float64)[:, None]
    return cp.hstack([first, levels[:, :-1]] if levels.shape[1] > 1 else [first])


def _battery_flow(p: Problem, y: Any, constraints: list[Any]) -> Any:
    gain = y - _before(y, p.initial_charge)
    constraints.append(y <= p.battery[:, None])
    if not {"charge_efficiency", "discharge_efficiency", "max_charge", "max_discharge"} & {
        *p.extensions
    }:
        return gain
    charge, discharge = cp.Variable(y.shape, nonneg=True), cp.Variable(y.shape, nonneg=True)
    into, out = p.charge_efficiency[:, None], p.discharge_efficiency[:, None]
    constraints += [
        gain == cp.multiply(into, charge) - cp.multiply(1 / out, discharge),
        cp.multiply(into, charge) <= p.battery[:, None],
        cp.multiply(1 / out, discharge) <= p.battery[:, None],
    ]
    for variable, limit in ((charge, p.max_charge), (discharge, p.max_discharge)):
        if limit is not None:
            constraints.append(variable <= limit[:, None])
    return charge - discharge


def _overload_cost(p: Problem, feeder: Any, carried: Any, constraints: list[Any]) -> Any:
    reverse = feeder.max_power if feeder.max_reverse_power is None else feeder.max_reverse_power
    imports, exports = (np.full(p.n_steps, kw) * p.step_hours for kw in (feeder.max_power, reverse))
    is_hard = feeder.overload_price is None
    over = np.zeros(p.n_steps) if is_hard else cp.Variable(p.n_steps, nonneg=True)
    is_closed = is_hard & (imports + exports == 0)  # two inequalities would leave no interior
    if is_closed.any():
        constraints.append(carried[is_closed] == 0)
    for flow, limit in ((carried, imports), (-carried, exports)):
        if (limited := np.isfinite(limit) & ~is_closed).any():
            constraints.append((flow - over)[limited] <= limit[limited])
    return 0 if is_hard else feeder.overload_price * cp.sum(over)


def _provider_cost(p: Problem, load: Any, constraints: list[Any]) -> Any:
    generated, cost = load, 0
    for price, sign in ((p.spot_price, 1), (p.export_price, -1)):
        if price is not None:
            traded = cp.Variable(p.n_steps, nonneg=True)
            generated = generated - sign * traded
            cost += sign * price @ traded
    if p.spot_price is not None or p.max_export is not None:
        constraints.append(generated >= 0)
    constraints.append(generated <= p.supply)
    if p.unit_cost is not None:
        cost += p.unit_cost @ generated
    if p.quadratic_cost is not None:
        cost += p.quadratic_cost / 2 @ cp.square(generated)
    return cost


def _cars(car: Any, steps: int, hours: float, constraints: list[Any]) -> tuple[Any, Any]:
    t = np.arange(steps)
    is_home = (car.arrival[:, None] <= t) & (t < car.departure[:, None])
    taken = cp.Variable(is_home.shape, nonneg=True)
    most = is_home * car.max_power[:, None] * hours
    for k in np.flatnonzero(car.timer >= 0).tolist():
        most[k] = _timed_charging(car, k, steps, hours)
    constraints.append(taken <= most)
    flow, stored = taken, cp.multiply(car.efficiency[:, None], taken)
    cost = car.wear @ cp.sum(cp.square(taken), axis=1) / (2 * hours)
    if car.max_discharge_power.any():
        given = cp.Variable(is_home.shape, nonneg=True)
        power = np.where(car.timer < 0, car.max_discharge_power, 0)
        constraints.append(given <= is_home * power[:, None] * hours)
        flow, stored = flow - given, stored - cp.multiply(1 / car.efficiency[:, None], given)
        cost += car.wear @ cp.sum(cp.square(given), axis=1) / (2 * hours)
    added = cp.Variable(is_home.shape)
    constraints += [
        added == _before(added, np.zeros(len(is_home))) + stored,
        added <= car.energy[:, None],
        added >= -car.reserve[:, None],
    ]
    return flow, cost + car.shortfall_price @ (car.energy - added[:, -1])


def _timed_charging(car: Any, k: int, steps: int, hours: float) -> Floats:
    """Car k waits for its timer while the later steps can still fill it, then charges flat out."""
    left, full = car.energy[k] / car.efficiency[k], car.max_power[k] * hours
    taken, has_begun = np.zeros(steps), False
    for t in range(int(car.arrival[k]), int(car.departure[k])):
        has_begun = has_begun or t >= car.timer[k] or left > full * (car.departure[k] - t - 1)
        taken[t] = min(left, full) * has_begun
        left -= taken[t]
    return taken


def _fixed_use(use: Any, steps: int, hours: float, constraints: list[Any]) -> tuple[Any, Any]:
    load = np.broadcast_to(use.power, (use.n_entries, steps)) * hours
    taken = cp.Variable(load.shape, nonneg=True)
    constraints.append(taken <= load)
    return taken, use.worth @ cp.sum(load - taken, axis=1)


def _heat_pumps(pump: Any, steps: int, hours: float, constraints: list[Any]) -> tuple[Any, Any]:
    shape = (pump.n_entries, steps)
    taken, indoor = cp.Variable(shape, nonneg=True), cp.Variable(shape)
    keep = np.exp(-hours / (pump.resistance * pump.capacitance))[:, None]
    heat = cp.multiply(np.broadcast_to(pump.cop, shape), taken) / hours + pump.gains[:, None]
    settled = np.broadcast_to(pump.outdoor, shape) + cp.multiply(pump.resistance[:, None], heat)
    constraints += [
        taken <= pump.max_power[:, None] * hours,
        indoor == cp.multiply(keep, _before(indoor, pump.initial)) + cp.multiply(1 - keep, settled),
    ]
    setpoint = pump.setpoint[:, None] if pump.setpoint.ndim == 1 else pump.setpoint
    miss = indoor - np.broadcast_to(setpoint, shape)
    cost = hours / 2 * pump.discomfort @ cp.sum(cp.square(miss), axis=1)
    cost += pump.wear @ cp.sum(cp.square(taken), axis=1) / (2 * hours)
    return taken, cost - pump.final_price @ (indoor[:, -1] - pump.initial)


# By a device's kind: its flow [entries, T] and its cost, from its physics and not from its store.
PHYSICS = {"ev": _cars, "heat_pump": _heat_pumps, "fixed_use": _fixed_use}


def optimum(problem: Problem) -> float:
    """The reference optimum, from the first solve that ends "optimal".

    Clarabel ends "inaccurate" on some degenerate problems, above all at tight tolerances.
    """
    model = program(problem)
    attempts: list[dict[str, Any]] = [
        {"solver": cp.CLARABEL, "max_step_fraction": step}
        | dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
        for tolerance in (1e-10, 1e-9, 1e-8)
        for step in (0.99, 0.7)
    ]
    for settings in [*attempts, {"solver": cp.SCS, "eps": 1e-9}]:
        with warnings.catch_warnings(), contextlib.suppress(cp.SolverError):
            warnings.simplefilter("ignore")
            model.solve(**settings)
        if model.status == cp.OPTIMAL:
            return float(model.value)
    raise RuntimeError(f"CVXPY ended {model.status!r} on {problem!r}.")
