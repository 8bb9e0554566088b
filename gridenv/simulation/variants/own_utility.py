"""Reactive homes whose utility is Python code. Bisection stands in for the closed forms."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Booleans, Floats, Integers
from gridenv.compiled.jit import owning_kernel
from gridenv.compiled.layout import rows_of
from gridenv.errors import InputError
from gridenv.homes.offer import battery_offer, flow_at
from gridenv.model.store import battery_of, level_at_flow
from gridenv.model.tables import CELL, Homes
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.households import Situation

# Takes use [n, k] and those k steps' numbers [k]. Returns [n, k].
UtilityFunction = Callable[[Floats, Integers], ArrayLike]

_PRECISION = 1e-10  # of a typical use, or of the reference price
_MOST_HALVINGS = 200


class OwnUtility:
    """A user's V and V′, with their answers checked."""

    def __init__(self, functions: Any, calibration: Calibration) -> None:
        pair = isinstance(functions, tuple | list) and len(functions) == 2
        if not pair or not all(map(callable, functions)):
            raise InputError(
                f"utility is {functions!r:.60}. Give a pair of functions of (use, step): V and its "
                "derivative. A built-in family such as LogUtility belongs in the scenario."
            )
        self._functions = dict(zip(("value", "marginal"), functions, strict=True))
        self.calibration = calibration
        self._check_shape()

    def value(self, use: Floats, step: int) -> Floats:
        """V of use [n, k] in the k steps from `step` on."""
        return self._call("value", use, step)

    def marginal(self, use: Floats, step: int) -> Floats:
        """V′ likewise. It is never asked at zero, where it may be infinite."""
        return self._call("marginal", np.maximum(use, _PRECISION * self.calibration.energy), step)

    def _call(self, name: str, use: Floats, step: int) -> Floats:
        answer = self._functions[name](use.copy(), np.arange(step, step + use.shape[1]))
        values = np.asarray(answer, dtype=np.float64)
        if values.shape != use.shape:
            raise InputError(
                f"The utility's {name} function returned shape {values.shape} for use of shape "
                f"{use.shape}, which is [homes, steps]. Return one number for each entry."
            )
        if not np.isfinite(values).all():
            raise InputError(
                f"The utility's {name} function is not finite at a use of "
                f"{use[~np.isfinite(values)][0]:g}. V must be finite from zero up: shift it, "
                "as log(1 + x) does."
            )
        return values

    def _check_shape(self) -> None:
        """On a concave V, the slope of each chord lies between V′ at its two ends."""
        c = self.calibration
        last = None
        for use in c.energy * np.geomspace(0.01, 10, 25):
            uses = np.full((c.homes, c.steps), use)
            worth, marginal = self.value(uses, 0), self.marginal(uses, 0)
            if last is not None:
                last_use, last_worth, last_marginal = last
                slope = (worth - last_worth) / (use - last_use)
                slack = 1e-6 * (np.abs(slope) + c.prices.reference)
                if ((slope > last_marginal + slack) | (slope < marginal - slack)).any():
                    raise InputError(
                        f"Between uses of {last_use:.3g} and {use:.3g} the utility is not concave, "
                        "or the second function is not the derivative of the first. Correct them."
                    )
            last = use, worth, marginal


