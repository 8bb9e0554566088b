"""USER_i's λ: the mark-up on every price that makes a home's budget last the horizon."""

import math

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.rows import Row
from gridenv.homes.context import StepContext, Tariffs, fill_prices
from gridenv.model.curve import clip, curvature, demand, marginal
from gridenv.model.tables import UNLIMITED, Cells, curve_of


@noinline
@disjoint
def price_budgets_in_closed_form(step: StepContext, pooled: Cells[Row]) -> None:
    """For logarithmic utilities, where the next price stands for all later steps."""
    tables, scratch = step.tables, step.scratch
    is_last = step.t + 1 == tables.horizon
    for i in range(tables.n):
        j, budget = step.t * tables.n + i, step.state.budget[i]
        price = step.response.price[i]
        later_price = price if is_last else scratch.next_price[i]
        now, later = curve_of(tables.cells, j, budget, True), curve_of(pooled, j, budget, True)
        wanted, wanted_later = demand(now, price), demand(later, later_price)
        # To spend it all, V′(x) − price = V′later(budget − x) − later price: a quadratic.
        weight, span = now.peak * now.scale, now.scale + later.scale + budget
        linear = weight + later.peak * later.scale + (price - later_price) * span
        root = math.sqrt(max(linear * linear - 4.0 * (price - later_price) * weight * span, 0.0))
        use = 2.0 * weight * span / max(linear + root, 1e-150) - now.scale
        use = clip(use, budget - wanted_later, wanted)
        # λ is the gain from one more unit, wherever there is room for it.
        room_now = use < tables.cells.max_use[j]
        room_later = use > budget - pooled.max_use[j]
        gain_now = marginal(now, use) - price if room_now else 0.0
        gain_later = marginal(later, budget - use) - later_price if room_later else 0.0
        binding = wanted + wanted_later >= budget
        scratch.budget_price[i] = max(max(gain_now, gain_later), 0.0) if binding else 0.0


@noinline
@disjoint
def price_budgets_by_search(
    step: StepContext,
    expected: Cells[Row],
    pooled: Cells[Row],
    tariffs: Tariffs,
    last: int,
    logarithmic: bool,
) -> None:
    """By Newton's method inside a bracket. The price at lead `last` holds from there on."""
    tables, scratch, n = step.tables, step.scratch, step.tables.n
    budgeted = 0
    for i in range(n):
        scratch.budget_price[i] = scratch.low[i] = scratch.high[i] = 0.0
        budgeted += step.state.budget[i] < UNLIMITED
    for _ in range(200 if budgeted else 0):
        for i in range(n):
            scratch.excess[i], scratch.slope[i] = -step.state.budget[i], 1e-150
        for lead in range(last + 1):
            cells = tables.cells if lead == 0 else expected if lead < last else pooled
            first = (step.t + min(lead, last - 1)) * n
            fill_prices(tariffs, lead, tables.homes.zone, n, scratch.later_price)
            if logarithmic:
                _add_demand(step, cells, first, True)
            else:
                _add_demand(step, cells, first, False)
        if not _improve(step):
            break


@inline
def _add_demand(step: StepContext, cells: Cells[Row], first: int, logarithmic: bool) -> None:
    scratch = step.scratch
    for i in range(step.tables.n):
        curve = curve_of(cells, first + i, 2.0 * step.state.budget[i], logarithmic)
        price, budget_price = scratch.later_price[i], scratch.budget_price[i]
        use = demand(curve, price + budget_price)
        responds = (use > 0.0) & (use < curve.most)
        scratch.excess[i] += use
        scratch.slope[i] += 1.0 / curvature(curve, use, price + budget_price) if responds else 0.0
        # Until a λ has been too high, the bracket ends where the home is priced out.
        top = max(scratch.high[i], curve.peak - price)
        scratch.high[i] = top if budget_price == 0.0 else scratch.high[i]


@inline
def _improve(step: StepContext) -> int:
    """Take one step for each home. Returns how many still moved."""
    scratch, moved = step.scratch, 0
    for i in range(step.tables.n):
        price, excess = scratch.budget_price[i], scratch.excess[i]
        low = price if excess > 0.0 else scratch.low[i]
        high = scratch.high[i] if excess > 0.0 else price
        newton = price + excess / scratch.slope[i]
        guess = newton if (newton > low) & (newton < high) else 0.5 * (low + high)
        settled = abs(excess) <= 1e-12 * step.state.budget[i]
        settled |= (abs(newton - price) <= 1e-14 * price) | (high - low <= 1e-14 * high)
        scratch.budget_price[i] = price if settled else guess
        scratch.low[i], scratch.high[i] = low, high
        moved += not settled
    return moved
