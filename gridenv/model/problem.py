"""`Problem`: one realised horizon, frozen and validated."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats
from gridenv.errors import InputError, warn_of, without_doubts
from gridenv.model.checks import first_true, in_full, number, numbers, one_each, one_per_cell
from gridenv.model.copies import map_arrays, private_copy
from gridenv.model.device import Device, checked_devices, is_random
from gridenv.model.device_doubts import doubts_of_devices
from gridenv.model.device_tables import tabulate
from gridenv.model.doubts import doubts_of_cells, doubts_of_home_count
from gridenv.model.feeder import Feeder, checked_feeders, tabulate_feeders
from gridenv.model.fields import BY_CELL, BY_HOME, BY_STEP, FIELDS
from gridenv.model.limits import check_size
from gridenv.model.tables import CURVE_FIELDS, HOME, UNLIMITED, Cells, Homes, Steps, Tables
from gridenv.model.utility import LogUtility, Utility, curves_of, utility_of


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Problem:
    """One episode of n homes and T steps, known in full. `solve` finds its optimum.

    Energy is per step, in any one unit. Each attribute below begins with its symbol in the manual
    and its shape. Names such as SYS2 are those of the paper's programs that use the field.

    One number may stand for all homes or steps. Fields hold read-only arrays of the full shape;
    `dataclasses.replace` makes a changed copy.

    Attributes:
        supply: C [T], what the provider can generate.
        demand: D [n], each home's budget over the horizon. May be inf where `max_use` is given.
        battery: B [n], capacity.
        spot_price: σ [T]. With it, energy can be bought without limit (SYS_SPOT).
        unit_cost: c [T], the linear cost of generating (SYS2).
        storage_cost: k. Holding the level y in a battery after a step costs k·y²/2.
        utility: V, one for all homes or a list with one for each.
        quadratic_cost: q [T]. Generating g costs c·g + q·g²/2 (OPT_CONTROL).
        max_use: X [n, T], a cap on use in each step (OPT_CONTROL's D).
        initial_charge: y₀ [n].
        charge_efficiency: η_c [n], the share of the energy charged that is stored.
        discharge_efficiency: η_d [n], the share of the energy taken out that reaches the home.
        max_charge: [n], the most a home can put into its battery in a step.
        max_discharge: [n], the most a battery can give its home in a step.
        rooftop_solar: R [n, T], a home's own generation. What finds no use is spilled.
        max_export: E [n], the most a home can sell in a step. None if no home sells.
        export_price: e [T], at which the provider can sell. It may not exceed `spot_price`.
        step_hours: The length of a step. It turns the powers of devices and feeders into energy.
        devices: Such as `ElectricVehicle` and `HeatPump`. With them, energy is in kWh.
        feeders: Each `Feeder` limits the purchases of some homes.
    """

    supply: Floats
    demand: Floats
    battery: Floats
    spot_price: Floats | None
    unit_cost: Floats | None
    storage_cost: float
    utility: Utility | tuple[Utility, ...]
    quadratic_cost: Floats | None
    max_use: Floats | None
    initial_charge: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    max_charge: Floats | None
    max_discharge: Floats | None
    rooftop_solar: Floats | None
    max_export: Floats | None
    export_price: Floats | None
    step_hours: float
    devices: tuple[Device, ...]
    feeders: tuple[Feeder, ...]

    def __init__(
        self,
        supply: ArrayLike,
        demand: ArrayLike = np.inf,
        battery: ArrayLike = 0.0,
        *,
        spot_price: ArrayLike | None = None,
        unit_cost: ArrayLike | None = None,
        storage_cost: float = 1.0,
        utility: Utility | Sequence[Utility] = LogUtility(),  # noqa: B008 (frozen)
        quadratic_cost: ArrayLike | None = None,
        max_use: ArrayLike | None = None,
        initial_charge: ArrayLike = 0.0,
        charge_efficiency: ArrayLike = 1.0,
        discharge_efficiency: ArrayLike = 1.0,
        max_charge: ArrayLike | None = None,
        max_discharge: ArrayLike | None = None,
        rooftop_solar: ArrayLike | None = None,
        max_export: ArrayLike | None = None,
        export_price: ArrayLike | None = None,
        step_hours: float = 1.0,
        devices: Sequence[Device] = (),
        feeders: Sequence[Feeder] = (),
    ) -> None:
        given = dict(locals())  # the arguments by name, for `FIELDS` to look up
        vars(self).update(_spread(given))
        vars(self).update(
            storage_cost=number("storage_cost", storage_cost, "non-negative"),
            utility=tuple(utility) if isinstance(utility, list) else utility,
            step_hours=number("step_hours", step_hours, "positive"),
            devices=checked_devices(devices, self.n_homes, self.n_steps),
            feeders=checked_feeders(feeders, self.n_homes, self.n_steps),
        )
        self._check_together()
        vars(self)["_tables"] = self._tabulate()
        warn_of(doubts_of_cells(given, self.n_homes, self.n_steps))
        warn_of(doubts_of_home_count(given, self.n_homes, self.n_steps))
        warn_of(doubts_of_devices(self.devices, self.n_steps, self.step_hours))

    def _check_together(self) -> None:
        if home := first_true(self.initial_charge > self.battery):
            raise InputError(
                f"initial_charge[{home[0]}] is {in_full(self.initial_charge[home])}, more than "
                f"the battery holds ({in_full(self.battery[home])}). Lower it, or give a larger "
                "battery."
            )
        uncapped = True if self.max_use is None else (self.max_use >= UNLIMITED).any(axis=1)
        if home := first_true((self.demand >= UNLIMITED) & uncapped):
            raise InputError(
                f"demand[{home[0]}] is inf and no max_use caps that home, so at a price of zero it "
                "would use infinite energy. Give a finite demand, or a finite max_use."
            )
        export, spot = self.export_price, self.spot_price
        if export is not None and spot is not None and (step := first_true(export > spot)):
            raise InputError(
                f"export_price{list(step)} is {in_full(export[step])}, above the spot_price "
                f"there ({in_full(spot[step])}), so buying to sell again would earn without "
                "limit. Lower it to the spot price at most."
            )
        for device in self.devices:
            for name, value in device.parameters().items():
                if is_random(value):
                    raise InputError(
                        f"{device.label(name)} is random, but a Problem is one known episode. "
                        "Give numbers, or pass the device to a RandomScenario."
                    )

    @property
    def n_homes(self) -> int:
        return len(self.demand)

    @property
    def n_steps(self) -> int:
        return len(self.supply)

    @property
    def extensions(self) -> tuple[str, ...]:
        """The fields that take this problem beyond the paper's SYSTEM. Empty for SYSTEM itself."""
        names = [
            name
            for name, field in FIELDS.items()
            if field.neutral is not None and np.any(self._filled(name) != field.neutral)
        ]
        has = {"devices": any(one.n_entries for one in self.devices), "feeders": self.feeders}
        return (*names, *(name for name in has if has[name]))

    def _filled(self, name: str) -> Any:
        value = getattr(self, name)
        return FIELDS[name].neutral if value is None else np.minimum(value, UNLIMITED)

    @property
    def tables(self) -> Tables:
        """The problem as the kernels read it, in arrays that the caller may edit. Internal."""
        copied: Tables = map_arrays(self.shared_tables, private_copy)
        return copied

    @property
    def shared_tables(self) -> Tables:
        """The same with no copy, for callers that only read. Internal."""
        shared: Tables = vars(self)["_tables"]
        return shared

    def _tabulate(self) -> Tables:
        n, steps = self.n_homes, self.n_steps
        by_axis = {
            "steps": np.empty((len(Steps._fields), steps)),
            "homes": np.empty((len(Homes._fields), n)),
            "cells": np.empty((len(Cells._fields), steps, n)),
        }
        for name, field in FIELDS.items():
            by_axis[field.table][field.row] = np.transpose(self._filled(name))
        by_axis["cells"][CURVE_FIELDS] = curves_of(self.utility, n, steps).transpose(0, 2, 1)
        by_axis["homes"][HOME.storage_cost] = self.storage_cost
        feeders, zones = tabulate_feeders(self.feeders, n, steps, self.step_hours)
        by_axis["homes"][HOME.zone] = zones
        devices = tabulate(self.devices, n, steps, self.step_hours)
        return Tables(**by_axis, feeders=feeders, devices=devices)

    @classmethod
    @without_doubts()
    def from_tables(cls, tables: Tables, **others: Any) -> Self:
        """The inverse of `tables`, given `step_hours`, `devices` and `feeders`. Internal."""
        given: dict[str, Any] = {}
        for name, field in FIELDS.items():
            values = getattr(tables, field.table)[field.row].T
            if not field.optional or (values != field.neutral).any():
                given[name] = np.where(values < UNLIMITED, values, np.inf)
        return cls(
            **given,
            storage_cost=tables.homes[HOME.storage_cost, 0],
            utility=utility_of(tables.cells[CURVE_FIELDS].transpose(0, 2, 1)),
            **others,
        )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Problem):
            return False
        own, others = _arrays_in(self.shared_tables), _arrays_in(other.shared_tables)
        return len(own) == len(others) and all(map(np.array_equal, own, others))

    def __hash__(self) -> int:
        return hash((self.n_homes, *self.supply.tolist()))

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, because a copied array would be writeable again.
        return _rebuild, ({field.name: getattr(self, field.name) for field in fields(self)},)

    def __repr__(self) -> str:
        extensions = "".join(f", {name}" for name in self.extensions)
        return f"<Problem: {self.n_homes} homes, {self.n_steps} steps{extensions}>"


