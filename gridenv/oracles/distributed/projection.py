"""Appendix A's projection onto E = {θ ≥ Hᵀνᵢ, θ ≥ 0}, Euclidean in (ν, θ).

Given θ, the nearest νᵢ has a closed form. With θ = Hᵀη, the constraint puts νᵢ − η in a cone whose
polar is the non-negative, non-decreasing sequences, so the correction is an isotonic regression.
What remains is a strongly convex, piecewise quadratic function of θ alone. Newton's method lands
on its minimum once it has found the right piece.
"""

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import owning_kernel
from gridenv.errors import SolverError

_MOST_STEPS = 500
_ROUNDING = 1e-14


def project(nu: Floats, theta: Floats, guess: Floats) -> tuple[Floats, Floats]:
    """The point of E nearest to (ν [n, T], θ [T]). `guess` ≥ 0 is where the search for θ starts."""
    n, steps = nu.shape
    nearest, gradient, hessian = np.empty((n, steps)), np.empty(steps), np.empty((steps, steps))
    noise = _ROUNDING * n * steps * max(np.abs(nu).max(), np.abs(theta).max(), guess.max())
    price = guess
    _given_theta(nu, theta, price, nearest, gradient, hessian)
    for _ in range(_MOST_STEPS):
        if np.abs(gradient).max() <= noise:
            return nearest, price
        start, direction = price, np.linalg.solve(hessian, gradient)
        # Halve the step while it ends uphill. Slopes, unlike distances, survive rounding.
        for halvings in range(_MOST_STEPS):
            price = np.maximum(start - 0.5**halvings * direction, 0.0)
            _given_theta(nu, theta, price, nearest, gradient, hessian)
            if gradient @ (price - start) <= noise * np.abs(price - start).sum():
                break
    raise SolverError(
        "The projection did not settle. Check that all parameters use the same units, "
        "or use solve(problem)."
    )


@owning_kernel
def _given_theta(
    nu: Floats, theta: Floats, price: Floats, nearest: Floats, gradient: Floats, hessian: Floats
) -> None:
    """Fill the nearest ν where θ = `price`, and the derivatives in θ of half its distance²."""
    n, steps = nu.shape
    starts, sums = np.empty(steps + 1, np.int64), np.empty(steps)
    for t in range(steps):
        gradient[t] = price[t] - theta[t]
        for s in range(steps):
            hessian[t, s] = 1.0 if s == t else 0.0
    for i in range(n):
        # Pool adjacent violators: block b is the steps from starts[b] up to starts[b + 1].
        blocks = 0
        for t in range(steps):
            first, total = t, nu[i, t] - price[t] + (price[t + 1] if t + 1 < steps else 0.0)
            while blocks and (
                sums[blocks - 1] * (t + 1 - first) >= total * (first - starts[blocks - 1])
            ):
                blocks -= 1
                first, total = starts[blocks], total + sums[blocks]
            starts[blocks], sums[blocks] = first, total
            blocks += 1
        starts[blocks] = steps
        for block in range(blocks):
            first, end = starts[block], starts[block + 1]
            weight = 1.0 / (end - first) if sums[block] > 0.0 else 0.0
            mean = weight * sums[block]
            for t in range(first, end):
                nearest[i, t] = nu[i, t] - mean
            gradient[first] -= mean
            hessian[first, first] += weight
            if end < steps:
                gradient[end] += mean
                hessian[end, end] += weight
                hessian[first, end] -= weight
                hessian[end, first] -= weight
    for t in range(steps):
        # A price that its own Newton step would take below zero goes straight to zero.
        if gradient[t] > hessian[t, t] * price[t]:
            gradient[t] = price[t]
            for s in range(steps):
                hessian[t, s] = hessian[s, t] = 1.0 if s == t else 0.0
