"""Mehrotra's predictor and corrector."""

from typing import NamedTuple

from gridenv.compiled.jit import disjoint, inline_early, noinline
from gridenv.compiled.rows import larger, row
from gridenv.model.curve import QUADRATIC, curvature, marginal
from gridenv.model.tables import Homes, curve_of
from gridenv.oracles.interior.by_home import factorise_by_home, solve_by_home
from gridenv.oracles.interior.by_step import factorise_by_step, solve_by_step
from gridenv.oracles.interior.program import (
    Data,
    Shape,
    boxed_count,
    charges,
    price_count,
    prices_of,
    residuals,
    variable_count,
    variables_of,
)
from gridenv.oracles.interior.skyline import Skyline
from gridenv.oracles.interior.start import Units, guess_use, place, set_costs
from gridenv.oracles.interior.system import assemble, eliminate_homes, recover_homes
from gridenv.oracles.interior.workspace import Workspace


class Tuning(NamedTuple):
    tolerance: float  # on the duality gap, relative to the money that changes hands
    regularisation: float  # caps W, whose spread would otherwise cancel every digit of the system
    leak: float  # see `assemble`
    least_centring: float
    most_iterations: int


@inline_early
def begin(shape: Shape, data: Data, work: Workspace) -> Units:
    count, point = variable_count(shape), work.point
    v, room = variables_of(point.slack, shape), variables_of(row(point.slack, count), shape)
    units = guess_use(shape, data, v.use)
    place(shape, data, units, v, room, work.budgets, prices_of(point.prices, shape))
    for j in range(count):
        work.linear[j] = work.quadratic[j] = 0.0
    for j in range(price_count(shape)):
        work.direction.prices[j] = 0.0
    for j in range(count + boxed_count(shape)):
        point.dual[j] = units.energy * units.price / point.slack[j]
    set_costs(shape, data, variables_of(work.linear, shape), variables_of(work.quadratic, shape))
    return units


@inline_early
def iterate(
    shape: Shape, data: Data, work: Workspace, matrix: Skyline, units: Units, tuning: Tuning
) -> int:
    """Follow the central path until the gap is within tolerance. Returns the iterations taken."""
    bounds = variable_count(shape) + boxed_count(shape)
    floor = 1e-3 * units.energy * units.price * shape.n * shape.steps
    leak = tuning.leak * units.energy / units.price
    infeasibility = 1.0  # the share of the first residuals that is left
    for iteration in range(tuning.most_iterations):
        gap, turnover, model_error = _linearise(
            shape, data, work, tuning.regularisation * units.price
        )
        enough = tuning.tolerance * max(turnover, floor)
        if max(gap, model_error) <= enough and infeasibility <= 10.0 * tuning.tolerance:
            return iteration
        assemble(shape, data.homes, variables_of(work.weight, shape), leak, work.system)
        if matrix.size > shape.steps:
            factorise_by_step(shape, work.system, matrix)
        else:
            factorise_by_home(shape, work.system, work.factors, matrix)
        # The predictor aims at a gap of zero; how far it gets sets the corrector's aim.
        target, primal, dual = 0.0, 1.0, 1.0
        for corrector in range(2):
            _newton_step(shape, data.homes, work, matrix, target, corrector == 1)
            primal, dual, second_order = _dual_step(work, bounds)
            length = min(1.0, min(primal, dual))
            shrink = max(1.0 - length + length * length * second_order / gap, 0.0)
            aim = max(shrink * shrink * shrink, tuning.least_centring) * gap
            target = max(aim, max(0.1 * model_error, 0.1 * enough)) / bounds
        nearness = max(0.99 - tuning.least_centring, 1.0 - 10.0 * gap / max(turnover, floor))
        nearness = min(nearness, 0.9999)
        # Letting the multipliers run ahead of v saves a fifth of the iterations on many homes.
        dual = min(1.0, nearness * dual)
        primal = min(dual, nearness * primal, _trusted_length(shape, data, work))
        for j in range(bounds):
            work.point.slack[j] += primal * work.direction.slack[j]
            work.point.dual[j] += dual * work.direction.dual[j]
        for j in range(price_count(shape)):
            work.point.prices[j] += dual * work.direction.prices[j]
        infeasibility *= 1.0 - primal
    return tuning.most_iterations


