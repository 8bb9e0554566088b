"""One demand curve for all of a home's later steps."""

import numpy as np

from gridenv.arrays import Floats
from gridenv.model.tables import CELL, UNLIMITED


def pooled_curves(cells: Floats) -> Floats:
    """Sum the demand curves of all later steps, so that λ costs the same on any horizon.

    Demand is scale · ((peak/price)^e − 1), so the sum is a curve of the same family. It is exact
    unless a home is priced out of, or capped in, some of those steps and not others.
    """

    def after(values: Floats) -> Floats:
        totals = np.zeros_like(values)
        totals[:, :-1] = values[:, :0:-1].cumsum(axis=1)[:, ::-1]
        return totals

    peak, scale = cells[:, CELL.peak], cells[:, CELL.scale]
    elasticity = (1 / cells[:, CELL.exponent]).mean(1, keepdims=True)
    highest = peak.max(1, keepdims=True)
    pooled = cells.copy()
    pooled[:, CELL.scale, :-1] = after(scale)[:, :-1]
    mean_power = (after(scale * (peak / highest) ** elasticity) / pooled[:, CELL.scale])[:, :-1]
    pooled[:, CELL.peak, :-1] = highest * mean_power ** (1 / elasticity)
    pooled[:, CELL.scale, -1] *= 1e-9  # nothing follows the last step
    pooled[:, CELL.exponent] = 1 / elasticity
    pooled[:, CELL.max_use] = np.minimum(after(cells[:, CELL.max_use]), UNLIMITED)
    return pooled
