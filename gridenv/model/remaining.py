"""The problem that is left partway through an episode, as it is known then."""

from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.model.device_tables import BLANK
from gridenv.model.feeder import feeders_during
from gridenv.model.store import STAY
from gridenv.model.tables import CELL, HOME, UNLIMITED, DeviceTables, Tables


class Reached(NamedTuple):
    """Where an episode stands before step t."""

    t: int
    level: Floats  # y [n]
    budget: Floats  # [n]
    store_levels: Floats  # [slot, n]


def remaining(
    tables: Tables, expected: Floats, reached: Reached, steps: Floats, to_come: DeviceTables | None
) -> Tables:
    """The present as it is, and later steps as expected. Nothing else of `tables` is read.

    Args:
        expected: The cells as homes expect them.
        steps: The `Steps` table from t on. It may end before the episode does.
        to_come: An episode's devices, whose stays after t stand for those that have not begun.
    """
    t, length = reached.t, steps.shape[1]
    homes, cells = tables.homes.copy(), expected[:, t:].copy()
    homes[HOME.initial_level], homes[HOME.budget] = reached.level, reached.budget
    cells[:, 0] = tables.cells[:, t]
    if length < cells.shape[1]:  # budgets are cut to the window's share
        share = cells[CELL.scale, :length].sum(axis=0) / cells[CELL.scale].sum(axis=0)
        homes[HOME.budget] *= np.where(reached.budget < UNLIMITED, share, 1)
    devices = tables.devices and _remaining_devices(tables.devices, reached, length, to_come)
    feeders = feeders_during(tables.feeders, t, t + length)
    return Tables(steps, homes, np.ascontiguousarray(cells[:, :length]), feeders, devices)


def last_deadline(devices: DeviceTables | None, t: int) -> int:
    """The latest step by which a store that is there in step t is due, or 0."""
    if devices is None:
        return 0
    start, stop = devices.entries[:, STAY.start], devices.entries[:, STAY.stop]
    is_due = (start <= t) & (devices.entries[:, STAY.has_deadline] > 0)
    return int(stop[is_due].max(initial=0))


def _remaining_devices(
    devices: DeviceTables, reached: Reached, length: int, to_come: DeviceTables | None
) -> DeviceTables:
    t, entries = reached.t, devices.entries
    is_there = (entries[:, STAY.start] <= t) & (t < entries[:, STAY.stop])
    known = np.where(is_there[:, None], entries, BLANK[:, None])
    known[:, STAY.initial] = np.where(is_there, reached.store_levels, 0.0)
    series = devices.expected[:, t : t + length].copy()
    series[:, 0] = devices.series[:, t]
    comes = np.zeros_like(is_there)
    if to_come is not None:
        start, stop = to_come.entries[:, STAY.start], to_come.entries[:, STAY.stop]
        ends_in_time = (stop <= t + length) | (to_come.entries[:, STAY.has_deadline] == 0)
        has_been = (entries[:, STAY.start] <= t) & (entries[:, STAY.start] < entries[:, STAY.stop])
        comes = ~has_been & (t < start) & (start < np.minimum(stop, t + length)) & ends_in_time
        known = np.where(comes[:, None], to_come.entries, known)
    known[:, STAY.due_price] *= known[:, STAY.stop] <= t + length
    known[:, [STAY.start, STAY.stop]] = np.clip(known[:, [STAY.start, STAY.stop]] - t, 0, length)
    # A series may depend on its entry's own parameters, so it is hidden with them.
    for slot, field in np.argwhere(devices.series_of >= 0):
        index = devices.series_of[slot, field]
        series[index][:, ~is_there[slot]] = BLANK[field]
        if to_come is not None:
            series[index][:, comes[slot]] = to_come.expected[index, t : t + length][:, comes[slot]]
    return devices._replace(entries=known, series=series, expected=series, drawn=np.zeros(0))
