"""`View`: what every env over a batch shares, whichever library's API it speaks."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from gridenv.arrays import Floats
from gridenv.envs.options import HasOptions
from gridenv.errors import InputError
from gridenv.model.copies import kernel_ready
from gridenv.simulation.step import Outcome

# Minari's DataCollector needs a reset's info to have the keys of a step's.
INFO_KEYS = Outcome._fields[1:]  # all but the reward
RESET_INFO: dict[str, Any] = dict.fromkeys(INFO_KEYS, 0.0)


def readings_of(readings: dict[str, Floats], row: int) -> dict[str, Any]:
    """One env's part of `Batch.readings`."""
    return {name: one[row] if one.ndim > 1 else float(one[row]) for name, one in readings.items()}


class View(HasOptions):
    """Ties Gymnasium's `np_random` to the episodes, and makes copies independent."""

    _seeded_generator: np.random.Generator | None = None

    @property
    def np_random_seed(self) -> Any:
        """The seed with which `reset` replays the episodes, or −1 once `np_random` is assigned.

        For a batch whose seeds do not run `seed + i`, it is a tuple with one for each env.
        """
        seeds = self.batch.seeds.given()
        in_a_row = seeds == list(range(seeds[0], seeds[0] + len(seeds)))
        return seeds[0] if in_a_row or self.batch.seeds.generator is not None else tuple(seeds)

    @property
    def np_random(self) -> np.random.Generator:
        """Assign a generator, and it draws each episode's seed until `reset` is given one."""
        if self.batch.seeds.generator is not None:
            return self.batch.seeds.generator
        if self._seeded_generator is None:
            self._seeded_generator = np.random.default_rng(self.np_random_seed)
        return self._seeded_generator

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        if not isinstance(generator, np.random.Generator):
            raise InputError(
                f"np_random is {generator!r:.60}. Give a numpy.random.Generator, or seed the env."
            )
        self.batch.draw_from(generator)

    _np_random: Any = np_random  # Gymnasium's checker reads it by this name

    def _restart(self, seeds: Sequence[int | None]) -> None:
        self.batch.seed(seeds)
        if any(seed is not None for seed in seeds):
            self._seeded_generator = None

    def __copy__(self) -> Self:
        # Sharing the batch, each copy would move the other's episode on.
        return copy.deepcopy(self, {id(self.scenario): self.scenario})

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            is_array = type(value) in (np.ndarray, np.memmap)
            vars(self)[name] = kernel_ready(value) if is_array else value
