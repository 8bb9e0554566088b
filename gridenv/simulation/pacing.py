"""USER_i's λ: the mark-up on every price that makes a home's budget last the horizon."""

import math

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.rows import Row
from gridenv.model.curve import clip, curvature, demand, marginal
from gridenv.model.tables import UNLIMITED, Cells, curve_of
from gridenv.simulation.scene import Scene


@noinline
@disjoint
def pace_two_prices(scene: Scene, pooled: Cells, price: float, later_price: float) -> None:
    """λ in closed form, for logarithmic utilities and one price for all later steps."""
    state = scene.state
    for i in range(scene.n):
        j, budget = scene.t * scene.n + i, state.budget[i]
        now, later = curve_of(scene.cells, j, budget, True), curve_of(pooled, j, budget, True)
        wanted, wanted_later = demand(now, price), demand(later, later_price)
        # To spend it all, V′(x) − price = V′later(budget − x) − later price: a quadratic.
        weight, span = now.peak * now.scale, now.scale + later.scale + budget
        linear = weight + later.peak * later.scale + (price - later_price) * span
        root = math.sqrt(max(linear * linear - 4.0 * (price - later_price) * weight * span, 0.0))
        use = 2.0 * weight * span / max(linear + root, 1e-150) - now.scale
        use = clip(use, budget - wanted_later, wanted)
        # λ is the gain from one more unit, wherever there is room for it.
        room_now = use < scene.cells.max_use[j]
        room_later = use > budget - pooled.max_use[j]
        gain_now = marginal(now, use) - price if room_now else 0.0
        gain_later = marginal(later, budget - use) - later_price if room_later else 0.0
        binding = wanted + wanted_later >= budget
        state.pace[i] = max(max(gain_now, gain_later), 0.0) if binding else 0.0


@noinline
@disjoint
def pace_any_tariff(
    scene: Scene, expected: Cells, pooled: Cells, tariff: Row, last: int, logarithmic: bool
) -> None:
    """λ by Newton's method inside a bracket. tariff[last] holds from step t + last on."""
    n, state = scene.n, scene.state
    budgeted = False
    for i in range(n):
        state.pace[i] = state.pace_low[i] = state.pace_high[i] = 0.0
        budgeted |= state.budget[i] < UNLIMITED
    for _ in range(200 if budgeted else 0):
        for i in range(n):
            state.excess[i], state.slope[i] = -state.budget[i], 1e-150
        for lead in range(last + 1):
            cells = scene.cells if lead == 0 else expected if lead < last else pooled
            first = (scene.t + min(lead, last - 1)) * n
            if logarithmic:
                _add_demand(scene, cells, first, tariff[lead], True)
            else:
                _add_demand(scene, cells, first, tariff[lead], False)
        if not _improve(scene):
            break


@inline
def _add_demand(scene: Scene, cells: Cells, first: int, price: float, logarithmic: bool) -> None:
    state = scene.state
    for i in range(scene.n):
        curve = curve_of(cells, first + i, 2.0 * state.budget[i], logarithmic)
        paid = price + state.pace[i]
        use = demand(curve, paid)
        responds = (use > 0.0) & (use < curve.most)
        state.excess[i] += use
        state.slope[i] += 1.0 / curvature(curve, use, paid) if responds else 0.0
        # Until a λ has been too high, the bracket ends where the home is priced out.
        top = max(state.pace_high[i], curve.peak - price)
        state.pace_high[i] = top if state.pace[i] == 0.0 else state.pace_high[i]


@inline
def _improve(scene: Scene) -> int:
    """Take one step for each home. Returns how many still moved."""
    state, moved = scene.state, 0
    for i in range(scene.n):
        pace, excess = state.pace[i], state.excess[i]
        low = pace if excess > 0.0 else state.pace_low[i]
        high = state.pace_high[i] if excess > 0.0 else pace
        newton = pace + excess / state.slope[i]
        guess = newton if (newton > low) & (newton < high) else 0.5 * (low + high)
        settled = (abs(excess) <= 1e-12 * state.budget[i]) | (abs(newton - pace) <= 1e-14 * pace)
        settled |= high - low <= 1e-14 * high
        state.pace[i] = pace if settled else guess
        state.pace_low[i], state.pace_high[i] = low, high
        moved += not settled
    return moved
