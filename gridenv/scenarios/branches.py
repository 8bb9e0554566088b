"""Episodes that share an episode's past, and draw one of its steps afresh.

In a built-in process, a step's value follows from the random numbers of that step and earlier ones.
So changing one step's numbers draws that step given all that came before it.
"""

import math

import numpy as np
from scipy.special import ndtri

from gridenv.arrays import Floats, Integers
from gridenv.devices import ElectricVehicle, HeatPump
from gridenv.scenarios.noise import EpisodeIds, Keys, Noise
from gridenv.scenarios.process import Custom, Process
from gridenv.scenarios.scenario import Scenario
from gridenv.scenarios.synthetic import RandomScenario
from gridenv.simulation.episodes import Episodes


def why_no_branches(scenario: Scenario) -> str | None:
    """What keeps a step from being drawn afresh, or None."""
    if type(scenario) is not RandomScenario:
        return "its episodes are not drawn from processes, so what they might have been is unknown"
    if not all(map(_is_built_in, scenario.processes)):
        return "it draws from a function of your own, which cannot be continued from a given past"
    devices = scenario.equipment.devices
    for one in scenario.equipment.random:
        if one.by_step and type(devices[one.device]) not in (ElectricVehicle, HeatPump):
            return "a device of your own has a random series, and may show its later steps early"
    return None


def _is_built_in(process: Process) -> bool:
    kinds = (type(part) for part in process._parts())
    return all(kind is not Custom and kind.__module__.startswith("gridenv.") for kind in kinds)


def branches(scenario: RandomScenario, ids: EpisodeIds, step: int, count: int) -> Episodes:
    """`count` for each episode, side by side. Their steps after `step` mean nothing.

    `count` is a power of two.
    """
    keys = Noise.of(ids).keys
    noise = _Branches(keys.repeat(count), np.tile(np.arange(count), len(keys)), count, step)
    return scenario.episodes_of(scenario.drawn_from(noise), len(noise.keys))


class _Branches(Noise):
    """Each fresh number is uniform, and an episode's branches spread theirs evenly."""

    def __init__(self, keys: Keys, branch: Integers, count: int, step: int) -> None:
        super().__init__(keys)
        self._branch, self._count, self._step = branch, count, step

    def at_start(self) -> Noise:
        return Noise(self.keys)

    def part(self, name: str) -> Noise:
        return _Branches(super().part(name).keys, self._branch, self._count, self._step)

    def repeated(self, times: int) -> Noise:
        keys = super().repeated(times).keys
        return _Branches(keys, self._branch.repeat(times), self._count, self._step)

    def _fresh(self) -> Floats:
        shift, order = Noise(self.keys).part(f"branches of {self._step}").uniform(2).T
        stride = 2 * np.floor(order * self._count) + 1  # odd, so that it visits every stratum
        return np.asarray((shift + stride * self._branch / self._count) % 1)

    def uniform(self, length: int) -> Floats:
        draws = super().uniform(length)
        draws[:, self._step] = self._fresh()
        return draws

    def normal(self, length: int, persistence: float = 0.0) -> Floats:
        draws = super().normal(length, persistence)
        news = math.sqrt(1 - persistence**2) * ndtri(np.maximum(self._fresh(), 1e-17))
        draws[:, self._step] = persistence * draws[:, self._step - 1] + news
        return draws
