"""A problem as three dense tables, the form every kernel reads.

Time comes before homes, so that the loops over households run along memory.
"""

from typing import NamedTuple

from gridenv.arrays import Floats
from gridenv.compiled.jit import inline
from gridenv.compiled.rows import Row, row
from gridenv.model.curve import LOGARITHMIC, Curve

UNLIMITED = 1e100  # no limit, or as a spot price no market; unlike inf, 0 × UNLIMITED is 0


class Tables(NamedTuple):
    steps: Floats  # [Steps fields, T]
    homes: Floats  # [Homes fields, n]
    cells: Floats  # [Cells fields, T, n]


class Steps(NamedTuple):
    supply: Row
    spot_price: Row
    unit_cost: Row
    quadratic_cost: Row


class Homes(NamedTuple):
    demand: Row
    battery: Row
    initial_charge: Row
    storage_cost: Row
    charge_efficiency: Row
    discharge_efficiency: Row
    max_charge: Row
    max_discharge: Row


class Cells(NamedTuple):
    peak: Row
    scale: Row
    exponent: Row
    max_use: Row
    rooftop_solar: Row


SUPPLY, SPOT_PRICE, UNIT_COST, QUADRATIC_COST = range(len(Steps._fields))
DEMAND, BATTERY, INITIAL_CHARGE, STORAGE_COST = range(4)
CHARGE_EFFICIENCY, DISCHARGE_EFFICIENCY, MAX_CHARGE, MAX_DISCHARGE = range(4, len(Homes._fields))
PEAK, SCALE, EXPONENT, MAX_USE, ROOFTOP_SOLAR = range(len(Cells._fields))


@inline
def steps_of(table: Row, steps: int) -> Steps:
    return Steps(table, row(table, steps), row(table, 2 * steps), row(table, 3 * steps))


@inline
def homes_of(table: Row, n: int) -> Homes:
    return Homes(
        table,
        row(table, n),
        row(table, 2 * n),
        row(table, 3 * n),
        row(table, 4 * n),
        row(table, 5 * n),
        row(table, 6 * n),
        row(table, 7 * n),
    )


@inline
def cells_of(table: Row, count: int) -> Cells:
    """Name the fields of a cell table with `count` = T·n cells. Cell t·n + i is home i at t."""
    return Cells(
        table,
        row(table, count),
        row(table, 2 * count),
        row(table, 3 * count),
        row(table, 4 * count),
    )


@inline
def curve_of(cells: Cells, cell: int, budget: float, logarithmic: bool) -> Curve:
    """A cell's utility. A constant `logarithmic` compiles the other families away."""
    exponent = LOGARITHMIC if logarithmic else cells.exponent[cell]
    return Curve(cells.peak[cell], cells.scale[cell], exponent, min(cells.max_use[cell], budget))