@noinline
@disjoint
def _linearise(
    shape: Shape, data: Data, work: Workspace, regularisation: float
) -> tuple[float, float, float]:
    """Set the gradient and W at the current point.

    Returns the complementarity gap, the turnover Σ|F′·v|, and the welfare that the last step
    lost by taking V for a parabola.
    """
    count, boxed = variable_count(shape), boxed_count(shape)
    slack, dual, inverse = work.point.slack, work.point.dual, work.inverse_slack
    use = variables_of(slack, shape).use
    linear, quadratic = (
        variables_of(work.linear, shape).use,
        variables_of(work.quadratic, shape).use,
    )
    model_error = 0.0
    for j in range(shape.steps * shape.n):
        curve = curve_of(data.cells, j, 0.0, shape.logarithmic)
        worth = marginal(curve, use[j])
        bend = curvature(curve, use[j], worth)
        miss = abs(linear[j] + quadratic[j] * use[j] + worth)
        model_error += miss * min(miss / bend, use[j] + abs(curve.scale))
        linear[j], quadratic[j] = -worth - bend * use[j], bend
    gap = 0.0
    for j in range(count + boxed):
        inverse[j] = 1.0 / slack[j]
        gap += slack[j] * dual[j]
    charges(shape, data.homes, work.point.prices, work.gradient)
    turnover = 0.0
    for j in range(count):
        cost = work.linear[j] + work.quadratic[j] * slack[j]
        turnover += abs(cost) * slack[j]
        work.gradient[j] += cost
        above = dual[count + j] * inverse[count + j] if j < boxed else 0.0
        work.weight[j] = 1.0 / (work.quadratic[j] + (dual[j] + regularisation) * inverse[j] + above)
    return gap, turnover, model_error


@inline_early
def _newton_step(
    shape: Shape, homes: Homes, work: Workspace, matrix: Skyline, target: float, corrector: bool
) -> None:
    """Δv and Δm toward slack·dual = target: (A W Aᵀ) Δm = A (v − W h) − b, Δv = −W (h + AᵀΔm)."""
    count, boxed = variable_count(shape), boxed_count(shape)
    # `push` is the barrier's force on each bound; `_dual_step` turns it into Δdual.
    change, push, weights = work.direction.slack, work.direction.dual, work.weight
    for j in range(count + boxed):
        push[j] = (target - change[j] * push[j]) * work.inverse_slack[j] if corrector else 0.0
    for j in range(count):
        h = work.gradient[j] - push[j] + (push[count + j] if j < boxed else 0.0)
        change[j] = h
        work.scratch[j] = work.point.slack[j] - weights[j] * h
    residuals(shape, homes, work.budgets, work.scratch, work.direction.prices)
    step, w = prices_of(work.direction.prices, shape), variables_of(weights, shape)
    if shape.lossy:
        eliminate_homes(shape, w, work.system, step)
    if matrix.size > shape.steps:
        solve_by_step(shape, matrix, work.scratch, step)
    else:
        solve_by_home(shape, work.system, work.factors, matrix, step)
    if shape.lossy:
        recover_homes(shape, w, work.system, step)
    charges(shape, homes, work.direction.prices, work.scratch)
    for j in range(count):
        change[j] = -weights[j] * (change[j] + work.scratch[j])
    for j in range(boxed):
        change[count + j] = -change[j]


@noinline
@disjoint
def _dual_step(work: Workspace, bounds: int) -> tuple[float, float, float]:
    """Set Δdual. Returns the longest steps for slack and for dual, and Σ Δslack·Δdual."""
    steepest_slack, steepest_dual, second_order = 1e-30, 1e-30, 0.0
    for j in range(bounds):
        dual, relative = work.point.dual[j], work.direction.slack[j] * work.inverse_slack[j]
        change = work.direction.dual[j] - dual - dual * relative
        work.direction.dual[j] = change
        steepest_slack = larger(steepest_slack, -relative)
        steepest_dual = larger(steepest_dual, -change / dual)
        second_order += work.direction.slack[j] * change
    return 1.0 / steepest_slack, 1.0 / steepest_dual, second_order


@noinline
def _trusted_length(shape: Shape, data: Data, work: Workspace) -> float:
    """The longest step over which no V′ grows so much that its parabola misleads."""
    use = variables_of(work.point.slack, shape).use
    change = variables_of(work.direction.slack, shape).use
    steepest = 1e-30
    for j in range(shape.steps * shape.n):
        exponent = data.cells.exponent[j]
        fall = -change[j] * (1.0 + exponent) / (data.cells.scale[j] + use[j])
        steepest = larger(steepest, 0.0 if exponent == QUADRATIC else fall)
    return 1.6 / steepest
