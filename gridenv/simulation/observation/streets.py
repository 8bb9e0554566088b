"""The observation's entries for devices, exports and feeders. They show only the present."""

from gridenv.compiled.jit import disjoint, inline, noinline, wide
from gridenv.compiled.layout import put, rows_of, values_at
from gridenv.compiled.rows import IntegerRow, Row, integer_row, row
from gridenv.homes.context import DeviceContext, StepContext
from gridenv.homes.exchange import rooftop_now
from gridenv.homes.needs import count_present, features_of, look_to_deadlines
from gridenv.model.feeder import flow_limits
from gridenv.model.provider import can_sell
from gridenv.model.rationing import FEW_ZONES
from gridenv.model.store import Features, stays_in, stores_in
from gridenv.simulation.action_map import action_of
from gridenv.simulation.observation.names import Export, OfFeeder, OfHome
from gridenv.simulation.observation.summary import ObservationSpec, bounded, usual_demands

_FEATURES, _OF_FEEDER = len(Features._fields), len(OfFeeder._fields)


@inline
def device_needs(step: StepContext) -> tuple[Row, Row]:
    """Scratch rows for what each home's devices need in a step, and the most that they can draw."""
    return step.scratch.low, step.scratch.high


@noinline
@disjoint
@wide
def observe_devices(
    step: StepContext, devices: DeviceContext | None, energy: float, entries: IntegerRow, out: Row
) -> None:
    """Means over all homes. Also fills `device_needs`."""
    n, t = step.tables.n, step.t
    per_step, max_draw = device_needs(step)
    for i in range(n):
        per_step[i] = max_draw[i] = 0.0
    if devices is None:
        return
    for slot in range(devices.tables.slots):
        if count_present(devices, slot, t)[0] == 0.0:
            continue
        stores, stays = stores_in(devices.tables, slot, t, False), stays_in(devices.tables, slot)
        look_to_deadlines(devices, slot, t)
        present = needed = needed_per_step = urgent = upkeep = draw = give = 0.0
        for i in range(n):
            store, stay, outlook = (
                values_at(stores, i),
                values_at(stays, i),
                values_at(devices.outlook, i),
            )
            own = features_of(store, stay, outlook, t, devices.levels[slot * n + i])
            per_step[i] += own.needed_per_step
            max_draw[i] += own.max_draw
            present += own.present
            needed += own.needed
            needed_per_step += own.needed_per_step
            urgent += own.urgent
            upkeep += own.upkeep
            draw += own.max_draw
            give += own.max_give
        totals = Features(present * energy, needed, needed_per_step, urgent, upkeep, draw, give)
        places = integer_row(entries, slot * _FEATURES)
        for feature in range(_FEATURES):
            if places[feature] >= 0:
                out[places[feature]] = bounded(
                    out[places[feature]] + totals[feature] / (n * energy)
                )


@inline
def observe_devices_by_home(step: StepContext, energy: float, out: Row) -> None:
    per_step, max_draw = device_needs(step)
    seen = rows_of(out, OfHome, step.tables.n)
    for i in range(step.tables.n):
        seen.devices_per_step[i] = bounded(per_step[i] / energy)
        seen.devices_max_draw[i] = bounded(max_draw[i] / energy)


@noinline
def observe_export(step: StepContext, spec: ObservationSpec, out: Row) -> None:
    tables, exportable = step.tables, 0.0
    for i in range(tables.n):
        exportable += min(rooftop_now(step, i), tables.homes.max_export[i])
    price = tables.steps.export_price[step.t] if can_sell(tables.steps, step.t) else spec.scale.low
    seen = Export(action_of(spec.scale, price), bounded(exportable / (tables.n * spec.energy)))
    put(rows_of(out, Export, 1), 0, seen)


@inline
def _of_home(step: StepContext, wanted: Row, i: int) -> OfFeeder[float]:
    """Homes are counted in `limit`, until the limit takes its place."""
    per_step, max_draw = device_needs(step)
    return OfFeeder(
        limit=1.0,
        last_flow=step.response.purchase[i],
        last_requested=step.response.requested[i],
        demand_now=wanted[i] - rooftop_now(step, i),
        devices_per_step=per_step[i],
        devices_max_draw=max_draw[i],
    )


@inline
def _plus(total: OfFeeder[float], share: float, more: OfFeeder[float]) -> OfFeeder[float]:
    return OfFeeder(
        limit=total.limit + share * more.limit,
        last_flow=total.last_flow + share * more.last_flow,
        last_requested=total.last_requested + share * more.last_requested,
        demand_now=total.demand_now + share * more.demand_now,
        devices_per_step=total.devices_per_step + share * more.devices_per_step,
        devices_max_draw=total.devices_max_draw + share * more.devices_max_draw,
    )


@noinline
@wide
def observe_feeders(step: StepContext, spec: ObservationSpec, sums: Row, out: Row) -> None:
    """Means over the homes behind each feeder. `sums` is scratch, [OfFeeder fields, F + 1]."""
    tables, count = step.tables, step.tables.feeder_count
    total, wanted = rows_of(sums, OfFeeder, count + 1), usual_demands(step, spec)
    scanned = tables.n if count < FEW_ZONES else 0
    for zone in range(count + 1):
        own = OfFeeder(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        for i in range(scanned if zone < count else 0):
            own = _plus(
                own, 1.0 if tables.homes.zone[i] == zone else 0.0, _of_home(step, wanted, i)
            )
        put(total, zone, own)
    for i in range(scanned, tables.n):
        zone = int(tables.homes.zone[i])
        put(total, zone, _plus(values_at(total, zone), 1.0, _of_home(step, wanted, i)))
    for zone in range(count):
        parent, unit = int(tables.feeders.parent[zone]), total.limit[zone] * spec.energy
        put(total, parent, _plus(values_at(total, parent), 1.0, values_at(total, zone)))
        total.limit[zone] = flow_limits(tables, zone, step.t)[1]
        seen = row(out, int(tables.feeders.listed[zone]) * _OF_FEEDER)
        for field in range(_OF_FEEDER):
            seen[field] = bounded(sums[field * (count + 1) + zone] / unit)
