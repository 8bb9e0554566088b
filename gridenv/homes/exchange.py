"""A step's two rounds: homes request energy, then each splits what it is granted."""

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.homes.context import MYOPIC, PLANNED, StepContext
from gridenv.homes.offer import Offer, battery_offer, flow_at, limited
from gridenv.homes.split import Request, use_beside_battery
from gridenv.homes.use import total_utility, turn_into_demands
from gridenv.model.curve import Curve, clip, demand, marginal
from gridenv.model.store import battery_of, flow_range, flow_to, level_at_flow, level_cost
from gridenv.model.tables import curve_of

# A constant `basic` stands for logarithmic utilities and ideal batteries, with no roofs, exports
# or devices. It compiles the rest away.


@inline
def curve_now(step: StepContext, i: int, basic: bool) -> Curve:
    return curve_of(step.tables.cells, step.t * step.tables.n + i, step.state.budget[i], basic)


@inline
def rooftop_now(step: StepContext, i: int) -> float:
    return step.tables.cells.rooftop_solar[step.t * step.tables.n + i]


@inline
def battery_now(step: StepContext, i: int, is_myopic: bool, basic: bool) -> Offer[float]:
    level, next_price = step.state.level[i], step.scratch.next_price[i]
    return battery_offer(step.tables.homes, i, level, next_price, not is_myopic, basic)


@inline
def beside_waste(step: StepContext, i: int, offer: Offer[float]) -> Offer[float]:
    """A planner's battery, some of whose power its waste takes up."""
    if step.scratch.waste[i] == 0.0:
        return offer
    battery = battery_of(step.tables.homes, i, False)
    spare = battery.max_draw - step.scratch.waste[i] / (1.0 - battery.gain / battery.drain)
    most = clip(spare, max(step.response.flow[i], 0.0), offer.most)
    return limited(offer, offer.least, most, offer.least, 0.0)


@inline
def _purchase_for(step: StepContext, i: int, need: float, basic: bool) -> float:
    """A home draws on its roof first, and exports the rest, unless it is paid to buy."""
    if basic:
        return max(need, 0.0)
    rooftop = rooftop_now(step, i) if step.response.price[i] >= 0.0 else 0.0
    return max(need - rooftop, -step.tables.homes.max_export[i])


@inline
def has_batteries(step: StepContext) -> bool:
    capacity = 0.0
    for i in range(step.tables.n):
        capacity += step.tables.homes.capacity[i]
    return capacity > 0.0


@inline
def _request(step: StepContext, kind: int, basic: bool, batteries: bool) -> None:
    """Once each home has chosen its use."""
    response, scratch = step.response, step.scratch
    for i in range(step.tables.n):
        battery = battery_now(step, i, kind == MYOPIC, basic)
        response.flow[i] = flow_at(battery, response.price[i]) if batteries else 0.0
        need = response.use[i] + response.flow[i] + (0.0 if basic else scratch.device_flow[i])
        response.requested[i] = _purchase_for(step, i, need, basic)


@noinline
def _request_as_planned(step: StepContext) -> None:
    """Make the planned use, level and flow feasible, whatever they are, and request them."""
    homes, response, scratch = step.tables.homes, step.response, step.scratch
    for i in range(step.tables.n):
        curve, battery = curve_now(step, i, False), battery_of(homes, i, False)
        level, price = step.state.level[i], response.price[i]
        use = clip(response.use[i], 0.0, curve.most)
        least, most = flow_range(battery, level)
        flow = clip(flow_to(battery, level, response.level[i]), least, most)
        loss = 1.0 / battery.gain - 1.0 / battery.drain
        waste = clip(response.flow[i] - flow, 0.0, loss * battery.high)
        devices = scratch.device_flow[i] + scratch.device_waste[i]
        outlet = use + devices + homes.max_export[i]
        if price >= 0.0:  # then waste is only a way to empty a battery that has no other outlet
            waste = clip(-outlet - flow, 0.0, waste)
        flow = max(flow, min(-outlet - waste, 0.0))
        response.use[i], response.flow[i], scratch.waste[i] = use, flow, waste
        response.requested[i] = _purchase_for(step, i, use + flow + waste + devices, False)
        scratch.budget_price[i] = marginal(curve, use) - price
        # The next price at which a reactive home would want the same level.
        scratch.next_price[i] = price + battery.weight * level_at_flow(battery, level, flow)


