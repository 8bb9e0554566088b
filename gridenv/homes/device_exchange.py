"""The devices' part in a step's two rounds. Each function does nothing where there are none."""

from gridenv.compiled.jit import disjoint, inline, noinline, wide
from gridenv.compiled.layout import put, values_at
from gridenv.compiled.rows import row
from gridenv.homes.context import MYOPIC, PLANNED, DeviceContext, StepContext, offers_in, paths_in
from gridenv.homes.device_split import any_differs_from_request, split_energies
from gridenv.homes.exchange import battery_now, beside_waste, record
from gridenv.homes.offer import flow_at, offer_around
from gridenv.model.store import (
    StorePath,
    device_cost,
    idle_level,
    is_present,
    level_at_flow,
    stays_in,
    stores_in,
)


@noinline
@disjoint
@wide
def request_for_devices(step: StepContext, devices: DeviceContext | None) -> None:
    """Set each home's `device_flow`, at its price. The paths' levels hold each store's flow."""
    if devices is None:
        return
    for i in range(step.tables.n):
        step.scratch.device_flow[i] = 0.0
    for slot in range(devices.tables.slots):
        offers, flows = offers_in(devices, slot), paths_in(devices, slot).level
        for i in range(step.tables.n):
            flows[i] = flow_at(values_at(offers, i), step.response.price[i])
            step.scratch.device_flow[i] += flows[i]


@noinline
@wide
def settle_with_devices(
    step: StepContext, devices: DeviceContext | None, kind: int, device_kind: int
) -> float:
    """Turn each home's purchase into its use and its stores' paths. Returns the devices' cost."""
    if devices is None:
        return 0.0
    if kind == PLANNED or any_differs_from_request(step):
        _offer_batteries(step, devices, kind)
        split_energies(step, devices, kind)
    _follow_batteries(step)
    cost = 0.0
    for slot in range(devices.tables.slots):
        cost += _follow_flows(step, devices, slot, device_kind == PLANNED)
    return cost


@noinline
@disjoint
@wide
def _offer_batteries(step: StepContext, devices: DeviceContext, kind: int) -> None:
    offers, response = offers_in(devices, devices.tables.slots), step.response
    for i in range(step.tables.n):
        put(offers, i, battery_now(step, i, kind == MYOPIC, False))
    for i in range(step.tables.n if kind == PLANNED else 0):
        own = beside_waste(step, i, values_at(offers, i))
        flow, price = response.flow[i], response.price[i]
        put(offers, i, offer_around(flow, price, own.draw_slope, own.least, own.most))


@noinline
@disjoint
@wide
def _follow_batteries(step: StepContext) -> None:
    for i in range(step.tables.n):
        record(step, i, step.response.use[i], step.response.flow[i], False)


@noinline
@disjoint
@wide
def _follow_flows(step: StepContext, devices: DeviceContext, slot: int, is_planned: bool) -> float:
    """Replace the flows in a slot's paths by the paths themselves. Returns their cost."""
    n, t, paths = step.tables.n, step.t, paths_in(devices, slot)
    stores, stays = stores_in(devices.tables, slot, t, False), stays_in(devices.tables, slot)
    levels, total = row(devices.levels, slot * n), 0.0
    for i in range(n):
        store, stay, flow = values_at(stores, i), values_at(stays, i), paths.level[i]
        present = is_present(stay, t)
        cycled = step.scratch.device_waste[i] if is_planned & present else 0.0
        path = StorePath(
            level=level_at_flow(store, idle_level(store, levels[i]), flow)
            if present
            else levels[i],
            draw=max(flow, 0.0) + cycled * paths.draw[i],
            give=max(-flow, 0.0) + cycled * paths.give[i],
        )
        put(paths, i, path)
        total += device_cost(store, stay, t, path) if present else 0.0
    return total


@inline
def begin_devices(devices: DeviceContext | None) -> None:
    if devices is None:
        return
    n = devices.tables.n
    for slot in range(devices.tables.slots):
        initial = stays_in(devices.tables, slot).initial
        for i in range(n):
            devices.levels[slot * n + i] = initial[i]
            put(paths_in(devices, slot), i, StorePath(initial[i], 0.0, 0.0))


@inline
def commit_devices(devices: DeviceContext | None) -> None:
    if devices is None:
        return
    n = devices.tables.n
    for slot in range(devices.tables.slots):
        for i in range(n):
            devices.levels[slot * n + i] = paths_in(devices, slot).level[i]
