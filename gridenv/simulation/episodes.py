"""`Episodes`: a batch of them, as the kernel reads it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.model.tables import DeviceTables, Tables


class Episodes(NamedTuple):
    """Each array has one entry for each episode, or a single entry that all of them share."""

    steps: Floats  # these five are the fields of `Tables`
    homes: Floats
    cells: Floats
    feeders: Floats
    devices: DeviceTables | None
    expected: Floats  # the cells as homes expect them before their step comes
    pooled: Floats  # row t is one curve for all expected steps after t
    signals: Floats  # [B, signal, T]; never shared
    windows: Floats  # `window_means` of the signals' typical course

    @property
    def size(self) -> int:
        return len(self.signals)

    @property
    def typical(self) -> Floats:
        """[B or 1, signal, T]."""
        return self.windows[..., 0].transpose(0, 2, 1)

    def tables(self, episode: int) -> Tables:
        return tables_of(self, episode)

    def part(self, start: int, stop: int) -> "Episodes":
        def cut(array: Any) -> Any:
            return array if len(array) == 1 else array[start:stop]

        devices = self.devices and DeviceTables._make(map(cut, self.devices))
        return Episodes._make(
            [*map(cut, self[:_DEVICES]), devices, *map(cut, self[_DEVICES + 1 :])]
        )

    def replaced(self, rows: Integers, fresh: "Episodes") -> "Episodes":
        """A copy in which these rows hold the fresh episodes."""

        def merge(old: Any, new: Any) -> Any:
            if old is new:
                return old
            merged = np.repeat(old, self.size // len(old), axis=0)
            merged[rows] = new
            return merged

        replaced: Episodes = _paired(self, fresh, merge)
        return replaced


_DEVICES = Episodes._fields.index("devices")


def tables_of(batch: Any, episode: int) -> Tables:
    """One episode's tables, from anything that has their fields with a leading axis of episodes."""

    def entry(array: Any) -> Any:
        return array[episode % len(array)]

    devices = batch.devices and DeviceTables._make(map(entry, batch.devices))
    return Tables(
        entry(batch.steps), entry(batch.homes), entry(batch.cells), entry(batch.feeders), devices
    )


def _paired(old: Any, new: Any, merge: Callable[[Any, Any], Any]) -> Any:
    if isinstance(old, tuple):
        return type(old)(*(_paired(*pair, merge) for pair in zip(old, new, strict=True)))
    return merge(old, new)
