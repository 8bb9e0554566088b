"""Random numbers that depend only on which episode asks for them.

An episode is a pure function of its id, so a batch draws all its episodes in one call and
still agrees with single envs. The generator is SplitMix64, used as a counter.
"""

import functools
import math
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridenv.arrays import Floats, Integers
from gridenv.compiled.jit import inline, kernel
from gridenv.compiled.rows import row
from gridenv.compiled.threads import in_shares

Keys = NDArray[np.uint64]

SPLITS = ("train", "validation", "test", "stress")
_DRAWS_PER_THREAD = 10_000
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class EpisodeIds(NamedTuple):
    """Names episodes: each is the `count`-th after `reset(seed=seed)`, in one split."""

    split: str
    seeds: Keys
    counts: Keys


def first_episodes(split: str, count: int, seed: int = 0) -> EpisodeIds:
    """The episodes that `reset(seed=seed)`, `reset(seed=seed + 1)` and so on start."""
    seeds = np.arange(count, dtype=np.uint64) + np.uint64(seed % 2**64)
    return EpisodeIds(split, seeds, np.zeros(count, dtype=np.uint64))


class DayIds(NamedTuple):
    """Names days of seasons.

    Attributes:
        days: Each one's place in its season, from 0.
        trials: 0 for the day that is played. Any other number names another day like it on the same
            street, for tuning. Data gives those from its training split.
    """

    seasons: EpisodeIds
    length: int  # of a season, in days
    days: Integers
    trials: Integers

    @classmethod
    def first_of(cls, seasons: EpisodeIds, length: int = 1) -> "DayIds":
        return cls(seasons, length, *np.zeros((2, len(seasons.seeds)), np.int64))

    def part(self, rows: slice | Integers) -> "DayIds":
        split, seeds, counts = self.seasons
        seasons = EpisodeIds(split, seeds[rows], counts[rows])
        return DayIds(seasons, self.length, self.days[rows], self.trials[rows])

    def noise(self) -> "Noise":
        """The source of what is drawn afresh each day."""
        numbers = (self.days + (self.trials << 32)).astype(np.uint64)
        return Noise(_mix_all(Noise.of(self.seasons).part("days").keys + numbers, _GOLDEN))

    def episodes(self) -> EpisodeIds:
        """For a scenario that is one street: a season plays `length` of its episodes in a row."""
        if self.trials.any():
            return EpisodeIds("train", self.noise().keys, np.zeros_like(self.seasons.counts))
        split, seeds, counts = self.seasons
        length = np.uint64(self.length)
        return EpisodeIds(split, seeds * length + self.days.astype(np.uint64), counts * length)


class Noise:
    """Independent draws for each of a batch of episodes."""

    def __init__(self, keys: Keys) -> None:
        self.keys = keys

    @classmethod
    def of(cls, ids: EpisodeIds) -> "Noise":
        # The split fills a key's top two bits, so training can never draw a test episode.
        keys = _mix_all(_mix_all(ids.seeds, _GOLDEN) + ids.counts, _GOLDEN)
        return cls(keys >> np.uint64(2) | np.uint64(SPLITS.index(ids.split) << 62))

    def part(self, name: str) -> "Noise":
        """An independent source. Naming it keeps it the same when other parts come and go."""
        return Noise(_mix_all(self.keys, np.uint64(zlib.crc32(name.encode()))))

    def at_start(self) -> "Noise":
        """The source of what is drawn for each home or entry, and not step by step."""
        return self

    def repeated(self, times: int) -> "Noise":
        """`times` independent sources for each episode, side by side."""
        spread = np.add.outer(self.keys, np.arange(times, dtype=np.uint64))
        return Noise(_mix_all(spread.ravel(), _GOLDEN))

    def uniform(self, length: int) -> Floats:
        """[B, length] in [0, 1)."""
        draws = np.empty((len(self.keys), length))
        _fill_uniform(self.keys, draws)
        return draws

    def normal(self, length: int, persistence: float = 0.0) -> Floats:
        """[B, length] of a stationary AR(1) process with unit variance."""
        draws = np.empty((len(self.keys), length))
        fill = functools.partial(_fill_normal, self.keys, persistence, draws)
        in_shares(fill, len(draws), max(_DRAWS_PER_THREAD // length, 1))
        return draws


@inline
def _mix(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


@inline
def _uniform(key: np.uint64, index: int) -> float:
    return float(np.int64(_mix(key + np.uint64(index + 1) * _GOLDEN) >> np.uint64(11))) * 2.0**-53


def _mix_all(keys: Keys, salt: np.uint64) -> Keys:
    mixed = keys ^ salt
    _mix_in_place(mixed)
    return mixed


@kernel
def _mix_in_place(keys: Keys) -> None:
    for e in range(len(keys)):
        keys[e] = _mix(keys[e])


@kernel
def _fill_uniform(keys: Keys, draws: Floats) -> None:
    for e in range(len(keys)):
        for k in range(draws.shape[1]):
            draws[e, k] = _uniform(keys[e], k)


@kernel
def _fill_normal(keys: Keys, persistence: float, draws: Floats, start: int, stop: int) -> None:
    """By Marsaglia's polar method. A first pass finds the points inside the unit circle, so that
    no logarithm waits for a branch that cannot be foreseen."""
    fresh, length = math.sqrt(1.0 - persistence * persistence), draws.shape[1]
    for e in range(start, stop):
        out, key = row(draws, e * length), keys[e]
        used, filled, last = 0, 0, 0.0
        while filled < length:
            u, last = 2.0 * _uniform(key, used) - 1.0, 2.0 * _uniform(key, used + 1) - 1.0
            used, radius = used + 2, u * u + last * last
            out[min(filled + 1, length - 1)], out[filled] = last, u
            filled += 2 * ((radius > 0.0) & (radius < 1.0))
        for k in range(0, length, 2):
            u, v = out[k], out[k + 1] if k + 1 < length else last
            radius = u * u + v * v
            stretch = math.sqrt(-2.0 * math.log(radius) / radius)
            out[min(k + 1, length - 1)], out[k] = v * stretch, u * stretch
        for k in range(1, length if persistence else 0):
            out[k] = persistence * out[k - 1] + fresh * out[k]
