"""A step's two rounds: homes request energy, then each splits what it is granted."""

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.model.curve import Curve, clip, marginal, value
from gridenv.model.household import (
    Battery,
    Wish,
    battery_of,
    flow_to,
    level_after,
    request,
    rooftop_used,
    split,
    wish_at,
)
from gridenv.model.tables import curve_of
from gridenv.simulation.scene import MYOPIC, PLANNED, Scene


@inline
def _home(scene: Scene, i: int, next_price: float, kind: int, plain: bool) -> tuple[Curve, Battery]:
    state = scene.state
    curve = curve_of(scene.cells, scene.t * scene.n + i, state.budget[i], plain)
    return curve, battery_of(scene.homes, i, state.charge[i], next_price, kind != MYOPIC, plain)


@inline
def _request(scene: Scene, price: float, next_price: float, kind: int, plain: bool) -> float:
    state, total = scene.state, 0.0
    for i in range(scene.n):
        curve, battery = _home(scene, i, next_price, kind, plain)
        wish = wish_at(curve, battery, price, state.pace[i])
        rooftop = 0.0 if plain else scene.cells.rooftop_solar[scene.t * scene.n + i]
        wanted = request(wish.use + wish.flow, rooftop, price)
        state.use[i], state.flow[i], state.purchase[i] = wish.use, wish.flow, wanted
        total += wanted
    return total


@noinline
def _request_as_planned(scene: Scene, price: float) -> float:
    """Make the planned use, next charge and flow feasible, whatever they are, and request them."""
    state, total = scene.state, 0.0
    for i in range(scene.n):
        curve, battery = _home(scene, i, 0.0, PLANNED, False)
        use = clip(state.use[i], 0.0, curve.most)
        flow = clip(flow_to(battery, state.next_charge[i]), battery.least_flow, battery.most_flow)
        loss = 1.0 / battery.charge_efficiency - battery.discharge_efficiency
        waste = clip(state.flow[i] - flow, 0.0, loss * scene.homes.battery[i])
        if price >= 0.0:  # then waste is only a way to empty a battery that has no other outlet
            waste = clip(-use - flow, 0.0, waste)
        flow = max(flow, -use - waste)
        wanted = request(
            use + flow + waste, scene.cells.rooftop_solar[scene.t * scene.n + i], price
        )
        state.use[i], state.flow[i], state.waste[i], state.purchase[i] = use, flow, waste, wanted
        state.pace[i] = marginal(curve, use) - price
        total += wanted
    return total


@noinline
@disjoint
def request_all(scene: Scene, price: float, next_price: float, kind: int, plain: bool) -> float:
    """Fill in each home's wish and request. Returns the total requested."""
    if kind == PLANNED:
        return _request_as_planned(scene, price)
    if plain:
        return _request(scene, price, next_price, kind, True)
    return _request(scene, price, next_price, kind, False)


@inline
def _settle(
    scene: Scene, price: float, next_price: float, granted: float, kind: int, plain: bool
) -> float:
    state, welfare = scene.state, 0.0
    for i in range(scene.n):
        curve, battery = _home(scene, i, next_price, kind, plain)
        wish = Wish(state.use[i], state.flow[i], state.pace[i])
        energy = got = granted * state.purchase[i]
        if not plain:
            rooftop = scene.cells.rooftop_solar[scene.t * scene.n + i]
            if kind == PLANNED:
                # Short of energy, a planner gives up waste first, then trims use and charge alike.
                implied = price + battery.cost * level_after(battery, wish.flow)
                battery = _home(scene, i, implied, kind, False)[1]
                taken = clip(wish.use + wish.flow + state.waste[i] - got, 0.0, rooftop)
                energy = min(got + taken, wish.use + wish.flow)
            elif rooftop > 0.0:
                energy += rooftop_used(curve, battery, wish.pace, rooftop, got)
        use = split(curve, battery, wish, energy)
        level = min(level_after(battery, energy - use), scene.homes.battery[i])
        state.use[i], state.next_charge[i], state.purchase[i] = use, level, got
    # A loop of its own: the processor overlaps two short chains of divisions, but not a long one.
    for i in range(scene.n):
        curve = curve_of(scene.cells, scene.t * scene.n + i, 0.0, plain)
        level = state.next_charge[i]
        welfare += value(curve, state.use[i]) - 0.5 * scene.homes.storage_cost[i] * level * level
    return welfare


@noinline
@disjoint
def settle_all(
    scene: Scene, price: float, next_price: float, granted: float, kind: int, plain: bool
) -> float:
    """Grant that share of each request. Returns Σ V(x) − m(y′)."""
    if plain and kind != PLANNED:
        return _settle(scene, price, next_price, granted, kind, True)
    return _settle(scene, price, next_price, granted, kind, False)
