"""Households whose wishes are worked out before the kernel runs: planners, and users' own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.model.checks import numbers, one_each
from gridenv.model.copies import private_copy
from gridenv.model.problem import Problem
from gridenv.model.tables import DEMAND, INITIAL_CHARGE, SPOT_PRICE, UNLIMITED, Steps, Tables
from gridenv.oracles.interior import driver


@dataclass(frozen=True, eq=False)
class Situation:
    """What the homes of one episode know when a tariff is posted.

    Attributes:
        step: t.
        prices: The tariff for every step from t on; its last price stands for the rest.
        charge: y [n].
        budget: What is left of D [n].
    """

    step: int
    prices: Floats
    charge: Floats
    budget: Floats
    _homes: Floats
    _cells: Floats
    _tables: Tables = field(init=False, repr=False)

    def __post_init__(self) -> None:
        # Tabulated at once, so that a function may use the public arrays as scratch space.
        steps = np.zeros((len(Steps._fields), len(self.prices)))
        steps[SPOT_PRICE] = self.prices
        homes = private_copy(self._homes)
        homes[DEMAND] = self.budget
        homes[INITIAL_CHARGE] = self.charge
        object.__setattr__(self, "_tables", Tables(steps, homes, self._cells))

    @property
    def tables(self) -> Tables:
        """`problem`, as tables. Internal."""
        return Tables(*map(private_copy, self._tables))

    @cached_property
    def problem(self) -> Problem:
        """The rest of the horizon as the homes expect it, with the tariff as its spot price."""
        return Problem.from_tables(self.tables)


# Returns each home's use in this step and its charge after it, both [n].
Response = Callable[[Situation], tuple[ArrayLike, ArrayLike]]


def plan(situation: Situation) -> Floats:
    """Use, next charge and flow [3, n] of the exact best response to the whole tariff."""
    best = driver.optimise(situation.tables, price_takers=True)
    return best.cells[(driver.USE, driver.STORAGE, driver.FLOW), 0]


def ask(response: Response, situation: Situation) -> Floats:
    """The same rows from a user's function. The kernel clips them to what is feasible."""
    answer, homes = response(situation), len(situation.charge)
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise InputError(
            f"The households function returned {answer!r:.60}. "
            "Return a pair: (consumption, storage), each with one value for each home."
        )
    rows = [
        one_each(name, numbers(name, values, "any"), homes, "home")
        for name, values in zip(
            ("households' consumption", "households' storage"), answer, strict=True
        )
    ]
    return np.stack([*rows, np.full(homes, -UNLIMITED)])