@without_doubts()
def _rebuild(arguments: dict[str, Any]) -> Problem:
    return Problem(**arguments)


def _arrays_in(tables: Tables) -> list[Any]:
    return [tables.steps, tables.homes, tables.cells, tables.feeders, *(tables.devices or ())]


def _spread(given: Mapping[str, Any]) -> dict[str, Floats | None]:
    """Each field checked, and spread over all steps, homes or cells."""
    arrays = {
        name: numbers(name, given[name], field.domain)
        for name, field in FIELDS.items()
        if given[name] is not None or not field.optional
    }
    steps = _first_length(arrays, [*BY_STEP])
    homes = _first_length(arrays, [*BY_HOME, *BY_CELL])
    check_size(homes, steps)
    spread: dict[str, Floats | None] = dict.fromkeys(FIELDS)
    for name, array in arrays.items():
        if name in BY_CELL:
            spread[name] = one_per_cell(name, array, homes, steps)
        elif name in BY_STEP:
            spread[name] = one_each(name, array, steps, "step")
        else:
            spread[name] = one_each(name, array, homes, "home")
    return spread


def _first_length(arrays: dict[str, Floats], names: list[str]) -> int:
    """The length of the first of these fields that is a list: it sets n or T."""
    return next((len(arrays[name]) for name in names if name in arrays and arrays[name].ndim), 1)


def check_problem(problem: object) -> None:
    """Refuse anything but a Problem, such as a scenario's name."""
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, but got {problem!r:.60}. For an episode of a scenario, pass "
            "gridenv.load_scenario(name).draw(seed)."
        )
