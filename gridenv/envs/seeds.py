"""`Seeds`: which episode each env of a batch plays next."""

import secrets
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridenv.arrays import Integers
from gridenv.model.checks import whole
from gridenv.model.copies import map_arrays, private_copy
from gridenv.scenarios.noise import EpisodeIds, Keys

UNKNOWN_SEED = -1  # as Gymnasium has it, once a generator is assigned


class Seeds:
    """Each env's seed, and how many episodes it has begun since.

    An env without a seed gets one only when it is needed, so that copies made before then differ.

    Attributes:
        consecutive: Whether an env's next episode takes the batch's next seed, not its next count.
        generator: If set, it draws a seed for every episode.
    """

    def __init__(self, size: int, consecutive: bool) -> None:
        self.consecutive = consecutive
        self.generator: np.random.Generator | None = None
        self._given = [UNKNOWN_SEED] * size
        self._counts = np.zeros(size, dtype=np.uint64)
        self._keys = np.zeros(size, dtype=np.uint64)
        self._all_given = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(map_arrays(state, private_copy))

    def restart(self, seeds: Sequence[int | None]) -> bool:
        """Give these envs their seeds, leaving those with None. Returns whether any had one."""
        given = {row: whole("seed", seed, 0) for row, seed in enumerate(seeds) if seed is not None}
        for row, seed in given.items():
            self._given[row] = seed
            self._keys[row] = seed % 2**64
            self._counts[row] = 0
            self.generator = None
        return bool(given)

    def given(self) -> list[int]:
        """The seeds that replay each env's episodes."""
        if self.generator is not None:
            return [UNKNOWN_SEED] * len(self._given)
        self._fill()
        return list(self._given)

    def draw_from(self, generator: np.random.Generator) -> None:
        self.generator = generator
        self._given = [UNKNOWN_SEED] * len(self._given)
        self._all_given = False

    def take(self, split: str, rows: Integers | slice) -> EpisodeIds:
        """The next episode of each of these envs."""
        if self.generator is not None:
            count = len(self._keys[rows])
            keys = self.generator.integers(2**63, size=count, dtype=np.uint64)
            return EpisodeIds(split, keys, np.zeros(count, dtype=np.uint64))
        self._fill()
        ids = self._ids(split, self._keys[rows], self._counts[rows].copy())
        self._counts[rows] += 1
        return ids

    def take_ahead(self, split: str, most: int) -> EpisodeIds:
        """A lone env's next episodes: as many as it has played, from one up to `most`."""
        if self.generator is not None:
            return self.take(split, slice(None))
        self._fill()
        done = int(self._counts[0])
        count = max(min(done, most), 1)
        self._counts[0] = done + count
        counts = np.arange(done, done + count, dtype=np.uint64)
        return self._ids(split, self._keys.repeat(count), counts)

    def put_back(self, count: int) -> None:
        """Undo the taking of a lone env's last `count` episodes."""
        self._counts -= np.uint64(count)

    def _ids(self, split: str, keys: Keys, counts: Keys) -> EpisodeIds:
        if self.consecutive:
            return EpisodeIds(
                split, keys + counts * np.uint64(len(self._keys)), np.zeros_like(counts)
            )
        return EpisodeIds(split, keys, counts)

    def _fill(self) -> None:
        if self._all_given:
            return
        if UNKNOWN_SEED in self._given:
            first = secrets.randbits(62)
            missing = enumerate(seed == UNKNOWN_SEED for seed in self._given)
            self.restart([first + row if absent else None for row, absent in missing])
        self._all_given = True


class Coverage:
    """Warns, once, if a batch repeats an episode of a finite split before playing them all."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._unplayed = set(range(count))

    def record(self, ids: EpisodeIds) -> None:
        if not self._unplayed:
            return
        # A finite split other than "train" is played in order, from the seed on.
        count = np.uint64(self._count)
        places = ((ids.seeds % count + ids.counts) % count).tolist()
        fresh = self._unplayed.intersection(places)
        self._unplayed -= fresh
        if self._unplayed and len(fresh) < len(places):
            played = self._count - len(self._unplayed)
            self._unplayed.clear()
            warnings.warn(
                f"This batch is repeating episodes, with only {played} of the {self._count} in the "
                f"{ids.split} split begun, so a mean over them will not stand for the split. "
                "To play each once, make the batch with consecutive_seeds=True and give one seed.",
                stacklevel=5,
            )
