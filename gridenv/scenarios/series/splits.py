"""Cuts a timeline into episodes, and deals them to the splits by the calendar."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridenv.arrays import Integers
from gridenv.errors import InputError

Times = NDArray[np.datetime64]
Labels = NDArray[np.str_]

# A cycle of 13 weeks divides 52, so a series repeated each year keeps its splits.
DEFAULT_SPLIT = {"train": 8, "validation": 1, "test": 4}
_MONDAY = np.datetime64("1970-01-05")


class EpisodeRules(NamedTuple):
    """What a scenario file asks for."""

    steps: int
    steps_per_day: int
    split: Mapping[str, int]
    stress: Sequence[tuple[np.datetime64, np.datetime64]]  # first and last day
    has_repeats: bool
    start_hour: float = 0.0


class Cut(NamedTuple):
    """The episodes, in time order."""

    rows: Integers  # [episode, T], into the timeline
    dates: Times
    splits: Labels
    block_days: int  # so many days in a row go to one split
    with_gaps: Times  # the dates of episodes that were left out


def cut(clock: Times, is_complete: NDArray[np.bool_], rules: EpisodeRules) -> Cut:
    """Deal whole weeks if that fills every split, else single episodes. `clock` is local time."""
    days = math.ceil(rules.steps / rules.steps_per_day)
    for block_days in (7 * math.ceil(days / 7), days):
        found = _cut_blocks(clock, is_complete, rules, days, block_days)
        if set(rules.split) <= set(found.splits):
            break
    else:
        usable, cycle = int((found.splits != "stress").sum()), _cycle(rules.split)
        needed, with_gaps = max(map(cycle.index, rules.split)) + 1, len(found.with_gaps)
        fixes = ["Export a longer period"]
        if usable + with_gaps >= needed:
            fixes.append("set fill= on the series with gaps, or min_coverage under [load]")
        if len(rules.split) <= usable < needed:
            fixes.append("set split = { train = 1, validation = 1, test = 1 } under [episodes]")
        raise InputError(
            f"Too little data: the series share {usable} whole episode(s) outside the stress set, "
            f"and {with_gaps} more with gaps. Filling the training, validation and test "
            f"sets takes {needed}. {', or '.join(fixes)}."
        )
    if rules.stress and "stress" not in found.splits:
        first, last = found.dates[[0, -1]]
        raise InputError(f"No episode lies in the stress dates. Choose from {first} to {last}.")
    return found


def _cut_blocks(
    clock: Times, is_complete: NDArray[np.bool_], rules: EpisodeRules, days: int, block_days: int
) -> Cut:
    # Here a day runs from one start hour to the next. It never goes back, though the clock may.
    clock = clock - np.timedelta64(round(3600 * rules.start_hour), "s")
    dates = np.maximum.accumulate(clock.astype("datetime64[D]"))
    block, day = np.divmod((dates - _MONDAY).astype(np.int64), block_days)
    is_on_time = clock[:1] - dates[:1] < np.timedelta64(86400 // rules.steps_per_day, "s")
    is_first = np.append(is_on_time, dates[1:] > dates[:-1])
    starts = np.flatnonzero(is_first & (day % days == 0) & (day + days <= block_days))
    starts = starts[starts + rules.steps <= len(clock)]
    # On a day of 23 hours an episode would run into the next one, which may be in another split.
    starts = starts[dates[starts + rules.steps - 1] < dates[starts] + days]
    rows = starts[:, None] + np.arange(rules.steps)
    is_whole = is_complete[rows].all(axis=1)
    rows, kept = rows[is_whole], starts[is_whole]

    is_stress = np.zeros(len(kept), dtype=bool)
    days_touched = math.ceil(rules.start_hour / 24 + rules.steps / rules.steps_per_day)
    for first, last in rules.stress:
        is_stress |= (dates[kept] + days_touched > first) & (dates[kept] <= last)
    # The calendar keeps a repeated reading in one split. Short data cannot spare a turn for a gap.
    by_calendar = rules.has_repeats or block_days % 7 == 0
    turns = block[kept] - block[kept[:1]] if by_calendar else np.cumsum(~is_stress) - 1
    cycle = np.array(_cycle(rules.split))
    splits = np.where(is_stress, "stress", cycle[turns % len(cycle)])
    return Cut(rows, dates[kept], splits, block_days, dates[starts[~is_whole]])


def _cycle(split: Mapping[str, int]) -> list[str]:
    """Each split's turns, spread evenly so that all of them see every season."""
    turns = [((k + 0.5) / count, name) for name, count in split.items() for k in range(count)]
    return [name for _, name in sorted(turns, key=lambda turn: turn[0])]
