"""A problem as dense tables, the form every kernel reads.

Time comes before homes, so that the loops over households run along memory. Each layout is one
list of fields: `HOME.capacity` is that field's place in the table, and `rows_of` names its rows.
"""

from typing import Generic, NamedTuple, TypeVar

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.compiled.jit import inline
from gridenv.compiled.layout import positions, rows_of
from gridenv.compiled.rows import Row, row
from gridenv.model.curve import LOGARITHMIC, MIXED, Curve

T = TypeVar("T")

UNLIMITED = 1e100  # no limit, or as a spot price no market; unlike inf, 0 × UNLIMITED is 0


class Steps(NamedTuple, Generic[T]):
    supply: T  # C
    spot_price: T  # σ
    unit_cost: T
    quadratic_cost: T
    export_price: T  # −UNLIMITED where the provider cannot sell


class Homes(NamedTuple, Generic[T]):
    budget: T  # D
    capacity: T  # B
    initial_level: T  # y₀
    storage_cost: T  # k
    charge_efficiency: T
    discharge_efficiency: T
    max_charge: T
    max_discharge: T
    max_export: T
    zone: T  # the innermost feeder that the home is on


class Cells(NamedTuple, Generic[T]):
    """A cell is one home in one step. Cell t·n + i is home i at step t."""

    peak: T  # these three are the utility's `Curve`
    scale: T
    exponent: T
    max_use: T
    rooftop_solar: T


class Feeders(NamedTuple, Generic[T]):
    """Numbered so that each comes straight after those inside it. Number F is the whole grid.

    In their table, two rows for each step follow these fields: the limits on imports and on
    exports, as energy.
    """

    overload_price: T  # UNLIMITED where the limits are hard
    parent: T
    listed: T  # its place in the user's list


STEP: Steps[int] = positions(Steps)
HOME: Homes[int] = positions(Homes)
CELL: Cells[int] = positions(Cells)
FEEDER: Feeders[int] = positions(Feeders)
CURVE_FIELDS = slice(CELL.peak, CELL.exponent + 1)
FEEDER_FIELDS = len(Feeders._fields)
NO_FEEDERS = np.zeros((FEEDER_FIELDS, 0))


class DeviceTables(NamedTuple):
    """The devices' stores. A slot holds one store for each home, or a blank where it has none."""

    entries: Floats  # [slot, StoreStep and Stay fields, n]: what is the same in every step
    series: Floats  # [series, T, n]: the fields that vary by step
    expected: Floats  # the series as homes expect them before their step comes
    series_of: Integers  # [slot, StoreStep field]: its series, or −1
    device_of: Integers  # [slot]: its device's place in the user's list
    drawn: Floats  # the random parameters behind these stores, for rebuilding the devices


class Tables(NamedTuple):
    steps: Floats  # [Steps fields, T]
    homes: Floats  # [Homes fields, n]
    cells: Floats  # [Cells fields, T, n]
    feeders: Floats = NO_FEEDERS  # [Feeders fields + 2·T, F]
    devices: DeviceTables | None = None

    @property
    def slots(self) -> int:
        return 0 if self.devices is None else len(self.devices.entries)


class TableRows(NamedTuple):
    """`Tables` but for the devices, inside a kernel."""

    n: int
    horizon: int
    feeder_count: int
    steps: Steps[Row]
    homes: Homes[Row]
    cells: Cells[Row]
    feeders: Feeders[Row]
    feeder_limits: Row  # [T, 2, F]


@inline
def table_rows(tables: Tables) -> TableRows:
    _, horizon, n = tables.cells.shape
    feeder_count = tables.feeders.shape[1]
    return TableRows(
        n=n,
        horizon=horizon,
        feeder_count=feeder_count,
        steps=rows_of(tables.steps, Steps, horizon),
        homes=rows_of(tables.homes, Homes, n),
        cells=rows_of(tables.cells, Cells, horizon * n),
        feeders=rows_of(tables.feeders, Feeders, feeder_count),
        feeder_limits=row(tables.feeders, FEEDER_FIELDS * feeder_count),
    )


@inline
def curve_of(cells: Cells[Row], cell: int, budget: float, logarithmic: bool) -> Curve:
    """A cell's utility. A constant `logarithmic` compiles the other families away."""
    return curve_in_family(cells, cell, budget, LOGARITHMIC if logarithmic else MIXED)


@inline
def curve_in_family(cells: Cells[Row], cell: int, budget: float, family: float) -> Curve:
    """Likewise for any constant `family`. A loop that serves them all takes powers throughout."""
    exponent = cells.exponent[cell] if family == MIXED else family
    return Curve(cells.peak[cell], cells.scale[cell], exponent, min(cells.max_use[cell], budget))


@inline
def family_of(cells: Cells[Row], first: int, count: int) -> float:
    """The exponent that so many cells from the `first` on share, or MIXED."""
    exponents, unlike = row(cells.exponent, first), 0.0
    for j in range(count):
        unlike += abs(exponents[j] - exponents[0])
    return exponents[0] if unlike == 0.0 else MIXED
