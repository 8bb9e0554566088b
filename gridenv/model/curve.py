"""One utility curve, in the form that covers every family:

    V′(x) = peak · (1 + x/scale)^(−exponent),   V(0) = 0.

Exponent 1 is the logarithm, 1/elasticity is isoelastic, and −1 with a negative scale is quadratic.
"""

import math
from typing import NamedTuple

from gridenv.compiled.elementary import exp, expm1, log, log1p
from gridenv.compiled.jit import inline, noinline

LOGARITHMIC = 1.0
QUADRATIC = -1.0
MIXED = 0.0  # no curve has this exponent. It stands for a set of curves of several families


class Curve(NamedTuple):
    peak: float  # V′(0): above this price nothing is used
    scale: float
    exponent: float
    most: float  # the most that may be used


@inline
def clip(x: float, low: float, high: float) -> float:
    return min(max(x, low), high)


@inline
def _power(base: float, exponent: float) -> float:
    return exp(exponent * log(base))


@inline
def _integral_of_power(ratio: float, exponent: float) -> float:
    """Of (1 + r)^(−exponent), for r from 0 to `ratio`."""
    return expm1((1.0 - exponent) * log1p(ratio)) / (1.0 - exponent)


@inline
def value(curve: Curve, use: float) -> float:
    """V(x)."""
    peak, scale, exponent, _ = curve
    if exponent == QUADRATIC:
        return peak * use * (1.0 + 0.5 * use / scale)
    if exponent == LOGARITHMIC:
        return peak * scale * log1p(use / scale)
    return peak * scale * _integral_of_power(use / scale, exponent)


@inline
def marginal(curve: Curve, use: float) -> float:
    """V′(x)."""
    peak, scale, exponent, _ = curve
    if exponent == LOGARITHMIC:
        return peak * scale / (scale + use)
    if exponent == QUADRATIC:
        return peak * (1.0 + use / scale)
    return peak * _power(1.0 + use / scale, -exponent)


@inline
def curvature(curve: Curve, use: float, marginal_value: float) -> float:
    """−V″(x), given V′(x)."""
    if curve.exponent == QUADRATIC:
        return -curve.peak / curve.scale
    return curve.exponent * marginal_value / (curve.scale + use)


@inline
def demand(curve: Curve, price: float) -> float:
    """V′⁻¹(price), clipped to [0, most]."""
    peak, scale, exponent, most = curve
    if exponent == QUADRATIC:
        return clip(scale * (price / peak - 1.0), 0.0, most)
    ratio = peak / max(price, 1e-150)
    if exponent != LOGARITHMIC:
        ratio = _power(ratio, 1.0 / exponent)
    return clip(scale * (ratio - 1.0), 0.0, most) if price > 0.0 else most


@inline
def crossing(curve: Curve, base: float, slope: float, low: float, high: float) -> float:
    """The x in [low, high] at which V′(x) meets the rising line base + slope · x."""
    if curve.exponent == QUADRATIC:
        return clip((curve.peak - base) / (slope - curve.peak / curve.scale), min(low, high), high)
    if curve.exponent != LOGARITHMIC:
        return _crossing_by_newton(curve, base, slope, low, high)
    # With u = scale + x: slope·u² + linear·u − weight = 0. Each form avoids a cancellation.
    weight, linear = curve.peak * curve.scale, base - slope * curve.scale
    root = math.sqrt(linear * linear + 4.0 * slope * weight)
    above = 2.0 * weight if linear > 0.0 else root - linear
    below = linear + root if linear > 0.0 else 2.0 * slope
    return clip(above / below - curve.scale, low, high)


@noinline
def _crossing_by_newton(curve: Curve, base: float, slope: float, low: float, high: float) -> float:
    # V′ is convex and falling, so Newton's method climbs to the crossing without passing it.
    use = min(low, high)
    for _ in range(200):
        if high - use <= 1e-14 * high:
            break
        worth = marginal(curve, use)
        step = (worth - base - slope * use) / (curvature(curve, use, worth) + slope)
        if step <= 1e-15 * use:
            break
        use = min(use + step, high)
    return use
