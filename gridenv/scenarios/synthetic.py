"""`RandomScenario`: a problem some of whose fields are drawn from processes."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.model import tables
from gridenv.model.checks import choice, numbers, one_each
from gridenv.model.copies import map_arrays, private_copy
from gridenv.model.problem import BY_CELL, BY_HOME, BY_STEP, Problem
from gridenv.scenarios.calibration import Draw
from gridenv.scenarios.noise import Noise, Tickets, first_tickets
from gridenv.scenarios.processes import Process, Source, as_process
from gridenv.scenarios.scenario import Scenario

RANDOM_FIELDS = ("supply", "spot_price", "unit_cost", "demand", "battery")


class RandomScenario(Scenario):
    """Takes `Problem`'s fields. Those in RANDOM_FIELDS may be a process or `function(rng, length)`.

    Budgets and batteries are known from an episode's start. The rest is revealed step by step.

    Args:
        homes, steps: The size of an episode.
        profile: [T]. Multiplies every home's demand at any price, as a daily rhythm does.
        taste: Multiplies V, drawn for each home along the steps. Homes plan on its mean.
        sunshine: Multiplies `rooftop_solar`, drawn once for all homes. Homes plan on its mean.
    """

    def __init__(
        self,
        *,
        homes: int,
        steps: int,
        name: str = "random",
        steps_per_day: int = 24,
        shortage_penalty: float | None = None,
        profile: ArrayLike = 1.0,
        taste: Source | None = None,
        sunshine: Source | None = None,
        **fields: Any,
    ) -> None:
        super().__init__(name, homes, steps, steps_per_day, shortage_penalty)
        self._processes: dict[str, Process] = {}
        for field, given in fields.items():
            choice("field", field, [*BY_STEP, *BY_HOME, *BY_CELL, "storage_cost", "utility"])
            if isinstance(given, Process) or callable(given):
                self._processes[choice("random field", field, RANDOM_FIELDS)] = as_process(given)
        if "supply" not in fields:
            raise InputError(
                "supply is missing. Give numbers or a process, or 0 with a spot_price."
            )
        for field, source in (("taste", taste), ("sunshine", sunshine)):
            if source is not None:
                self._processes[field] = as_process(source)
        self._base = self._fixed_part(fields, numbers("profile", profile, "positive"))
        # Copies, so that the caller may go on to change the arrays and lists that it passed.
        arguments = fields | {"profile": profile, "taste": taste, "sunshine": sunshine}
        self.arguments: dict[str, Any] = map_arrays(arguments, private_copy, (Process,))
        self._processes = map_arrays(self._processes, private_copy, (Process,))
        self.realise(first_tickets("train", 2))  # a bad process fails here, not in training

    def _fixed_part(self, fields: dict[str, Any], profile: Floats) -> Draw:
        """The tables, with a stand-in for each random field."""
        fixed = {"demand": np.inf} | fields | dict.fromkeys(fields.keys() & self._processes, 1e30)
        supply, demand = (numbers(key, fixed[key], "limit") for key in ("supply", "demand"))
        fixed["supply"] = one_each("supply", supply, self.n_steps, "step")
        fixed["demand"] = one_each("demand", demand, self.n_homes, "home")
        steps, homes, cells = (private_copy(table[None]) for table in Problem(**fixed).tables)
        cells[:, tables.SCALE] *= one_each("profile", profile, self.n_steps, "step")[:, None]
        return Draw(steps, homes, cells, cells)

    def realise(self, tickets: Tickets) -> Draw:
        noise = Noise.of(tickets)
        steps = self._table(noise, self._base.steps, tables.Steps._fields)
        homes = self._table(noise, self._base.homes, tables.Homes._fields)
        if "battery" in self._processes:
            charge = homes[:, tables.INITIAL_CHARGE]
            np.minimum(charge, homes[:, tables.BATTERY], out=charge)
        return Draw(steps, homes, self._cells(noise), self._expected)

    def _table(self, noise: Noise, base: Floats, names: tuple[str, ...]) -> Floats:
        random = [name for name in names if name in self._processes]
        table = np.repeat(base, len(noise.keys), axis=0) if random else base
        for name in random:
            table[:, names.index(name)] = self._drawn(name, noise, base.shape[2])
        return table

    def _cells(self, noise: Noise) -> Floats:
        if not {"taste", "sunshine"} & self._processes.keys():
            return self._base.cells
        cells = np.repeat(self._base.cells, len(noise.keys), axis=0)
        if "taste" in self._processes:
            tastes = self._drawn("taste", noise.repeated(self.n_homes), self.n_steps)
            cells[:, tables.PEAK] *= tastes.reshape(-1, self.n_homes, self.n_steps).transpose(
                0, 2, 1
            )
        if "sunshine" in self._processes:
            cells[:, tables.ROOFTOP_SOLAR] *= self._drawn("sunshine", noise, self.n_steps)[
                ..., None
            ]
        return cells

    @cached_property
    def _expected(self) -> Floats:
        expected, noise = self._base.cells, Noise.of(first_tickets("train", 1024))
        for name, field in (("taste", tables.PEAK), ("sunshine", tables.ROOFTOP_SOLAR)):
            if name in self._processes:
                expected = expected.copy()
                expected[:, field] *= self._drawn(name, noise, self.n_steps).mean(axis=0)[:, None]
        return expected

    def _drawn(self, name: str, noise: Noise, length: int) -> Floats:
        values = self._processes[name].sample(noise.part(name), length, self.steps_per_day)
        least = {"spot_price": -1e30, "unit_cost": -1e30, "taste": 1e-30}.get(name, 0.0)
        if not (values.min() >= least and values.max() <= 1e30):
            bad = values[~((values >= least) & (values <= 1e30))][0]
            raise InputError(
                f"The process for {name} drew {bad:g}, outside [{least:g}, 1e30]. "
                "Change its parameters, or clip what it returns."
            )
        return values
