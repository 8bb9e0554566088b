"""A logarithm that vectorises. The C library's is a call, which keeps its whole loop scalar."""

import math

import numpy as np

from gridenv.compiled.jit import inline

_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_LOG_TWO = math.log(2.0)


@inline
def log1p(x: float) -> float:
    """log(1 + x) for x ≥ 0, to a few units in the last place."""
    bits = np.float64(1.0 + x).view(np.int64)
    # 1 + x = 2^power · mantissa, with the mantissa in [√½, √2).
    power = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (power << 52)).view(np.float64)
    excess = x if power == 0 else mantissa - 1.0
    # log(mantissa) = 2 atanh(s). With |s| < 0.172, ten terms of the series are enough.
    s = excess / (2.0 + excess)
    s2 = s * s
    s4 = s2 * s2
    even = 1 + s4 * (1 / 5 + s4 * (1 / 9 + s4 * (1 / 13 + s4 * (1 / 17))))
    odd = 1 / 3 + s4 * (1 / 7 + s4 * (1 / 11 + s4 * (1 / 15 + s4 * (1 / 19))))
    return float(np.int32(power)) * _LOG_TWO + 2.0 * s * (even + s2 * odd)
