"""Finds the files that continue each other, as monthly exports do."""

from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from gridenv.importing.drafting.file_group import FileGroup
from gridenv.importing.scenarios.overlap import Span


def join_sequels(groups: list[FileGroup]) -> list[FileGroup]:
    """One group for each run of files, in the order in which they were given."""
    alike: dict[tuple[tuple[str, ...], ...], list[FileGroup]] = {}
    for group in groups:
        form = tuple(group.whole.columns), tuple(group.whole.time_columns)
        alike.setdefault(form, []).append(group)
    runs = [run for some in alike.values() for run in (_runs(some) if some[1:] else [some])]
    runs.sort(key=lambda run: min(map(groups.index, run)))
    return [_joined(run) if run[1:] else run[0] for run in runs]


def _runs(groups: list[FileGroup]) -> list[list[FileGroup]]:
    first_series = {one: one.read([*one.units][:1]).iloc[:, 0] for one in groups if one.units}
    runs: list[list[FileGroup]] = []
    for group in sorted(first_series, key=lambda one: Span.of(first_series[one].index)):
        # Of two homes' Januaries, a February belongs to the one that is named like it.
        if fitting := [run for run in runs if _continues(group, run[-1], first_series)]:
            max(fitting, key=lambda run: _likeness(group, run[-1])).append(group)
        else:
            runs.append([group])
    return runs + [[one] for one in groups if not one.units]


def _continues(
    later: FileGroup, earlier: FileGroup, series: "dict[FileGroup, pd.Series[float]]"
) -> bool:
    new, old = series[later], series[earlier]
    if later.whole.timezone != earlier.whole.timezone:
        return False
    if not Span.of(new.index).continues(Span.of(old.index)):
        return False
    if later.options.get("timezone") != earlier.options.get("timezone"):
        shared = new.index.intersection(old.index)
        return len(shared) <= len(new) // 100  # the hour by which their clocks differ
    return bool(np.array_equal(*new.align(old, join="inner")))


def _likeness(one: FileGroup, other: FileGroup) -> float:
    return SequenceMatcher(None, str(one.paths[0]), str(other.paths[0])).ratio()


def _joined(run: list[FileGroup]) -> FileGroup:
    options = {key: value for group in run for key, value in group.options.items()}
    joined = FileGroup([group.paths[0] for group in run], options, run[0].timezone)
    joined.notes = [note for group in run for note in group.notes][:1]
    joined.notes.append(f"{joined.name}: these files continue each other, and are read as one.")
    return joined