@noinline
@disjoint
def request_all(step: StepContext, kind: int, basic: bool) -> None:
    """Fill in what each home wants at its price, once its devices' flows are known."""
    if kind == PLANNED:
        _request_as_planned(step)
        return
    for i in range(step.tables.n):  # USER_i
        step.response.use[i] = step.response.price[i] + step.scratch.budget_price[i]
    turn_into_demands(step, step.response.use, basic)
    if basic:
        _request(step, kind, True, True)
    elif has_batteries(step):
        _request(step, kind, False, True)
    else:
        _request(step, kind, False, False)


@inline
def energy_with_roof(step: StepContext, i: int, sated: float) -> float:
    """Rooftop energy is free, so a home takes it up to the amount at which it is `sated`."""
    purchase = step.response.purchase[i]
    return purchase + clip(sated - purchase, 0.0, rooftop_now(step, i))


@inline
def energy_for_plan(step: StepContext, i: int) -> tuple[float, float]:
    """What a planner has for its use and its stores, and the share of its waste that is left.

    Short of energy, it gives up waste first. Where an export is cut, its waste is cut alike, which
    leaves an amount that its stores can always take.
    """
    response, scratch = step.response, step.scratch
    need = response.use[i] + response.flow[i] + scratch.device_flow[i]
    waste = scratch.waste[i] + scratch.device_waste[i]
    energy = energy_with_roof(step, i, need + waste)
    kept = clip((energy - need) / waste, 0.0, 1.0) if waste > 0.0 else 0.0
    if response.purchase[i] > max(response.requested[i], need + waste):
        kept = response.purchase[i] / (need + waste)
    return energy - kept * waste, kept


@inline
def _settle(step: StepContext, kind: int, basic: bool) -> None:
    response = step.response
    for i in range(step.tables.n):
        curve, battery = curve_now(step, i, basic), battery_now(step, i, kind == MYOPIC, basic)
        wanted = Request(response.use[i], response.flow[i], step.scratch.budget_price[i])
        energy = response.purchase[i]
        if not basic:
            if kind == PLANNED:
                energy, battery = energy_for_plan(step, i)[0], beside_waste(step, i, battery)
            elif rooftop_now(step, i) > 0.0:
                sated = demand(curve, wanted.budget_price) + flow_at(battery, 0.0)
                energy = energy_with_roof(step, i, sated)
        use = use_beside_battery(curve, battery, wanted, energy)
        record(step, i, use, energy - use, basic)


@inline
def record(step: StepContext, i: int, use: float, flow: float, basic: bool) -> None:
    battery = battery_of(step.tables.homes, i, basic)
    step.response.use[i], step.response.flow[i] = use, flow
    step.response.level[i] = level_at_flow(battery, step.state.level[i], flow)


@noinline
@disjoint
def settle_all(step: StepContext, kind: int, basic: bool) -> None:
    """Turn each home's purchase into its use and level, where no home has devices."""
    if basic and kind != PLANNED:
        _settle(step, kind, True)
    else:
        _settle(step, kind, False)


@inline
def total_benefit(step: StepContext, basic: bool) -> float:
    """Σ V(x) − m(y′)."""
    holding = 0.0
    for i in range(step.tables.n):
        holding += level_cost(battery_of(step.tables.homes, i, True), step.response.level[i])
    return total_utility(step, basic) - holding


@inline
def begin(step: StepContext) -> None:
    """Set the state before the first step."""
    homes, state, response = step.tables.homes, step.state, step.response
    for i in range(step.tables.n):
        state.level[i], state.budget[i] = homes.initial_level[i], homes.budget[i]
        response.level[i] = state.level[i]
        response.use[i] = response.flow[i] = response.price[i] = 0.0
        response.requested[i] = response.purchase[i] = 0.0


@inline
def commit(step: StepContext) -> None:
    """Move the state on by the settled step."""
    for i in range(step.tables.n):
        step.state.level[i] = step.response.level[i]
        step.state.budget[i] = max(step.state.budget[i] - step.response.use[i], 0.0)
