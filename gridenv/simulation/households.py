"""Households that decide before the kernel runs: planners, and users' own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.homes.context import MYOPIC, PLANNED, REACTIVE
from gridenv.model.checks import numbers, one_each
from gridenv.model.copies import map_arrays, private_copy
from gridenv.model.device_tables import bare_stores
from gridenv.model.problem import Problem
from gridenv.model.tables import HOME, STEP, UNLIMITED, Steps, Tables
from gridenv.oracles.interior.answer import ANSWER
from gridenv.oracles.interior.driver import optimise

KINDS = {"reactive": REACTIVE, "planning": PLANNED, "myopic": MYOPIC}


@dataclass(frozen=True, eq=False)
class Situation:
    """What the homes of one episode know when a tariff is posted.

    Attributes:
        step: t.
        prices: The common tariff for every step from t on; its last price stands for the rest.
        charge: y [n].
        budget: What is left of D [n].
        home_prices: [n, steps]: `prices`, plus the offsets of each home's feeders.
    """

    step: int
    prices: Floats
    charge: Floats
    budget: Floats
    home_prices: Floats = field(repr=False)
    _tables: Tables = field(repr=False)
    _tariffs: Floats = field(repr=False)  # [steps, n]

    @classmethod
    def of(cls, step: int, tables: Tables, tariffs: Floats) -> Self:
        """The public arrays are copies, which a function may use as scratch space. Internal."""
        return cls(
            step=step,
            prices=tables.steps[STEP.spot_price].copy(),
            charge=tables.homes[HOME.initial_level].copy(),
            budget=tables.homes[HOME.budget].copy(),
            home_prices=private_copy(tariffs.T),
            _tables=tables,
            _tariffs=tariffs,
        )

    @property
    def tables(self) -> Tables:
        """`problem`, as tables. Internal."""
        copied: Tables = map_arrays(self._tables, private_copy)
        return copied

    @cached_property
    def problem(self) -> Problem:
        """The rest of the horizon as the homes expect it, with the tariff as its market."""
        if (self._tariffs != self._tables.steps[STEP.spot_price, :, None]).any():
            raise InputError(
                "The homes' prices differ by feeder, and a Problem has one spot price. "
                "Use situation.home_prices, or make the env without zonal."
            )
        return Problem.from_tables(self._tables, devices=bare_stores(self._tables.devices))


# Returns each home's use in this step and its charge after it, both [n].
Households = Callable[[Situation], tuple[ArrayLike, ArrayLike]]


class Decision(NamedTuple):
    use: Floats  # these three are [n]
    level: Floats
    flow: Floats
    paths: Floats | None  # [slot, StorePath fields, n]; None leaves the devices reactive


def steps_of_tariff(prices: Floats, buys_exports: bool) -> Floats:
    """The `Steps` table of a market at these prices."""
    steps = np.zeros((len(Steps._fields), len(prices)))
    steps[STEP.spot_price] = prices
    steps[STEP.export_price] = prices if buys_exports else -UNLIMITED
    return steps


def plan(tables: Tables, tariffs: Floats) -> Decision:
    """The first step of the exact best response to each home's whole tariff, [steps, n]."""
    best = optimise(tables, tariffs).answer
    first = best.cells[:, 0]
    flow = first[ANSWER.draw] - first[ANSWER.give]
    return Decision(first[ANSWER.use], first[ANSWER.level], flow, best.paths[:, :, 0])


def ask(households: Households, situation: Situation) -> Decision:
    """The same from a user's function. The kernel clips it to what is feasible."""
    homes, answer = len(situation.charge), households(situation)
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise InputError(
            f"The households function returned {answer!r:.60}. "
            "Return a pair: (consumption, storage), each with one value for each home."
        )
    names = ("households' consumption", "households' storage")
    use, level = [
        one_each(name, numbers(name, values, "any"), homes, "home")
        for name, values in zip(names, answer, strict=True)
    ]
    return Decision(use, level, np.full(homes, -UNLIMITED), None)  # with no waste
