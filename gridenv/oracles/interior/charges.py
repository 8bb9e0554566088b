"""`Charges`: linear costs that may be added to the program."""

from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import inline
from gridenv.compiled.rows import Row, row


class Charges(NamedTuple):
    """For each unit. Both are empty where there are none."""

    use: Floats  # [T, n]
    level: Floats  # after each step [1 + slot, T, n], the battery's first


NO_CHARGES = Charges(np.zeros((0, 0)), np.zeros((0, 0, 0)))


class ChargeRows(NamedTuple):
    apply: bool
    use: Row
    level: Row


@inline
def charge_rows(charges: Charges) -> ChargeRows:
    return ChargeRows(charges.use.size > 0, row(charges.use, 0), row(charges.level, 0))
