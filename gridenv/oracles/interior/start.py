"""A first point, strictly inside the bounds. It need not meet the constraints."""

from gridenv.compiled.jit import inline, noinline
from gridenv.compiled.rows import Row, row
from gridenv.model.curve import clip
from gridenv.oracles.interior.constraints import apply
from gridenv.oracles.interior.program import (
    Program,
    Shape,
    boxed_count,
    multiplier_count,
    multipliers_of,
    variable_count,
    variables_of,
)
from gridenv.oracles.interior.units import OwnUnits
from gridenv.oracles.interior.workspace import Point, Workspace

# A zero battery, budget or supply leaves no interior, so each range is at least this many typical
# energies wide. The certificate is computed on the true bounds.
LEAST_WIDTH = 1e-15


@noinline
def shift_to_zero(shape: Shape, work: Workspace) -> None:
    """Rewrite the costs and b for the slacks v − lower, which the method works with."""
    program, residual = work.program, work.direction.multipliers
    for j in range(multiplier_count(shape)):
        residual[j] = 0.0
    apply(shape, work.zones, program, program.lower, residual)
    for j in range(multiplier_count(shape)):
        program.right_side[j] = -residual[j]
        residual[j] = 0.0
    for j in range(variable_count(shape)):
        program.linear[j] += program.quadratic[j] * program.lower[j]


@inline
def _inside(wanted: float, margin: float, width: float, least: float) -> float:
    """The slack nearest to `wanted` that keeps `margin` from both bounds, or else the middle."""
    width = max(width, least)
    margin = min(max(margin, 1e-9 * min(wanted, width)), 0.5 * width)
    return clip(wanted, margin, width - margin)


@inline
def _damped(units: OwnUnits, price: float) -> float:
    """A dear step starts with little bought, as it would be on the central path."""
    return units.price / max(price - units.price, units.price)


@inline
def _traded(units: OwnUnits, load: float, cost: float, price: float, penalty: float) -> float:
    """At the penalty, so little that its bound's multiplier starts at its true size."""
    if cost == penalty:
        return units.energy * units.price / max(penalty - price, 0.25 * penalty)
    return load * _damped(units, cost)


@noinline
def place_homes(shape: Shape, units: OwnUnits, work: Workspace) -> None:
    """`use` comes with a guess. Levels follow their stores' dynamics as far as bounds let them."""
    n, stores, least = shape.n, shape.chains * shape.n, LEAST_WIDTH * units.energy
    program, sizes = work.program, work.vectors.home_energy
    v, width = variables_of(work.point.slack, shape), variables_of(program.width, shape)
    linear, b = variables_of(program.linear, shape), multipliers_of(program.right_side, shape)
    for i in range(n):
        v.unspent[i] = b.budget[i] = max(b.budget[i], least * shape.steps)
    for t in range(shape.steps):
        for i in range(n):
            j = t * n + i
            use = min(max(v.use[j], 0.1 * sizes[i]), 0.7 * b.budget[i] / shape.steps)
            v.use[j] = _inside(0.0, use, width.use[j], least) if shape.capped else use
            v.unspent[i] -= v.use[j]
            if shape.rooftop:
                v.solar[j] = _inside(0.0, sizes[i], width.solar[j], least)
            v.purchase[j] = _damped(units, linear.purchase[j]) * max(v.use[j], 0.5 * sizes[i])
        for first in range(t * stores, t * stores + stores, n):
            for i in range(n):
                j = first + i
                level = program.keep[j] * v.level[j - stores] if t else 0.0
                if shape.flows:
                    v.draw[j] = _inside(0.0, sizes[i], width.draw[j], least)
                    v.give[j] = _inside(0.0, sizes[i], width.give[j], least)
                    level += program.gain[j] * v.draw[j] - program.drain[j] * v.give[j]
                if shape.flows or t == 0:
                    level += b.store[j]
                v.level[j] = _inside(level, sizes[i], width.level[j], least)


@noinline
def place_grid(shape: Shape, units: OwnUnits, penalty: float, work: Workspace) -> None:
    """Cut the purchases to what each zone can carry, and price the zones that had to."""
    n, least, program, point = shape.n, LEAST_WIDTH * units.energy, work.program, work.point
    v, m = variables_of(point.slack, shape), multipliers_of(point.multipliers, shape)
    lower, width = variables_of(program.lower, shape), variables_of(program.width, shape)
    linear = variables_of(program.linear, shape)
    for zone in range(shape.feeders + 1):
        first, stop = work.zones.first[zone], work.zones.stop[zone]
        for t in range(shape.steps):
            j, is_feeder = zone * shape.steps + t, zone < shape.feeders
            m.grid[j] = 0.0
            if not shape.coupled:
                continue
            wanted, spare = 0.0, 0.0
            for i in range(first, stop):
                wanted += v.purchase[t * n + i]
                spare -= lower.purchase[t * n + i]
            limit = width.feeder_flow[j] + lower.feeder_flow[j] if is_feeder else width.generated[t]
            # Past its limit a zone pays the price of `bought`, and takes less the dearer that is.
            affordable = wanted * min(2.0 * _damped(units, linear.bought[j]), 1.0)
            load = min(wanted, max(limit + 0.5 * spare, affordable))
            for i in range(first, stop):
                v.purchase[t * n + i] *= load / wanted
            m.grid[j] = units.price * (wanted / load - is_feeder)
            if is_feeder:
                flow = load - lower.feeder_flow[j]
                v.feeder_flow[j] = _inside(flow, 0.5 * load, width.feeder_flow[j], least)
            else:
                v.generated[t] = _inside(0.0, load, width.generated[t], least)
            v.bought[j] = _traded(units, wanted, linear.bought[j], m.grid[j], penalty)
            if shape.sells:
                sold = 0.5 * _traded(units, wanted, linear.sold[j], 0.0, penalty)
                v.sold[j] = _inside(0.0, sold, width.sold[j], least)
    for j in range(shape.steps * n):
        v.purchase[j] -= lower.purchase[j]


@noinline
def place_duals(shape: Shape, program: Program[Row], units: OwnUnits, point: Point[Row]) -> None:
    """Every bound starts with the same slack · dual."""
    n, count, stores = shape.n, variable_count(shape), shape.chains * shape.n
    room, money = row(point.slack, count), units.energy * units.price
    for j in range(boxed_count(shape)):
        room[j] = max(program.width[j], LEAST_WIDTH * units.energy) - point.slack[j]
    for j in range(count + boxed_count(shape)):
        point.dual[j] = money / point.slack[j]
    m = multipliers_of(point.multipliers, shape)
    tariffs = variables_of(program.linear, shape).purchase
    for j in range(shape.steps * n):
        m.home[j] = units.price if shape.coupled else min(units.price, tariffs[j])
    for t in range(shape.steps if shape.flows else 0):
        for first in range(t * stores, t * stores + stores, n):
            for i in range(n):
                m.store[first + i] = program.gain[first + i] * m.home[t * n + i]
    for j in range(shape.steps * stores, shape.steps * stores + stores):
        m.store[j] = 0.0
    for i in range(n):
        m.budget[i] = variables_of(point.dual, shape).unspent[i]
