"""Gives charging stays their chargers and episodes, as the entries of one `ElectricVehicle`."""

import math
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


class Placed(NamedTuple):
    """Stays in order of arrival, each from step `first` up to `stop` of a timeline."""

    first: Integers
    stop: Integers
    energy: Floats
    owner: Integers


def deal(first: Integers, stop: Integers, homes: int) -> Integers:
    """Each stay's home: the next in turn whose charger is free, or else the first to be free."""
    owner, free_from, home = np.empty_like(first), np.full(homes, first.min()), -1
    for stay, arrival in enumerate(first):
        home = (home + 1) % homes
        if free_from[home] > arrival:
            home = (home + int(np.roll(np.maximum(free_from, arrival), -home).argmin())) % homes
        owner[stay], free_from[home] = home, max(free_from[home], stop[stay])
    return owner


def one_at_a_time(stays: Placed, most_per_step: Floats) -> tuple[Placed, int]:
    """No two stays of an owner in one step, and the number that shared one with an earlier stay.

    The earlier stay gives up the shared steps, except those that it needs for its energy. If that
    leaves the later one too few, the two become one stay. `most_per_step` is by owner, in kWh.
    """
    first, stop, energy, owners = (column.tolist() for column in stays)

    def steps_needed(stay: int) -> int:
        most, steps = most_per_step[owners[stay]], stop[stay] - first[stay]
        return int(
            steps if energy[stay] >= most * steps else max(math.ceil(energy[stay] / most), 1)
        )

    latest: dict[int, int] = {}
    kept, sharing = [], 0
    for stay, owner in enumerate(owners):
        earlier = latest.get(owner)
        if earlier is not None and (first[stay] < stop[earlier]):
            sharing += 1
            change = max(first[stay], first[earlier] + steps_needed(earlier))
            if stop[stay] - change < steps_needed(stay):
                stop[earlier] = max(stop[earlier], stop[stay])
                energy[earlier] += energy[stay]
                continue
            stop[earlier] = first[stay] = change
        latest[owner] = stay
        kept.append(stay)
    return Placed(*(np.array(column)[kept] for column in (first, stop, energy, owners))), sharing


def cut_stays(stays: Placed, rows: Integers) -> Entries:
    """`rows` [episode, T] holds the steps of the stays' timeline that each episode has.

    A stay that crosses an episode's edge is split there, and its energy in proportion to its steps.
    """
    first, stop, energy, owner = stays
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
