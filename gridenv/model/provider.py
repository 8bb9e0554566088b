"""What it costs the provider to serve a load in one step."""

from gridenv.compiled.jit import inline
from gridenv.model.curve import clip
from gridenv.model.tables import UNLIMITED, Steps


@inline
def has_market(steps: Steps, t: int) -> bool:
    return bool(steps.spot_price[t] < UNLIMITED)


@inline
def output_at(steps: Steps, t: int, price: float) -> float:
    """What the provider's plant makes at a price: P′⁻¹(price), clipped to [0, C]."""
    margin = price - steps.unit_cost[t]
    if steps.quadratic_cost[t] > 0.0:
        return clip(margin / steps.quadratic_cost[t], 0.0, steps.supply[t])
    return steps.supply[t] if margin >= 0.0 else 0.0


@inline
def generated(steps: Steps, t: int, load: float) -> float:
    """The part of a load that the provider makes itself. It idles when the market is cheaper."""
    return min(load, output_at(steps, t, steps.spot_price[t])) if has_market(steps, t) else load


@inline
def plant_cost(steps: Steps, t: int, output: float) -> float:
    """P(g)."""
    return float(output * (steps.unit_cost[t] + 0.5 * steps.quadratic_cost[t] * output))


@inline
def supply_cost(steps: Steps, t: int, load: float) -> float:
    """The least cost of a load: P(g) + σ · (load − g)."""
    output = generated(steps, t, load)
    bought = steps.spot_price[t] * (load - output) if has_market(steps, t) else 0.0
    return plant_cost(steps, t, output) + bought


@inline
def excess_load(steps: Steps, t: int, price: float, load: float) -> float:
    """Positive while `price` is below the one that clears the market at this load."""
    if price >= steps.spot_price[t]:
        return -1.0
    return load - output_at(steps, t, price)
