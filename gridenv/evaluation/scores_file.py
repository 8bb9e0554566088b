"""The schema of scores.json, and the checks of one that is read back."""

from typing import Any

import numpy as np

from gridenv.errors import InputError
from gridenv.model.checks import whole
from gridenv.model.schema import check_keys, check_required, check_type

_KEYS = (
    *("format", "scenario", "split", "households", "episodes", "policies"),
    *("decision_seconds", "greedy_bounds", "sample_supply"),
)
# What every policy has in format 1. It may have more, so a new score needs no new format.
_NUMBERS = (
    *("return", "absolute_gap", "curtailed", "revenue", "cost", "peak_load", "load_factor"),
    *("ramping", "unused_supply", "price_volatility", "surplus_gini"),
)
_NUMBERS_OR_NULL = ("gap", "gap_iqm", "gap_closed")
_BY_EPISODE = ("returns", "curtailments")
_BY_STEP = ("price", "load", "charge")
# The scores that gridenv itself may write. Any other is a device's.
RESERVED = (
    *(*_NUMBERS, *_NUMBERS_OR_NULL, *_BY_EPISODE, "knows", "samples", "bills"),
    *("exported", "peak_loading", "peak_requested"),
)
_BOUNDS = ("gap", "printed", "valid")


def check_scores(stored: dict[str, Any]) -> None:
    check_keys("the scores", stored, _KEYS)
    for key in ("scenario", "split", "households"):
        check_type(key, stored[key], str)
    episodes = whole("episodes", stored["episodes"], 1)
    supplies = check_type("sample_supply", stored["sample_supply"], list)
    steps = len(check_type("sample_supply[0]", supplies[0] if supplies else None, list))
    _check_numbers("sample_supply", supplies, (len(supplies), steps))
    check_required("policies", stored["policies"], ("optimal", "greedy"))
    for name, score in stored["policies"].items():
        _check_policy(name, score, episodes)
        _check_samples(name, score["samples"], len(supplies), steps)
    for name, seconds in check_type("decision_seconds", stored["decision_seconds"], dict).items():
        _check_numbers(f"{name}'s decision_seconds", seconds, ())
    bounds = stored["greedy_bounds"]
    if bounds is not None:
        check_required("greedy_bounds", bounds, _BOUNDS)
        for key in _BOUNDS:
            if key == "gap" or bounds[key] is not None:
                _check_numbers(f"{key} in greedy_bounds", bounds[key], ())


def _check_policy(name: str, score: Any, episodes: int) -> None:
    keys = [*_NUMBERS, *_NUMBERS_OR_NULL, *_BY_EPISODE, "knows", "samples"]
    check_required(f"{name}'s scores", score, keys)
    check_type(f"What {name} knows", score["knows"], str)
    defined = [key for key in _NUMBERS_OR_NULL if score[key] is not None]
    for key in [*_NUMBERS, *defined]:
        _check_numbers(f"{name}'s {key}", score[key], ())
    for key in _BY_EPISODE:
        _check_numbers(f"{name}'s {key}", score[key], (episodes,))


def _check_samples(name: str, samples: Any, count: int, steps: int) -> None:
    if len(check_type(f"{name}'s samples", samples, list)) != count:
        raise InputError(f"{name} has {len(samples)} samples, but sample_supply has {count}.")
    for sample in samples:
        check_required(f"a sample of {name}", sample, _BY_STEP)
        for key in _BY_STEP:
            _check_numbers(f"{key} in a sample of {name}", sample[key], (steps,))


def _check_numbers(name: str, value: Any, shape: tuple[int, ...]) -> None:
    try:
        array = np.array(value)
    except ValueError:  # rows of unequal length
        array = np.array(None)
    if array.dtype.kind not in "if" or array.shape != shape or not np.isfinite(array).all():
        wanted = f"finite numbers of shape {shape}" if shape else "a finite number"
        raise InputError(f"{name} is {value!r:.60}. It must be {wanted}.")
