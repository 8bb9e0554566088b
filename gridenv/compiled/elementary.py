"""Logarithms and exponentials that vectorise. The C library's are calls, which keep a loop scalar.

Each is right to a few units in the last place.
"""

import math

import numpy as np

from gridenv.compiled.jit import inline

_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_TWO = math.log(2.0)
_LARGEST_EXPONENT = 700.0


@inline
def _log(x: float, x_less_one: float) -> float:
    bits = np.float64(x).view(np.int64)
    # x = 2^power · mantissa, with the mantissa in [√½, √2).
    power = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    excess = x_less_one if power == 0 else mantissa - 1.0
    # log(mantissa) = 2 atanh(s). With |s| < 0.172, ten terms of the series are enough.
    s = excess / (2.0 + excess)
    s2 = s * s
    s4 = s2 * s2
    even = 1 + s4 * (1 / 5 + s4 * (1 / 9 + s4 * (1 / 13 + s4 * (1 / 17))))
    odd = 1 / 3 + s4 * (1 / 7 + s4 * (1 / 11 + s4 * (1 / 15 + s4 * (1 / 19))))
    return float(np.int32(power)) * _LOG_TWO + 2.0 * s * (even + s2 * odd)


@inline
def log(x: float) -> float:
    """For x > 0."""
    return _log(x, x - 1.0)


@inline
def log1p(x: float) -> float:
    """log(1 + x), for x ≥ 0."""
    return _log(1.0 + x, x)


@inline
def asinh(x: float) -> float:
    """For |x| up to 1e150."""
    size = log1p(abs(x) + x * x / (1.0 + math.sqrt(1.0 + x * x)))
    return size if x > 0.0 else -size


@inline
def _exp_in_parts(x: float) -> tuple[float, float]:
    """2^k and e^r − 1, where x = k · log 2 + r. Beyond ±700, x counts as that."""
    x = min(max(x, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    k = np.floor(x * (1 / _LOG_TWO) + 0.5)
    r = x - k * _LOG_TWO
    r2 = r * r
    # With |r| < 0.347, thirteen terms of the series are enough.
    odd = 1 / 362880 + r2 * (1 / 39916800 + r2 * (1 / 6227020800))
    odd = 1 + r2 * (1 / 6 + r2 * (1 / 120 + r2 * (1 / 5040 + r2 * odd)))
    even = 1 / 40320 + r2 * (1 / 3628800 + r2 * (1 / 479001600))
    even = 1 / 2 + r2 * (1 / 24 + r2 * (1 / 720 + r2 * even))
    two_to_k = np.int64((np.int64(np.int32(k)) + 1023) << 52).view(np.float64)
    return two_to_k, r * odd + r2 * even


@inline
def exp(x: float) -> float:
    two_to_k, rest = _exp_in_parts(x)
    return two_to_k + two_to_k * rest


@inline
def expm1(x: float) -> float:
    """e^x − 1."""
    two_to_k, rest = _exp_in_parts(x)
    return rest if two_to_k == 1.0 else two_to_k - 1.0 + two_to_k * rest