class Reaction:
    """The homes' response to one tariff: what they want, then how they split what they get."""

    def __init__(self, utility: OwnUtility, situation: Situation) -> None:
        self._utility, self._step, self._prices = utility, situation.step, situation.prices
        _, self._homes, cells, *_ = situation.tables
        self._next_price = float(self._prices[1]) if len(self._prices) > 1 else 0.0
        self._unit = utility.calibration.energy
        self._rooftop = cells[CELL.rooftop_solar, 0]
        self._most = np.minimum(cells[CELL.max_use, 0], situation.budget)
        self._budget_price, self._use = self._within_budgets(
            cells[CELL.max_use].T, situation.budget
        )

    def wanted(self) -> tuple[Floats, Floats]:
        """Use and next charge."""
        flows = self._flows(np.full_like(self._use, self._prices[0]))
        return self._use, _levels_after(self._homes, flows)

    def split(self, purchases: Floats) -> tuple[Floats, Floats]:
        """Use and next charge at one marginal value, from these purchases and the roof."""

        def worth(use: Floats) -> Floats:
            return self._utility.marginal(use[:, None], self._step)[:, 0] - self._budget_price

        nothing = np.zeros_like(purchases)
        sated = _bisect(lambda use: worth(use) > 0, nothing, self._most, self._unit)
        energy = purchases + np.clip(sated + self._flows(nothing) - purchases, 0, self._rooftop)
        use = _bisect(
            lambda use: use + self._flows(worth(use)) < energy, nothing, self._most, self._unit
        )
        return use, _levels_after(self._homes, energy - use)

    def _flows(self, prices: Floats) -> Floats:
        return _flows_at(self._homes, self._next_price, prices)

    def _within_budgets(self, max_use: Floats, budget: Floats) -> tuple[Floats, Floats]:
        """λ, the mark-up that makes each budget last, and the use now at that mark-up."""

        def gains(use: Floats) -> Floats:
            return self._utility.marginal(use, self._step) - self._prices

        def plan(mark_up: Floats, least: Floats, most: Floats) -> Floats:
            return _bisect(lambda use: gains(use) > mark_up[:, None], least, most, self._unit)

        # A cap above the budget lets λ show even when one step would take all of it.
        caps = np.minimum(max_use, 2 * budget[:, None])
        none, less = np.zeros_like(budget), np.zeros_like(caps)
        more = plan(none, less, caps)
        even = np.minimum(caps, budget[:, None] / len(self._prices))
        binding = more.sum(axis=1) > budget
        enough = 2 * np.maximum(gains(even).max(axis=1), 0) * binding
        less[~binding] = more[~binding]

        def lasts(mark_up: Floats) -> Booleans:
            """It also narrows the plans on either side of λ, which shortens the next search."""
            uses = plan(mark_up, less, more)
            over = uses.sum(axis=1) > budget
            more[over], less[~over] = uses[over], uses[~over]
            return np.asarray(~over)

        mark_up = _bisect(lasts, enough, none, self._utility.calibration.prices.reference)
        # Where V is straight, use jumps at λ. A blend of both sides spends the budget exactly.
        jump = (more - less).sum(axis=1)
        share = np.divide(budget - less.sum(axis=1), jump, out=np.zeros_like(jump), where=jump > 0)
        return mark_up, less[:, 0] + np.clip(share, 0, 1) * (more - less)[:, 0]


def _bisect(holds: Callable[[Floats], Booleans], start: Floats, end: Floats, unit: float) -> Floats:
    """The last point on the way from `start` to `end` before `holds` turns false."""
    width = end - start
    halvings = np.ceil(np.log2(max(np.abs(width).max() / (_PRECISION * unit), 1)))
    for _ in range(min(int(halvings), _MOST_HALVINGS)):
        width = width / 2
        start = start + width * holds(start + width)
    return start


@owning_kernel
def _flows_at(by_home: Floats, next_price: float, prices: Floats) -> Floats:
    """USER′_i from the initial level, each home at its own price."""
    homes, flows = rows_of(by_home, Homes, len(prices)), np.empty(len(prices))
    for i in range(len(prices)):
        offer = battery_offer(homes, i, homes.initial_level[i], next_price, True, False)
        flows[i] = flow_at(offer, prices[i])
    return flows


@owning_kernel
def _levels_after(by_home: Floats, flows: Floats) -> Floats:
    """y′ [n] after these flows from the initial level."""
    homes, levels = rows_of(by_home, Homes, len(flows)), np.empty(len(flows))
    for i in range(len(flows)):
        levels[i] = level_at_flow(battery_of(homes, i, False), homes.initial_level[i], flows[i])
    return levels
