"""The paper's propositions and bounds as functions. docs/paper.md says where each one holds."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Booleans, Floats
from gridenv.compiled.jit import kernel
from gridenv.errors import InputError
from gridenv.model.checks import numbers, one_per_cell
from gridenv.model.curve import Curve, value
from gridenv.model.problem import Problem
from gridenv.model.tables import CURVE_FIELDS, STEP
from gridenv.oracles.greedy import greedy
from gridenv.oracles.methods import solve
from gridenv.oracles.paper.coverage import check_covered
from gridenv.oracles.paper.get_chi import get_chi

__all__ = [
    "PurchaseRule",
    "household_prices",
    "optimal_totals",
    "printed_gap_bound",
    "purchase_rule",
    "spot_purchase",
    "spot_threshold",
    "storage_rule",
    "valid_gap_bound",
]

# An interior-point price is accurate to about the square root of the certified gap.
_PRICE_NOISE = 1e-4


class PurchaseRule(NamedTuple):
    """What Proposition 3 predicts. It is silent where a home's price equals the cost."""

    full: Booleans  # [T]: the whole supply is bought
    nothing: Booleans  # [n, T]: this home buys nothing


def household_prices(problem: Problem) -> Floats:
    """Hᵀν* [n, T]. By Proposition 1 none is negative in SYSTEM, and θ* is the largest in a step."""
    return solve(problem).household_prices


def storage_rule(problem: Problem, prices: ArrayLike) -> Floats:
    """y [n, T], the level after each step: m′⁻¹(ρ(t+1) − ρ(t)), clipped to the battery.

    Args:
        prices: ρ, as [n, T] or one tariff [T]. After the horizon energy is worth nothing.
    """
    lossless = ("spot_price", "unit_cost", "quadratic_cost", "max_use", "initial_charge")
    check_covered(problem, "storage_rule", "lossless battery", (*lossless, "rooftop_solar"))
    if problem.storage_cost == 0:
        raise InputError(
            "storage_cost is 0, so prices do not determine the level. Give a positive one."
        )
    given = np.atleast_2d(numbers("prices", prices, "any"))
    rise = np.diff(one_per_cell("prices", given, problem.n_homes, problem.n_steps), append=0.0)
    return np.clip(rise / problem.storage_cost, 0.0, problem.battery[:, None])


def spot_threshold(problem: Problem) -> Floats:
    """Proposition 2: θ* [T] of the problem without its market. Nothing is bought if σ ≥ θ*."""
    check_covered(problem, "spot_threshold", "SYSTEM and SYS_SPOT", ["spot_price"])
    return solve(replace(problem, spot_price=None)).prices


def spot_purchase(problem: Problem) -> Floats:
    """[Σᵢ zᵢ − C]⁺ [T] at the optimum. Figures 2 and 3 plot its sum."""
    return np.maximum(solve(problem).load - problem.supply, 0.0)


def purchase_rule(problem: Problem) -> PurchaseRule:
    """Proposition 3: SYS2 buys all of C where some Hᵀν > σ, and a home nothing where Hᵀν < σ."""
    check_covered(problem, "purchase_rule", "SYS2", ["unit_cost"])
    prices, cost = household_prices(problem), problem.tables.steps[STEP.unit_cost]
    noise = _PRICE_NOISE * np.maximum(np.abs(cost), np.abs(prices).max())
    return PurchaseRule(np.asarray((prices > cost + noise).any(axis=0)), prices < cost - noise)


def optimal_totals(problem: Problem) -> Floats:
    """χ* [n], each home's total use at the optimum. Proposition 4 equates it with `get_chi`."""
    return np.asarray(solve(problem).consumption.sum(axis=1))


def printed_gap_bound(problem: Problem) -> float:
    """The right side of (32). Greedy's gap can exceed it: see `valid_gap_bound`.

    Raises:
        InputError: The problem is not a SYSTEM with one utility for all homes and steps.
    """
    curve = _common_curve(problem, "printed_gap_bound")
    if not problem.supply.any():
        return 0.0
    proportional = np.outer(get_chi(problem), problem.supply / problem.supply.sum())
    return _even_welfare(problem, curve) - _total_value(curve, proportional.ravel())


def valid_gap_bound(problem: Problem) -> float:
    """A true bound on greedy's gap: the first term of (32) minus greedy's welfare.

    Raises:
        InputError: The problem is not a SYSTEM with one utility for all homes and steps.
    """
    curve = _common_curve(problem, "valid_gap_bound")
    return _even_welfare(problem, curve) - greedy(problem).welfare


def _common_curve(problem: Problem, what: str) -> Floats:
    """The peak, scale and exponent that every home and step must share."""
    check_covered(problem, what)
    curves = problem.tables.cells[CURVE_FIELDS]
    if (curves != curves[:, :1, :1]).any():
        raise InputError(
            f"{what} needs identical utilities, but this problem's differ by home or step. "
            "Give one utility, or take the true gap: "
            "solve(problem).welfare - greedy(problem).welfare."
        )
    return curves[:, 0, 0].copy()


def _even_welfare(problem: Problem, curve: Floats) -> float:
    """The first term of (32): GetChi's totals, spread evenly over time at no storage cost."""
    _, scale, _ = curve
    sated = -scale if scale < 0 else np.inf  # a quadratic V falls from here on
    even = np.minimum(get_chi(problem) / problem.n_steps, sated)
    return problem.n_steps * _total_value(curve, even)


@kernel
def _total_value(curve: Floats, uses: Floats) -> float:
    total = 0.0
    for use in uses:
        total += value(Curve(curve[0], curve[1], curve[2], use), use)
    return total
