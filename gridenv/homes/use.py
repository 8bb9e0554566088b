"""All homes' use and utility in a step. Each loop is compiled for each common family of utility."""

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.rows import Row
from gridenv.homes.context import StepContext
from gridenv.model.curve import LOGARITHMIC, MIXED, QUADRATIC, Curve, demand, value
from gridenv.model.tables import curve_in_family, family_of


@inline
def _family(step: StepContext, basic: bool) -> float:
    n = step.tables.n
    return LOGARITHMIC if basic else family_of(step.tables.cells, step.t * n, n)


@inline
def _curve(step: StepContext, i: int, family: float) -> Curve:
    cell = step.t * step.tables.n + i
    return curve_in_family(step.tables.cells, cell, step.state.budget[i], family)


@inline
def _fill_demands(step: StepContext, prices: Row, family: float) -> None:
    for i in range(step.tables.n):
        prices[i] = demand(_curve(step, i, family), prices[i])


@noinline
@disjoint
def turn_into_demands(step: StepContext, prices: Row, basic: bool) -> None:
    """Replace each home's price by what it would use at that price."""
    family = _family(step, basic)
    if family == LOGARITHMIC:
        _fill_demands(step, prices, LOGARITHMIC)
    elif family == QUADRATIC:
        _fill_demands(step, prices, QUADRATIC)
    else:
        _fill_demands(step, prices, MIXED)


@inline
def _add_values(step: StepContext, family: float) -> float:
    total = 0.0
    for i in range(step.tables.n):
        total += value(_curve(step, i, family), step.response.use[i])
    return total


@noinline
def total_utility(step: StepContext, basic: bool) -> float:
    """Σ V(x)."""
    family = _family(step, basic)
    if family == LOGARITHMIC:
        return _add_values(step, LOGARITHMIC)
    if family == QUADRATIC:
        return _add_values(step, QUADRATIC)
    return _add_values(step, MIXED)
