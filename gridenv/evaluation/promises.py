"""Whether a policy keeps to its outlook, and whether the provider covers its costs."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gridenv.arrays import Floats, Integers

_ROUNDING = 1e-5  # of the prices, or of the cost
_LEAST_HONEST_SKILL = -0.005  # what is less shows as negative in a table


class Promises(NamedTuple):
    """What one episode's tariffs announced, beside what was then charged."""

    prices: Floats  # [T]: the common ones
    next_prices: Floats  # [T]: the next common price in each step's outlook
    error: float  # Σ|believed − charged|
    error_of_no_change: float  # Σ|price now − charged|
    size: float  # Σ|charged|


def promises_in(tariffs: Floats, home_zones: Integers, judged_leads: int) -> Promises:
    """Of tariffs [T, zones, leads]. A zone counts by its homes, since each believes its own."""
    steps, zones, leads = tariffs.shape
    shares = np.bincount(np.minimum(home_zones, zones - 1), minlength=zones) / len(home_zones)
    prices, sums = tariffs[..., 0], np.zeros(3)
    for lead in range(1, min(judged_leads, steps)):
        believed, charged = tariffs[:-lead, :, min(lead, leads - 1)], prices[lead:]
        distances = np.abs([believed - charged, prices[:-lead] - charged, charged])
        sums += distances.sum(axis=1) @ shares
    return Promises(prices[:, -1].copy(), tariffs[:, -1, min(1, leads - 1)].copy(), *sums.tolist())


def outlook_scores(episodes: Sequence[Promises | None]) -> dict[str, Any]:
    """Each is None for a policy that posts no tariff, or has no later step to speak of."""
    scores = dict.fromkeys(("outlook_skill", "outlook_error", "outlook_correlation"))
    known = [one for one in episodes if one is not None and len(one.prices) > 1]
    if not known:
        return scores
    prices, next_prices, error, no_change, size = map(np.array, zip(*known, strict=True))
    announced, charged = next_prices[:, :-1] - prices[:, :-1], np.diff(prices)
    # Under a price that never moves, the ratio would be one of rounding errors.
    least = _ROUNDING * max(size.sum(), error.sum()) or 1.0
    scores["outlook_skill"] = float(1 - error.sum() / max(no_change.sum(), least))
    scores["outlook_error"] = float(np.abs(announced - charged).mean())
    if min(announced.std(), charged.std()) > _ROUNDING * np.abs(prices).mean():
        scores["outlook_correlation"] = float(np.corrcoef(announced.ravel(), charged.ravel())[0, 1])
    return scores


def misleads(score: dict[str, Any]) -> bool:
    """Whether homes would have foreseen their prices better by ignoring the policy's outlook."""
    skill = score.get("outlook_skill")
    return skill is not None and bool(skill < _LEAST_HONEST_SKILL)


def margin_scores(revenue: Floats, cost: Floats) -> dict[str, float]:
    return {
        "margin": float((revenue - cost).mean()),
        "at_a_loss": float((revenue - cost < -_ROUNDING * np.abs(cost)).mean()),
    }
