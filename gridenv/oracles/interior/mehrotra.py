"""Mehrotra's predictor and corrector.

S. Mehrotra, "On the implementation of a primal-dual interior point method", SIAM Journal on
Optimization 2(4), 1992. Each iteration factorises the Newton system once, and solves it twice.
"""

from typing import NamedTuple

from gridenv.compiled.jit import disjoint, inline, noinline, wide
from gridenv.compiled.rows import Row, larger
from gridenv.model.curve import LOGARITHMIC, MIXED, QUADRATIC, curvature, marginal
from gridenv.model.tables import Cells, curve_in_family
from gridenv.oracles.interior.constraints import apply_transpose
from gridenv.oracles.interior.newton import factorise_system, newton_direction
from gridenv.oracles.interior.program import (
    Shape,
    boxed_count,
    multiplier_count,
    variable_count,
    variables_of,
)
from gridenv.oracles.interior.units import OwnUnits
from gridenv.oracles.interior.watching import Watch
from gridenv.oracles.interior.workspace import Workspace, bound_count

NO_ROOM = -1
_LEAST_TURNOVER = 1e-3  # of the typical one, so that an optimum of zero can be reached
_INFEASIBILITY_PER_TOLERANCE = 10.0
_LEAST_AIM = 0.1  # of the gap that is good enough: aiming lower only costs accuracy
_NEAR, _NEAREST = 0.99, 0.9999  # how much of the way to a bound a step goes, first and last
_STALLED, _CLOSE = 0.9, 1e3  # of the last error, and of the one that is good enough
_TRUSTED_GROWTH = 1.6  # V″ may grow by about e to this power in a step


class Tuning(NamedTuple):
    tolerance: float  # on the duality gap, relative to the money that changes hands
    regularisation: float  # caps W, whose spread would otherwise cancel every digit of the system
    damping: float  # see `assemble_ideal`
    penalty: float  # on passing a limit, in `OwnUnits.highest_price`s
    least_centring: float
    most_iterations: int


class Convergence(NamedTuple):
    gap: float  # Σ slack · dual
    turnover: float  # Σ |F′| · the distance to the nearer bound
    model_error: float  # the welfare that the last step lost by taking V for a parabola


class Lengths(NamedTuple):
    """How far a direction can be followed before a slack, or a dual, reaches zero."""

    slack: float
    dual: float


@noinline
def iterate(
    shape: Shape,
    cells: Cells[Row],
    work: Workspace,
    units: OwnUnits,
    tuning: Tuning,
    watch: Watch[Row],
) -> int:
    """Follow the central path until the gap is within tolerance.

    Returns the iterations taken, or `NO_ROOM` if a band is too wide.
    """
    typical = min(units.energy * units.price * shape.n * shape.steps, units.stake)
    damping = tuning.damping * units.energy / units.price
    infeasibility = 1.0  # the share of the first residuals that is left
    last_error, stalls = 0.0, 0
    for iteration in range(tuning.most_iterations):
        progress = _linearise(shape, cells, work, tuning.regularisation * units.price)
        money = max(progress.turnover, _LEAST_TURNOVER * typical)
        enough = tuning.tolerance * money
        is_feasible = infeasibility <= _INFEASIBILITY_PER_TOLERANCE * tuning.tolerance
        error = max(progress.gap, progress.model_error)
        # Near the end, rounding can halt the descent, and to go on would wreck the point.
        stalls = stalls + 1 if _STALLED * last_error < error <= _CLOSE * enough else 0
        watch.iteration[0], watch.gap[0] = iteration, error / money
        if watch.should_stop[0] or (is_feasible and (error <= enough or stalls >= 2)):
            return iteration
        last_error = error
        if not factorise_system(shape, work, damping):
            return NO_ROOM
        shrink = _predict(shape, work, progress.gap)
        aim = max(shrink * shrink * shrink, tuning.least_centring) * progress.gap
        aim = max(aim, _LEAST_AIM * max(progress.model_error, enough))
        longest = _correct(shape, work, aim)
        nearness = max(_NEAR - tuning.least_centring, 1.0 - 10.0 * progress.gap / money)
        infeasibility *= 1.0 - _move(shape, cells, work, longest, min(nearness, _NEAREST))
    return tuning.most_iterations


@inline
def _fit_parabolas(shape: Shape, cells: Cells[Row], work: Workspace, family: float) -> float:
    """One to each V at the current point. Returns `Convergence.model_error`."""
    program, use = work.program, variables_of(work.point.slack, shape).use
    linear = variables_of(program.linear, shape).use
    quadratic = variables_of(program.quadratic, shape).use
    widths, model_error = variables_of(program.width, shape).use, 0.0
    for j in range(shape.steps * shape.n):
        curve = curve_in_family(cells, j, 0.0, family)
        worth = marginal(curve, use[j])
        bend = curvature(curve, use[j], worth)
        worth -= program.use_charge[j]
        miss = abs(linear[j] + quadratic[j] * use[j] + worth)
        model_error += miss * min(min(miss / bend, use[j] + abs(curve.scale)), widths[j])
        linear[j] = -worth - bend * use[j]
        quadratic[j] = bend
    return model_error


