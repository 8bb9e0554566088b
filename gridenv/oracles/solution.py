"""What the oracles return."""

from dataclasses import dataclass, field
from typing import Literal

from gridenv.arrays import Floats
from gridenv.model.store import StorePath

Status = Literal["optimal", "near-optimal", "not converged"]


@dataclass(frozen=True, eq=False)
class Allocation:
    """What every home does in every step of an episode, and the prices that go with that.

    Attributes:
        welfare: The episode's total.
        prices: [T], what households should be charged.
        consumption: x [n, T].
        storage: y [n, T], the level after each step.
        purchase: z [n, T]. It is negative where a home exports.
        devices: For each of the problem's devices, its `level`, `draw` and `give` [entries, T].
        feeder_prices: [feeders, T]. A home's price is `prices` plus those of each feeder it is on.
    """

    welfare: float
    prices: Floats
    consumption: Floats = field(repr=False)
    storage: Floats = field(repr=False)
    purchase: Floats = field(repr=False)
    devices: tuple[StorePath[Floats], ...] = field(default=(), repr=False, kw_only=True)
    feeder_prices: Floats = field(repr=False, kw_only=True)

    @property
    def load(self) -> Floats:
        """Σᵢ z [T]."""
        return self.purchase.sum(axis=0)  # type: ignore[no-any-return]


@dataclass(frozen=True, eq=False)
class Solution(Allocation):
    """An allocation with its certificate: welfare ≤ the optimum ≤ upper_bound.

    Attributes:
        upper_bound: The dual function at the multipliers found, as computed: by rounding it may
            fall just below the welfare.
        household_prices: π [n, T], the worth of one more unit of energy in each home.
        budget_prices: λ [n], the worth of one more unit of each budget.
        iterations: How many the method took.
        gap: `abs(upper_bound − welfare) / abs(welfare)`. docs/oracle.md covers a welfare near zero.
        status: "optimal" if the method met its aim for the gap, and "near-optimal" if it met only
            its fallback. The `solution` of a `NotConvergedError` is "not converged".
    """

    upper_bound: float
    household_prices: Floats = field(repr=False)
    budget_prices: Floats = field(repr=False)
    iterations: int
    gap: float = field(kw_only=True)
    status: Status = field(kw_only=True)
