"""Section VIII, the users' side: each home's block of the Newton system.

A home holds x, y and z, with the slacks p = D − Σx and q = B − y. Its duals are λ for the budget
and ρ = Hᵀν for the battery equation, taken step by step: x(t) + y(t) − y(t−1) = z(t). Only the
supply's dual θ couples the homes, so each eliminates the rest and answers for any θ it is sent.

Every entry of Δw = −H⁻¹(g + Aᵀv) is a "give", the inverse of H's diagonal, times a price. A
variable that can only be zero (no battery, no budget, no supply yet) has no barrier and no give.
"""

from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.model.tables import CELL, HOME
from gridenv.oracles.distributed.responses import derivatives


class NewtonPlan(NamedTuple):
    """A home's answer to θ. It goes to the grid; the direction itself stays at home."""

    purchase_change: Floats  # Δz [n, T]
    decrement_share: Floats  # its terms of ΔwᵀHΔw [n]
    longest_step: Floats  # that keeps its variables non-negative [n]


def reciprocal(values: Floats) -> Floats:
    """1/values, and zero where a variable is fixed at zero."""
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values > 0)


def _apply(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray(np.einsum("its,is->it", matrices, vectors))


class NewtonUsers:
    """User i's algorithm, for every i."""

    def __init__(self, homes: Floats, cells: Floats, offer: Floats) -> None:
        """Start strictly inside every constraint, buying at most `offer` [T] each."""
        self._cells, steps = cells, len(offer)
        fields = [HOME.budget, HOME.capacity, HOME.storage_cost]
        self._budget, self._capacity, self._cost = homes[fields, :, None]
        self.purchase: Floats = np.minimum(offer, self._budget / (2 * steps))
        self.use, self.storage = np.empty((2, *self.purchase.shape))
        self.prices = np.zeros(self.purchase.shape)
        level = np.zeros(homes.shape[1])
        for t in range(steps):
            held = level + self.purchase[:, t]
            level = np.minimum(held * (steps - t) / (steps - t + 1), homes[HOME.capacity] / 2)
            self.use[:, t], self.storage[:, t] = held - level, level
        self._difference = np.eye(steps) - np.eye(steps, k=-1)  # H⁻¹

    def stake(self) -> Floats:
        """The size [n] of each home's terms of the objective, from which the grid sets τ."""
        worth = np.abs(derivatives(self._cells, self.use)[0])
        return np.asarray((worth * self.use + self._cost * self.storage**2).mean(axis=1))

    def linearise(self, tau: float) -> Floats:
        """Form g and H, and eliminate λ and ρ. Returns each home's −∂Δz(t)/∂θ(t) [n, T]."""
        x, y, z, difference = self.use, self.storage, self.purchase, self._difference
        p, q = self._budget - x.sum(axis=1, keepdims=True), self._capacity - y
        self._inverses = [reciprocal(w) for w in (x, y, z, p, q)]
        over_x, over_y, over_z, over_p, over_q = self._inverses
        worth, bend = derivatives(self._cells, x)
        self._hessians = (
            bend + tau * over_x**2,
            self._cost + tau * (over_y**2 + over_q**2),
            tau * over_z**2,
            tau * over_p**2,
        )
        give_x = reciprocal(self._hessians[0]) * (x > 0)
        give_y = reciprocal(self._hessians[1]) * (y > 0)
        self._give_z = z * z / tau
        gradient_x = tau * (over_p - over_x) - worth
        gradient_y = self._cost * y + tau * (over_q - over_y)

        # Δx = −use_response · (gradient_x + ρ). The budget makes it diagonal less rank one.
        diagonal = np.arange(x.shape[1])
        share = give_x * reciprocal(give_x.sum(axis=1, keepdims=True) + p * p / tau)
        use_response = -give_x[:, :, None] * share[:, None, :]
        use_response[:, diagonal, diagonal] += give_x
        self._use_terms, self._storage_terms = (use_response, gradient_x), (give_y, gradient_y)

        # The energy a home needs changes by need − response · ρ, and Δz must equal that.
        response = use_response + (difference * give_y[:, None, :]) @ difference.T
        need = x - z + (y - give_y * gradient_y) @ difference.T - _apply(use_response, gradient_x)
        system = response.copy()
        system[:, diagonal, diagonal] += self._give_z + (x == 0)
        inverse = np.linalg.inv(system)
        # Solving for ρ − θ, which tends to zero with τ, avoids a cancellation in Δz.
        self._margin = _apply(inverse, need - z)
        self._margin_response = inverse @ response
        return np.asarray(self._give_z * self._margin_response[:, diagonal, diagonal])

    def purchase_response(self, theta_change: Floats) -> Floats:
        """How much each Δz [n, T] falls when θ rises by `theta_change`."""
        return np.asarray(self._give_z * (self._margin_response @ theta_change))

    def purchase_change(self, theta: Floats) -> Floats:
        """Δz [n, T] at this θ."""
        return np.asarray(self.purchase + self._give_z * self._margin_at(theta))

    def _margin_at(self, theta: Floats) -> Floats:
        """ρ − θ."""
        return np.asarray(self._margin - self._margin_response @ theta)

    def plan(self, theta: Floats) -> NewtonPlan:
        """Work out the Newton direction at the grid's final θ."""
        prices = theta + self._margin_at(theta)
        (use_response, gradient_x), (give_y, gradient_y) = self._use_terms, self._storage_terms
        dx = -_apply(use_response, gradient_x + prices)
        dy = -give_y * (gradient_y + prices @ self._difference)
        dz, dp = self.purchase_change(theta), -dx.sum(axis=1, keepdims=True)
        self._direction = dx, dy, dz
        self.prices = self._price_idle_steps(prices)
        curved = [h * d * d for h, d in zip(self._hessians, (dx, dy, dz, dp), strict=True)]
        shrinking = [-d * w for d, w in zip((dx, dy, dz, dp, -dy), self._inverses, strict=True)]
        fastest = np.hstack(shrinking).max(axis=1, initial=1e-100)
        return NewtonPlan(dz, np.hstack(curved).sum(axis=1), 1 / fastest)

    def _price_idle_steps(self, prices: Floats) -> Floats:
        """Where no energy can reach a home the system leaves ρ open. Price the home out there."""
        enough = np.maximum(prices, self._cells[CELL.peak].T).max(axis=1, keepdims=True)
        return np.where(self.use > 0, prices, enough * (self._budget > 0))

    def move(self, step: float) -> None:
        """w ← w + step · Δw."""
        dx, dy, dz = self._direction
        self.use, self.storage = self.use + step * dx, self.storage + step * dy
        self.purchase = self.purchase + step * dz
