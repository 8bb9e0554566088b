"""The observation: what a provider could know when it sets a price. docs/env.md lists it."""

from typing import NamedTuple

from gridenv.compiled.jit import disjoint, inline, noinline
from gridenv.compiled.rows import Row, row
from gridenv.model.curve import clip, demand
from gridenv.model.tables import Cells, curve_of
from gridenv.simulation.forecast import LARGEST_ANOMALY, MARKET_SIGNAL, SIGNALS, WINDOWS
from gridenv.simulation.scene import Scene
from gridenv.simulation.tariff import PriceScale, action_of

BOUND = 100.0
CLOCK_SLOTS = 24
_MOST_BUDGET = 10.0  # typical uses a step; a larger budget looks the same as none
_SIGNALS, _COLUMNS = len(SIGNALS), 1 + len(WINDOWS)

SUMMARY = (
    "time",
    *(f"{signal}_{window}" for signal in SIGNALS for window in ("now", *WINDOWS)),
    *("charge", "charge_in_reach", "battery", "budget", "budget_per_step"),
    *("paced_to_half", "paced_to_one", "paced_to_two"),
    *("last_load", "last_curtailed", "last_price", "last_rise"),
    *(f"clock_{slot}" for slot in range(CLOCK_SLOTS)),
)
BY_HOME = ("charge", "budget_per_step", "demand_now")
_TOTALS, _LAST, _CLOCK = map(SUMMARY.index, ("charge", "last_load", "clock_0"))
_SIZE = len(SUMMARY)


class Lens(NamedTuple):
    scale: PriceScale
    energy: float
    steps_per_day: int
    has_market_price: bool
    by_home: bool


def observation_names(homes: int, by_home: bool) -> tuple[str, ...]:
    each = (f"home_{i}_{name}" for name in BY_HOME for i in range(homes if by_home else 0))
    return (*SUMMARY, *each)


@inline
def _bounded(x: float) -> float:
    return clip(x, -BOUND, BOUND)


@noinline
def observe_last_step(
    lens: Lens, n: int, load: float, curtailed: float, action: Row, size: int, out: Row
) -> None:
    out[_LAST] = _bounded(load / (n * lens.energy))
    out[_LAST + 1] = _bounded(curtailed / (n * lens.energy))
    for k in range(min(size, 2)):
        out[_LAST + 2 + k] = clip(action[k], -1.0, 1.0)


@noinline
@disjoint
def observe(
    scene: Scene, pooled: Cells, lens: Lens, signals: Row, windows: Row, gains: Row, out: Row
) -> None:
    """Write into a row of zeros. After the last step only time and the homes' state are left."""
    n, t, state = scene.n, scene.t, scene.state
    per_total = 1.0 / (n * lens.energy)
    steps_left = max(scene.horizon - t, 1)
    most = _MOST_BUDGET * lens.energy * steps_left
    charge, in_reach, battery, budget, half, one, two = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(n):
        # Totals hide who holds the charge and the budget, so both are also capped by home size.
        j = min(t, scene.horizon - 1) * n + i
        size = abs(scene.cells.scale[j])
        paced = state.budget[i] * size / (size + abs(pooled.scale[j]))
        half, one, two = (
            half + min(paced, 0.5 * size),
            one + min(paced, size),
            two + min(paced, 2.0 * size),
        )
        charge += state.charge[i]
        in_reach += min(state.charge[i], 2.0 * size)
        battery += scene.homes.battery[i]
        budget += min(state.budget[i], most)
    out[0] = t / scene.horizon
    totals = charge, in_reach, battery, budget / scene.horizon, budget / steps_left, half, one, two
    for k in range(len(totals)):
        out[_TOTALS + k] = _bounded(totals[k] * per_total)
    for i in range(n if lens.by_home else 0):
        out[_SIZE + i] = _bounded(state.charge[i] / lens.energy)
        out[_SIZE + n + i] = _bounded(state.budget[i] / (steps_left * lens.energy))
        if t < scene.horizon:
            curve = curve_of(scene.cells, t * n + i, state.budget[i], False)
            out[_SIZE + 2 * n + i] = _bounded(demand(curve, lens.scale.reference) / lens.energy)
    if t == scene.horizon:
        return
    out[_CLOCK + t % lens.steps_per_day * CLOCK_SLOTS // lens.steps_per_day] = 1.0
    for signal in range(_SIGNALS):
        if signal == MARKET_SIGNAL and not lens.has_market_price:
            continue
        first = (t * _SIGNALS + signal) * _COLUMNS
        typical, gain, now = (
            row(windows, first),
            row(gains, first),
            signals[signal * scene.horizon + t],
        )
        anomaly = clip((now - typical[0]) * gain[0], -LARGEST_ANOMALY, LARGEST_ANOMALY)
        for column in range(_COLUMNS):
            seen = typical[column] + gain[column] * anomaly if column else now
            # A price is shown as the action that would post it.
            shown = action_of(lens.scale, seen) if signal == MARKET_SIGNAL else seen * per_total
            out[1 + signal * _COLUMNS + column] = _bounded(shown)
