"""`RandomScenario`: a problem some of whose fields are drawn from processes."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats
from gridenv.compiled.alignment import aligned_empty
from gridenv.compiled.threads import copy_in_shares
from gridenv.errors import InputError, warn_of, without_doubts
from gridenv.model.checks import Domain, check_drawn, choice, numbers, one_each
from gridenv.model.copies import map_arrays, private_copy
from gridenv.model.device import Device, is_random
from gridenv.model.doubts import doubts_of_cells
from gridenv.model.feeder import Feeder
from gridenv.model.fields import BY_HOME, BY_STEP, FIELDS
from gridenv.model.problem import Problem
from gridenv.model.tables import CELL, HOME, STEP
from gridenv.scenarios.calibration import Draw
from gridenv.scenarios.equipment import Equipment, sample_noise, step_hours_of
from gridenv.scenarios.noise import EpisodeIds, Noise, first_episodes
from gridenv.scenarios.process import Process, Source, as_process, doubts_of_direction
from gridenv.scenarios.scenario import Scenario

RANDOM_FIELDS = ("supply", "spot_price", "unit_cost", "export_price", "demand", "battery")
_DRAWN_DOMAINS: dict[str, Domain] = {name: FIELDS[name].domain for name in BY_STEP}
_DRAWN_DOMAINS["taste"] = "positive"
_SAMPLE = 1024  # training episodes, whose mean homes plan on
# A field, the random one that it may not exceed, and what to do about that.
_CAPPED = {
    "export_price": (
        "spot_price",
        "Otherwise buying to sell again would earn without limit. Lower it, or accept this by "
        "giving it as a process: Noisy(price, variation=0).",
    ),
    "initial_charge": ("battery", "Lower it, or add it to the battery's process."),
}


class RandomScenario(Scenario):
    """A scenario that draws its episodes at random. It takes `Problem`'s fields.

    `supply`, `spot_price`, `unit_cost`, `export_price`, `demand` and `battery` may each be a
    process, or a `function(rng, length)`.

    Budgets and batteries are known from an episode's start. The rest is revealed step by step,
    and a car when it plugs in. The export price is capped at the spot price, and the initial charge
    at the battery. A warning says so if that lowers a fixed one.

    Args:
        homes, steps: The size of an episode.
        profile: [T]. Multiplies every home's demand at any price, as a daily rhythm does.
        taste: Multiplies the utility, drawn for each home and step. Homes plan on its mean.
        sunshine: Multiplies `rooftop_solar`, drawn once for all homes. Homes plan on its mean.
        steps_per_day, step_hours: Give either. A step is an hour by default.
        start_hour: The time of day at which episodes start.
        devices: Any parameter but `home` may be a process or a function too.
    """

    def __init__(
        self,
        *,
        homes: int,
        steps: int,
        name: str = "random",
        steps_per_day: int | None = None,
        shortage_penalty: float | None = None,
        profile: ArrayLike = 1.0,
        taste: Source | None = None,
        sunshine: Source | None = None,
        step_hours: float | None = None,
        start_hour: float = 0.0,
        devices: Sequence[Device] = (),
        feeders: Sequence[Feeder] = (),
        **fields: Any,
    ) -> None:
        step_hours, steps_per_day = step_hours_of(step_hours, steps_per_day)
        super().__init__(name, homes, steps, steps_per_day, shortage_penalty, start_hour)
        self.equipment = Equipment(devices, feeders, self.n_homes, self.n_steps, step_hours)
        self._processes: dict[str, Process] = {}
        for field, given in fields.items():
            choice("field", field, [*FIELDS, "storage_cost", "utility"])
            if is_random(given):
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
        self.realise(first_episodes("train", 2))  # a bad process fails here, not in training
        with suppress(InputError):  # a rare bad draw is refused only in its own episode
            warn_of(self._doubts(fields))

    def _doubts(self, fields: dict[str, Any]) -> Iterator[str]:
        yield from doubts_of_cells(fields, self.n_homes, self.n_steps)
        for name, process in self._processes.items():
            each = "home" if name in BY_HOME else "step"
            yield from doubts_of_direction(name, process, each)
        for name, (cap, fix) in _CAPPED.items():
            if cap in self._processes and name in fields.keys() - self._processes.keys():
                given = getattr(self._base, FIELDS[name].table)[0, FIELDS[name].row]
                is_lowered = self._drawn(cap, sample_noise(len(given)), len(given)) < given
                if is_lowered.any():
                    yield (
                        f"{name} is lowered to the {cap} wherever that is drawn below it, which "
                        f"happens in {is_lowered.any(axis=1).sum()} of {len(is_lowered)} sampled "
                        f"episodes. {fix}"
                    )
        yield from self.equipment.doubts_of_draws(self.clock)

    @without_doubts()
    def _fixed_part(self, fields: dict[str, Any], profile: Floats) -> Draw:
        """The tables, with a stand-in for each random field."""
        fixed: dict[str, Any] = {"demand": np.inf, **fields}
        fixed |= dict.fromkeys(fields.keys() & self._processes, 1e30)
        if "export_price" in self._processes:
            fixed["export_price"] = -1e30
        supply, demand = (numbers(key, fixed[key], "limit") for key in ("supply", "demand"))
        fixed["supply"] = one_each("supply", supply, self.n_steps, "step")
        fixed["demand"] = one_each("demand", demand, self.n_homes, "home")
        problem = Problem(
            **fixed, feeders=self.equipment.feeders, step_hours=self.equipment.step_hours
        )
        steps, homes, cells, feeders, _ = map_arrays(problem.tables, lambda table: table[None])
        cells[:, CELL.scale] *= one_each("profile", profile, self.n_steps, "step")[:, None]
        return Draw(steps, homes, cells, cells, feeders=feeders)

    def realise(self, ids: EpisodeIds) -> Draw:
        return self.drawn_from(Noise.of(ids))

    @property
    def processes(self) -> list[Process]:
        """All that it draws from, its devices' too."""
        devices = self.equipment.devices
        of_devices = (getattr(devices[one.device], one.name) for one in self.equipment.random)
        return [*self._processes.values(), *map(as_process, of_devices)]

    def drawn_from(self, noise: Noise) -> Draw:
        steps, homes = self._table(noise, "steps"), self._table(noise.at_start(), "homes")
        if "battery" in self._processes:
            level = homes[:, HOME.initial_level]
            np.minimum(level, homes[:, HOME.capacity], out=level)
        if {"spot_price", "export_price"} & self._processes.keys():
            export_price = steps[:, STEP.export_price]
            np.minimum(export_price, steps[:, STEP.spot_price], out=export_price)
        devices = None
        if self.equipment.slots:
            drawn = self.equipment.draw(noise, self.clock, {})
            devices = self.equipment.tables(drawn, self._expected_parameters(drawn))
        return Draw(
            steps, homes, self._cells(noise), self._expected, None, self._base.feeders, devices
        )

    def _table(self, noise: Noise, table: str) -> Floats:
        base: Floats = getattr(self._base, table)
        random = [
            name
            for name in RANDOM_FIELDS
            if name in self._processes and FIELDS[name].table == table
        ]
        drawn = np.repeat(base, len(noise.keys), axis=0) if random else base
        for name in random:
            drawn[:, FIELDS[name].row] = self._drawn(name, noise, base.shape[2])
        return drawn

    def _cells(self, noise: Noise) -> Floats:
        if not {"taste", "sunshine"} & self._processes.keys():
            return self._base.cells
        cells = aligned_empty(len(noise.keys), *self._base.cells.shape[1:])
        copy_in_shares(self._base.cells, cells)
        if "taste" in self._processes:
            tastes = self._drawn("taste", noise.repeated(self.n_homes), self.n_steps)
            cells[:, CELL.peak] *= tastes.reshape(-1, self.n_homes, self.n_steps).transpose(0, 2, 1)
        if "sunshine" in self._processes:
            cells[:, CELL.rooftop_solar] *= self._drawn("sunshine", noise, self.n_steps)[..., None]
        return cells

    @cached_property
    def _expected(self) -> Floats:
        expected, noise = self._base.cells, Noise.of(first_episodes("train", _SAMPLE))
        for name, field in (("taste", CELL.peak), ("sunshine", CELL.rooftop_solar)):
            if name in self._processes:
                expected = expected.copy()
                expected[:, field] *= self._drawn(name, noise, self.n_steps).mean(axis=0)[:, None]
        return expected

    def _expected_parameters(self, drawn: Floats) -> Floats:
        """Homes see the first step before they plan, so they expect a cold start to last."""
        expected = drawn.copy()
        for one in self.equipment.random:
            if one.by_step:
                sample = self._sampled_parameters[:, one.place]
                mean = sample.mean(axis=0)
                start = sample[:, 0] - mean[0]
                slope = start @ (sample - mean) / (start @ start or 1.0)
                fitted = mean + slope * (drawn[:, one.place][:, :1] - mean[0])
                expected[:, one.place] = np.clip(fitted, sample.min(), sample.max())
        return expected

    @cached_property
    def _sampled_parameters(self) -> Floats:
        return self.equipment.draw(Noise.of(first_episodes("train", _SAMPLE)), self.clock, {})

    def _drawn(self, name: str, noise: Noise, length: int) -> Floats:
        values = self._processes[name].sample(noise.part(name), length, self.clock)
        check_drawn(name, values, _DRAWN_DOMAINS.get(name, "non-negative"))
        return values
