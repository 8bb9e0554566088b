"""The utility families users choose from.

Each parameter is one number, one per home [n], one per step [1, T], or a table [n, T].
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.model.checks import in_full, numbers, one_per_cell
from gridenv.model.curve import LOGARITHMIC, QUADRATIC


@dataclass(frozen=True, eq=False)
class Utility(ABC):
    """A strictly concave V with V(0) = 0."""

    def __post_init__(self) -> None:
        for name, given in self.parameters().items():
            array = numbers(f"{type(self).__name__} {name}", given, "positive")
            object.__setattr__(self, name, array if array.ndim else float(array))

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, which makes the copy's arrays read-only too.
        return type(self), tuple(self.parameters().values())

    def parameters(self) -> dict[str, Any]:
        """The constructor's arguments."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def curves(self, homes: int, steps: int) -> Floats:
        """Peak, scale and exponent of `gridenv.model.curve`: [3, homes, steps]."""
        tables = [
            one_per_cell(f"{type(self).__name__} {name}", np.asarray(given), homes, steps)
            for name, given in self.parameters().items()
        ]
        return np.stack(np.broadcast_arrays(*self._as_curve(*tables)))

    @staticmethod
    @abstractmethod
    def _as_curve(*parameters: Floats) -> tuple[ArrayLike, ArrayLike, ArrayLike]: ...


@dataclass(frozen=True, eq=False)
class LogUtility(Utility):
    """V(x) = weight · log(1 + x/scale). The defaults are the paper's."""

    weight: ArrayLike = 1.0
    scale: ArrayLike = 1.0

    @staticmethod
    def _as_curve(*parameters: Floats) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        weight, scale = parameters
        return weight / scale, scale, LOGARITHMIC


@dataclass(frozen=True, eq=False)
class QuadraticUtility(Utility):
    """V(x) = peak · x − slope · x²/2: linear demand. V falls once x passes peak/slope."""

    peak: ArrayLike = 1.0
    slope: ArrayLike = 1.0

    @classmethod
    def calibrated(cls, load: ArrayLike, price: float, elasticity: float = 0.3) -> Self:
        """The utility of homes that use `load` at `price`, with that price elasticity there."""
        use = _metered(load, price, elasticity)
        return cls(peak=price * (1 + 1 / elasticity), slope=price / (elasticity * use))

    @staticmethod
    def _as_curve(*parameters: Floats) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        peak, slope = parameters
        return peak, -peak / slope, QUADRATIC


@dataclass(frozen=True, eq=False)
class IsoelasticUtility(Utility):
    """V′(x) = peak · (1 + x/scale)^(−1/elasticity): x + scale has a constant elasticity.

    The shift by `scale` keeps V(0) finite, so a step without energy has a finite welfare.
    """

    peak: ArrayLike = 1.0
    scale: ArrayLike = 1.0
    elasticity: ArrayLike = 0.3

    @classmethod
    def calibrated(cls, load: ArrayLike, price: float, elasticity: float = 0.3) -> Self:
        """The utility of homes that use `load` at `price`, with that price elasticity there.

        From elasticity 0.1 up, `scale` is half the load, so at 0.3 use stops at 243 times `price`.
        Below 0.1 it grows, to 8 times the load at 0.05, which is the least elasticity allowed.
        """
        use = _metered(load, price, elasticity)
        if elasticity < 0.05:
            raise InputError(
                f"elasticity is {in_full(elasticity)}. Below 0.05 an isoelastic utility is too "
                "steep to compute with: use the quadratic family."
            )
        # Welfare grows with the peak, and its rounding must stay far below a bill. At 0.05 this
        # shift makes the peak 2e9 times the price, where a half would make it 2e14 times. No shift
        # brings it under exp(1/elasticity).
        shift = 0.5 * max(0.1 / elasticity, 1.0) ** 4
        shifted = elasticity / (1 + shift)
        peak = price * (1 + 1 / shift) ** (1 / shifted)
        return cls(peak=peak, scale=shift * use, elasticity=shifted)

    @staticmethod
    def _as_curve(*parameters: Floats) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        peak, scale, elasticity = parameters
        return peak, scale, 1 / elasticity


FAMILIES: dict[str, type[Utility]] = {
    "log": LogUtility,
    "quadratic": QuadraticUtility,
    "isoelastic": IsoelasticUtility,
}


def _metered(load: ArrayLike, price: float, elasticity: float) -> Floats:
    """Check a calibration. A reading of zero becomes a millionth of the mean: V needs a scale."""
    numbers("price", price, "positive")
    numbers("elasticity", elasticity, "positive")
    use = numbers("load", load, "non-negative")
    if not use.any():
        raise InputError("load is zero throughout. Calibration needs some metered use.")
    return np.asarray(np.maximum(use, 1e-6 * use.mean()))


def curves_of(utility: Utility | Sequence[Utility], homes: int, steps: int) -> Floats:
    """Tabulate one utility for all homes, or a list with one for each: [3, homes, steps]."""
    if isinstance(utility, Utility):
        return utility.curves(homes, steps)
    if not isinstance(utility, Sequence) or not all(isinstance(u, Utility) for u in utility):
        raise InputError(
            f"utility is {utility!r:.60}. Give a LogUtility, QuadraticUtility or "
            "IsoelasticUtility, or a list with one for each home."
        )
    if len(utility) != homes:
        raise InputError(f"utility lists {len(utility)} homes, but the problem has {homes}.")
    return np.concatenate([one.curves(1, steps) for one in utility], axis=1)


def utility_of(curves: Floats) -> Utility | tuple[Utility, ...]:
    """The inverse of `curves_of`."""
    quadratic = curves[2] == QUADRATIC
    if quadratic.any() and not quadratic.all():
        return tuple(_one_family(curves[:, [home]]) for home in range(curves.shape[1]))
    return _one_family(curves)


def _one_family(curves: Floats) -> Utility:
    peak, scale, exponent = curves
    if (exponent == LOGARITHMIC).all():
        return LogUtility(peak * scale, scale)
    if (exponent == QUADRATIC).all():
        return QuadraticUtility(peak, -peak / scale)
    return IsoelasticUtility(peak, scale, 1 / exponent)
