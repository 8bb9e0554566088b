"""The Newton step: (A W Aᵀ) Δm = A (v − W h) − b, then Δv = −W (h + AᵀΔm).

W is the inverse of the Hessian of F and the barrier, which is diagonal. h is the Lagrangian's
gradient less the barrier's force.
"""

from gridenv.compiled.jit import disjoint, noinline, wide
from gridenv.compiled.rows import Row
from gridenv.oracles.interior.constraints import (
    apply,
    apply_transpose,
    spread_over_homes,
    sum_by_zone,
)
from gridenv.oracles.interior.program import (
    BY_STEP,
    Multipliers,
    Shape,
    Variables,
    boxed_count,
    multipliers_of,
    variable_count,
    variables_of,
)
from gridenv.oracles.interior.schur_by_home import factorise_by_home, solve_by_home
from gridenv.oracles.interior.schur_by_step import factorise_by_step, solve_by_step
from gridenv.oracles.interior.system import assemble_ideal, assemble_with_flows
from gridenv.oracles.interior.workspace import Workspace


@noinline
def factorise_system(shape: Shape, work: Workspace, damping: float) -> bool:
    """Returns false if a band is wider than its room."""
    w = variables_of(work.vectors.weight, shape)
    if shape.flows:
        assemble_with_flows(shape, work.program, w, damping, work.system)
    else:
        assemble_ideal(shape, w, damping, work.system)
    if shape.order != BY_STEP:
        return factorise_by_home(shape, work, w, damping)
    factorise_by_step(shape, work, w)
    return True


@noinline
def newton_direction(shape: Shape, work: Workspace, is_forced: bool) -> None:
    """Set the direction's Δslack and Δm, with or without the barrier's force in `work.vectors`."""
    scratch, multipliers = work.vectors.scratch, work.direction.multipliers
    w, step = variables_of(work.vectors.weight, shape), multipliers_of(multipliers, shape)
    _step_at_fixed_multipliers(shape, work, is_forced)
    apply(shape, work.zones, work.program, scratch, multipliers)
    if shape.flows:
        _eliminate_homes(shape, work, w, step)
    if shape.order == BY_STEP:
        solve_by_step(shape, work.matrix, scratch, step)
    else:
        solve_by_home(shape, work, step)
    if shape.flows:
        _recover_homes(shape, work, w, step)
    apply_transpose(shape, work.zones, work.program, multipliers, scratch)
    _add_response(shape, work)


@noinline
@disjoint
@wide
def _step_at_fixed_multipliers(shape: Shape, work: Workspace, is_forced: bool) -> None:
    """Set Δv to −W h, and the scratch vector to where that leads."""
    count, boxed, vectors = variable_count(shape), boxed_count(shape), work.vectors
    for j in range(count):
        force = 0.0
        if is_forced:
            force = vectors.force[j] - (vectors.force[count + j] if j < boxed else 0.0)
        change = -vectors.weight[j] * (vectors.gradient[j] - force)
        work.direction.slack[j] = change
        vectors.scratch[j] = work.point.slack[j] + change


@noinline
@disjoint
def _eliminate_homes(
    shape: Shape, work: Workspace, w: Variables[Row], right: Multipliers[Row]
) -> None:
    """Move the home rows' right side onto the rows that are left."""
    n, stores, system, scratch = shape.n, shape.chains * shape.n, work.system, work.vectors.scratch
    for t in range(shape.steps):
        for first in range(t * stores, t * stores + stores, n):
            for i in range(n):
                right.store[first + i] += system.home_share[first + i] * right.home[t * n + i]
        for i in range(n):
            cell = t * n + i
            alone = right.home[cell] * system.home_inverse[cell]
            right.budget[i] -= w.use[cell] * alone
            scratch[cell] = w.purchase[cell] * alone
    if shape.coupled:
        sum_by_zone(shape, work.zones, scratch, right.grid)


@noinline
@disjoint
def _recover_homes(
    shape: Shape, work: Workspace, w: Variables[Row], step: Multipliers[Row]
) -> None:
    """Back-substitute Δπ."""
    n, stores, system, scratch = shape.n, shape.chains * shape.n, work.system, work.vectors.scratch
    spread_over_homes(shape, work.zones, step.grid, scratch)
    for t in range(shape.steps):
        for i in range(n):
            cell = t * n + i
            own = step.home[cell] - w.use[cell] * step.budget[i] + w.purchase[cell] * scratch[cell]
            step.home[cell] = own * system.home_inverse[cell]
        for first in range(t * stores, t * stores + stores, n):
            for i in range(n):
                step.home[t * n + i] += system.home_share[first + i] * step.store[first + i]


@noinline
@disjoint
@wide
def _add_response(shape: Shape, work: Workspace) -> None:
    """Add −W AᵀΔm to Δv, with AᵀΔm in the scratch vector."""
    count, change = variable_count(shape), work.direction.slack
    for j in range(count):
        change[j] -= work.vectors.weight[j] * work.vectors.scratch[j]
    for j in range(boxed_count(shape)):
        change[count + j] = -change[j]
