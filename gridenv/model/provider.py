"""What it costs the provider to serve a load in one step. A negative load is a net export."""

from gridenv.compiled.jit import inline
from gridenv.compiled.rows import Row
from gridenv.model.curve import clip
from gridenv.model.tables import UNLIMITED, Steps


@inline
def has_market(steps: Steps[Row], t: int) -> bool:
    return steps.spot_price[t] < UNLIMITED


@inline
def can_sell(steps: Steps[Row], t: int) -> bool:
    return steps.export_price[t] > -UNLIMITED


@inline
def load_range(steps: Steps[Row], t: int) -> tuple[float, float]:
    """The least and the most load that the provider can serve."""
    least = -UNLIMITED if can_sell(steps, t) else 0.0
    return least, UNLIMITED if has_market(steps, t) else steps.supply[t]


@inline
def output_at(steps: Steps[Row], t: int, price: float) -> float:
    """What the provider's plant makes at a price: P′⁻¹(price), clipped to [0, C]."""
    margin = price - steps.unit_cost[t]
    if steps.quadratic_cost[t] > 0.0:
        return clip(margin / steps.quadratic_cost[t], 0.0, steps.supply[t])
    return steps.supply[t] if margin >= 0.0 else 0.0


@inline
def generated(steps: Steps[Row], t: int, load: float) -> float:
    """The provider's output. It idles when the market is cheaper, and sells at a profit."""
    output = max(load, output_at(steps, t, steps.export_price[t]))
    return min(output, output_at(steps, t, steps.spot_price[t]))


@inline
def plant_cost(steps: Steps[Row], t: int, output: float) -> float:
    """P(g), the cost of generating g."""
    return output * (steps.unit_cost[t] + 0.5 * steps.quadratic_cost[t] * output)


@inline
def supply_cost(steps: Steps[Row], t: int, load: float) -> float:
    """The least cost of a load in `load_range`: P(g), plus what is bought, less what is sold."""
    output = generated(steps, t, load)
    bought = steps.spot_price[t] * max(load - output, 0.0) if has_market(steps, t) else 0.0
    sold = steps.export_price[t] * max(output - load, 0.0) if can_sell(steps, t) else 0.0
    return plant_cost(steps, t, output) + bought - sold


@inline
def excess_load(steps: Steps[Row], t: int, price: float, load: float) -> float:
    """Positive while `price` is below the one that clears the market at this load."""
    if price >= steps.spot_price[t]:
        return -1.0
    if price < steps.export_price[t]:
        return 1.0
    return load - output_at(steps, t, price)
