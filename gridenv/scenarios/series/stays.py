"""Cuts charging stays into episodes, as the entries of one `ElectricVehicle`."""

from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.model.limits import check_store_size


class Entries(NamedTuple):
    """An owner has as many entries as it has stays in its busiest episode. Spare ones are empty."""

    owner: Integers  # [entry]
    arrival: Floats  # [episode, entry], as are the next two
    departure: Floats
    energy: Floats
    steps_inside: Integers  # [stay]: how many of its steps lie in episodes
    parts: Integers  # [stay]: how many episodes it touches


def cut_stays(
    first: Integers, stop: Integers, energy: Floats, owner: Integers, rows: Integers
) -> Entries:
    """Stays in order of arrival, each from step `first` up to `stop` of the timeline of `rows`.

    A stay that crosses an episode's edge is split there, and its energy in proportion to its steps.
    """
    episodes, steps = rows.shape
    earliest = np.searchsorted(rows[:, -1], first)
    parts = np.maximum(np.searchsorted(rows[:, 0], stop) - earliest, 0)
    stay = np.repeat(np.arange(len(first)), parts)
    episode = earliest[stay] + _rank(stay)
    arrival, departure = (
        np.clip(edge[stay] - rows[episode, 0], 0, steps) for edge in (first, stop)
    )

    # Entries fill in order of arrival, so that the one a car takes says nothing of later cars.
    rank = _rank(owner[stay] * episodes + episode)
    counts = np.zeros(owner.max() + 1, np.int64)
    np.maximum.at(counts, owner[stay], rank + 1)
    check_store_size(int(counts.max()), len(counts), steps)
    entry = (np.cumsum(counts) - counts)[owner[stay]] + rank
    tables = np.zeros((3, episodes, counts.sum()))
    share = (departure - arrival) / (stop - first)[stay]
    tables[:, episode, entry] = arrival, departure, energy[stay] * share
    return Entries(
        np.repeat(np.arange(len(counts)), counts),
        tables[0],
        tables[1],
        tables[2],
        np.bincount(stay, departure - arrival, len(first)).astype(np.int64),
        parts,
    )


def _rank(groups: Integers) -> Integers:
    """For each item, how many earlier ones are in its group."""
    order = np.argsort(groups, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return rank
