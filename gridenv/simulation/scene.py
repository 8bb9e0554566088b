"""One episode at one step, as the kernel's pieces see it."""

from typing import NamedTuple

from gridenv.compiled.jit import inline
from gridenv.compiled.rows import Row, row
from gridenv.model.tables import Cells, Homes, Steps

REACTIVE, MYOPIC, PLANNED = range(3)  # PLANNED: the wishes were worked out beforehand


class State(NamedTuple):
    """Each home's state, its wish in this step and the result. All are [n]."""

    charge: Row  # y
    budget: Row  # what is left of D
    use: Row  # x: wished for, then had
    next_charge: Row  # y′
    purchase: Row  # z: requested, then granted
    flow: Row
    waste: Row  # lost by charging and discharging in one step
    pace: Row  # λ
    pace_low: Row  # these four are the search for λ
    pace_high: Row
    excess: Row
    slope: Row


CHARGE, BUDGET, USE, NEXT_CHARGE, PURCHASE, FLOW = range(6)


class Scene(NamedTuple):
    n: int
    t: int
    horizon: int
    steps: Steps
    homes: Homes
    cells: Cells
    state: State


@inline
def state_of(table: Row, n: int) -> State:
    return State(
        table,
        row(table, n),
        row(table, 2 * n),
        row(table, 3 * n),
        row(table, 4 * n),
        row(table, 5 * n),
        row(table, 6 * n),
        row(table, 7 * n),
        row(table, 8 * n),
        row(table, 9 * n),
        row(table, 10 * n),
        row(table, 11 * n),
    )