@noinline
@disjoint
@wide
def _linearise(
    shape: Shape, cells: Cells[Row], work: Workspace, regularisation: float
) -> Convergence:
    """Take each V for a parabola, and set the gradient and W at the current point."""
    count, boxed = variable_count(shape), boxed_count(shape)
    program, vectors = work.program, work.vectors
    slack, dual, inverse = work.point.slack, work.point.dual, vectors.inverse_slack
    if shape.family == LOGARITHMIC:
        model_error = _fit_parabolas(shape, cells, work, LOGARITHMIC)
    elif shape.family == QUADRATIC:
        model_error = _fit_parabolas(shape, cells, work, QUADRATIC)
    else:
        model_error = _fit_parabolas(shape, cells, work, MIXED)
    gap = 0.0
    for j in range(count + boxed):
        inverse[j] = 1.0 / slack[j]
        gap += slack[j] * dual[j]
    apply_transpose(shape, work.zones, program, work.point.multipliers, vectors.gradient)
    turnover = 0.0
    for j in range(count):
        cost = program.linear[j] + program.quadratic[j] * slack[j]
        vectors.gradient[j] += cost
        turnover += abs(cost) * slack[j]
        above = dual[count + j] * inverse[count + j] if j < boxed else 0.0
        below = (dual[j] + regularisation) * inverse[j]
        vectors.weight[j] = 1.0 / (program.quadratic[j] + below + above)
    return Convergence(gap, turnover, model_error)


@noinline
def _predict(shape: Shape, work: Workspace, gap: float) -> float:
    """Aim at a gap of zero. Returns the share of the gap that the longest step would leave."""
    newton_direction(shape, work, False)
    return _share_left(shape, work, gap)


@noinline
@disjoint
@wide
def _share_left(shape: Shape, work: Workspace, gap: float) -> float:
    """Also leaves each bound's Δslack · Δdual in `force`, for the corrector."""
    steepest, second_order = 1.0, 0.0
    for j in range(bound_count(shape)):
        relative = work.direction.slack[j] * work.vectors.inverse_slack[j]
        change = -work.point.dual[j] * (1.0 + relative)  # Δdual
        work.vectors.force[j] = work.direction.slack[j] * change
        steepest = larger(steepest, larger(-relative, 1.0 + relative))
        second_order += work.vectors.force[j]
    length = 1.0 / steepest
    return max(1.0 - length + length * length * second_order / gap, 0.0)


@noinline
@wide
def _correct(shape: Shape, work: Workspace, aim: float) -> Lengths:
    """Aim at that gap, shared evenly, and make up for the predictor's second-order term."""
    target, force = aim / bound_count(shape), work.vectors.force
    for j in range(bound_count(shape)):
        force[j] = (target - force[j]) * work.vectors.inverse_slack[j]
    newton_direction(shape, work, True)
    return _longest_steps(shape, work)


@noinline
@disjoint
@wide
def _longest_steps(shape: Shape, work: Workspace) -> Lengths:
    """Also sets Δdual, which follows from Δslack."""
    steepest_slack = steepest_dual = 1e-30
    for j in range(bound_count(shape)):
        dual = work.point.dual[j]
        relative = work.direction.slack[j] * work.vectors.inverse_slack[j]
        change = work.vectors.force[j] - dual - dual * relative
        work.direction.dual[j] = change
        steepest_slack = larger(steepest_slack, -relative)
        steepest_dual = larger(steepest_dual, -change / dual)
    return Lengths(1.0 / steepest_slack, 1.0 / steepest_dual)


@noinline
@disjoint
@wide
def _move(
    shape: Shape, cells: Cells[Row], work: Workspace, longest: Lengths, nearness: float
) -> float:
    """Take the step. Returns its length for the variables."""
    use = variables_of(work.point.slack, shape).use
    use_change = variables_of(work.direction.slack, shape).use
    steepest = 1e-30
    for j in range(shape.steps * shape.n):
        growth = -use_change[j] * (1.0 + cells.exponent[j]) / (cells.scale[j] + use[j])
        steepest = larger(steepest, 0.0 if cells.exponent[j] == QUADRATIC else growth)
    # Letting the multipliers run ahead of v saves a fifth of the iterations on many homes.
    dual_length = min(1.0, nearness * longest.dual)
    length = min(min(dual_length, nearness * longest.slack), _TRUSTED_GROWTH / steepest)
    for j in range(bound_count(shape)):
        work.point.slack[j] += length * work.direction.slack[j]
        work.point.dual[j] += dual_length * work.direction.dual[j]
    for j in range(multiplier_count(shape)):
        work.point.multipliers[j] += dual_length * work.direction.multipliers[j]
    return length
