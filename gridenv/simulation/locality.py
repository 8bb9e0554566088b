"""Keeps what a large batch reads in the processor's cache. Waiting for memory would otherwise take
longer than the step itself."""

from typing import Any

from gridenv.arrays import Booleans
from gridenv.compiled.alignment import PER_LINE
from gridenv.compiled.jit import disjoint, inline, kernel, noinline, wide
from gridenv.compiled.rows import Row, entry_length, prefetch, row
from gridenv.model.store import ENTRY_FIELDS, DeviceRows
from gridenv.model.tables import Cells, DeviceTables
from gridenv.simulation.episode_rows import entry_of
from gridenv.simulation.episodes import Episodes

_LONGEST = 256  # numbers. The processor follows a longer stretch by itself
_STEPS_FORESEEN = 4  # that a reactive store looks at, with an outlook of one step
_CELL_FIELDS = len(Cells._fields)


@kernel
def find_varying(devices: DeviceTables, varying: Booleans) -> None:
    """Mark [slot · field] the rows of the entries that differ between a batch's episodes."""
    n, first = devices.entries.shape[3], entry_of(devices.entries, 0)
    for k in range(len(varying)):
        varying[k] = False
    for e in range(1, len(devices.entries)):
        own = entry_of(devices.entries, e)
        for k in range(len(varying)):
            differences = 0
            for j in range(k * n, k * n + (0 if varying[k] else n)):
                differences += own[j] != first[j]
            varying[k] |= differences > 0


@inline
def with_entries_in(
    scratch: Row, devices: DeviceRows | None, varying: Booleans, is_first: bool, is_alone: bool
) -> DeviceRows | None:
    """Each episode's entries take the place of the last one's, so shared rows are read once."""
    if devices is None:
        return None
    slots, n, horizon, entries, series, expected, series_of, device_of = devices
    for k in range(0 if is_alone else slots * ENTRY_FIELDS):
        if is_first or varying[k]:
            _copy(row(entries, k * n), row(scratch, k * n), n)
    entries = entries if is_alone else scratch
    return DeviceRows(slots, n, horizon, entries, series, expected, series_of, device_of)


@noinline
@disjoint
@wide
def _copy(source: Row, into: Row, n: int) -> None:
    for i in range(n):
        into[i] = source[i]


@inline
def prefetch_step(episodes: Episodes, k: int, t: int, varying: Booleans) -> None:
    """Start to load what step t of episode k, and the observation after it, will read."""
    _, _, horizon, n = episodes.cells.shape
    _prefetch_rows(entry_of(episodes.signals, k), episodes.signals.shape[1], horizon, 1, t + 1, 1)
    if len(episodes.steps) > 1:
        _prefetch_rows(entry_of(episodes.steps, k), episodes.steps.shape[1], horizon, 1, t, 1)
    if len(episodes.cells) > 1:
        _prefetch_rows(entry_of(episodes.cells, k), _CELL_FIELDS, horizon, n, t, 2)
    _prefetch_devices(episodes.devices, k, t, varying)


@inline
def _prefetch_devices(devices: DeviceTables | None, k: int, t: int, varying: Booleans) -> None:
    if devices is None:
        return
    _, count, horizon, n = devices.series.shape
    for field in range(len(varying)):
        if varying[field]:
            _prefetch_rows(row(entry_of(devices.entries, k), field * n), 1, 1, n, 0, 1)
    if len(devices.series) > 1:
        _prefetch_rows(entry_of(devices.series, k), count, horizon, n, t, 2)


@inline
def prefetch_expected(devices: DeviceTables | None, k: int, t: int) -> None:
    """Likewise the series that stores look ahead at."""
    if devices is None:
        return
    episodes, count, horizon, n = devices.expected.shape
    if episodes > 1:
        _prefetch_rows(entry_of(devices.expected, k), count, horizon, n, t + 1, _STEPS_FORESEEN)


@inline
def prefetch_entry(array: Any, e: int) -> None:
    """Start to load an episode's entry."""
    _prefetch_rows(entry_of(array, e), 1, 1, entry_length(array), 0, 1)


@noinline
def _prefetch_rows(table: Row, fields: int, horizon: int, n: int, t: int, steps: int) -> None:
    """So many steps from t on, of a table [fields, T, n]."""
    length = min(min(steps, horizon - t) * n, _LONGEST)
    for field in range(fields):
        first = (field * horizon + t) * n
        for line in range((length + PER_LINE - 1) // PER_LINE):
            prefetch(table, first + line * PER_LINE)
