"""Finds the files that continue each other, as monthly exports do."""

from difflib import SequenceMatcher
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridenv.importing.drafting.offer import Offer
from gridenv.importing.scenarios.overlap import Span


class _Sample(NamedTuple):
    offer: Offer
    series: "pd.Series[float]"  # the file's first


def join_sequels(offers: list[Offer]) -> list[Offer]:
    """One offer for each run of files, in the order in which they were given."""
    alike: dict[tuple[tuple[str, ...], ...], list[Offer]] = {}
    for offer in offers:
        form = tuple(offer.whole.columns), tuple(offer.whole.time_columns)
        alike.setdefault(form, []).append(offer)
    runs = [run for group in alike.values() for run in (_runs(group) if group[1:] else [group])]
    runs.sort(key=lambda run: min(map(offers.index, run)))
    return [_joined(run) if run[1:] else run[0] for run in runs]


def _runs(offers: list[Offer]) -> list[list[Offer]]:
    samples = [_Sample(one, one.read([*one.units][:1]).iloc[:, 0]) for one in offers if one.units]
    runs: list[list[_Sample]] = []
    for sample in sorted(samples, key=lambda one: Span.of(one.series.index)):
        # Of two homes' Januaries, a February belongs to the one that is named like it.
        fitting = [run for run in runs if _continues(sample, run[-1])]
        if fitting:
            max(fitting, key=lambda run: _likeness(sample, run[-1])).append(sample)
        else:
            runs.append([sample])
    return [[one.offer for one in run] for run in runs] + [[one] for one in offers if not one.units]


def _continues(later: _Sample, earlier: _Sample) -> bool:
    if later.offer.whole.timezone != earlier.offer.whole.timezone:
        return False
    if not Span.of(later.series.index).continues(Span.of(earlier.series.index)):
        return False
    if later.offer.options.get("timezone") != earlier.offer.options.get("timezone"):
        shared = later.series.index.intersection(earlier.series.index)
        return len(shared) <= len(later.series) // 100  # the hour by which their clocks differ
    one, other = later.series.align(earlier.series, join="inner")
    return bool(np.array_equal(one, other))


def _likeness(one: _Sample, other: _Sample) -> float:
    return SequenceMatcher(None, str(one.offer.paths[0]), str(other.offer.paths[0])).ratio()


def _joined(run: list[Offer]) -> Offer:
    options = {key: value for offer in run for key, value in offer.options.items()}
    joined = Offer([offer.paths[0] for offer in run], options, run[0].timezone)
    joined.notes = [note for offer in run for note in offer.notes][:1]
    joined.notes.append(f"{joined.name}: these files continue each other, and are read as one.")
    return joined
