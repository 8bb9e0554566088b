"""The schema of scores.json, and the checks of one that is read back."""

from collections.abc import Collection
from typing import Any

import numpy as np

from gridenv.errors import InputError
from gridenv.model.checks import number, whole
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
_LATER_NUMBERS = (
    *("causal_gap", "absolute_causal_gap"),
    *("margin", "at_a_loss", "outlook_skill", "outlook_error", "outlook_correlation"),
    *("gap_median", "gap_worst", "absolute_gap_median", "absolute_gap_worst"),
    "outside_training_range",
)
OPTIONAL_KEYS = ("street", "causal_bound", "no_causal_bound")
# The scores that gridenv itself may write. Any other is a device's, but for "overload", which a
# device may report unless a feeder is priced.
RESERVED = (
    *(*_NUMBERS, *_NUMBERS_OR_NULL, *_BY_EPISODE, "knows", "samples", "bills"),
    *_LATER_NUMBERS,
    *("loss_closed", "exported", "peak_loading", "peak_requested"),
)
_BOUNDS = ("gap", "printed", "valid")


def check_scores(stored: dict[str, Any]) -> None:
    check_keys("the scores", stored, _KEYS, OPTIONAL_KEYS)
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
    check_type("no_causal_bound", stored.get("no_causal_bound", ""), str)
    if "causal_bound" in stored:
        _check_causal_bound(stored["causal_bound"], episodes)
        for name, score in stored["policies"].items():
            check_required(f"{name}'s scores", score, ("causal_gap", "absolute_causal_gap"))
    if "street" in stored:
        _check_street(stored["street"], steps)
        for name, score in stored["policies"].items():
            for sample in score["samples"]:
                check_required(f"a sample of {name}", sample, ["street"])
                _check_course(f"a sample of {name}", sample["street"], stored["street"])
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
    defined = [key for key in (*_NUMBERS_OR_NULL, *_LATER_NUMBERS) if score.get(key) is not None]
    for key in [*_NUMBERS, *defined]:
        _check_numbers(f"{name}'s {key}", score[key], ())
    for key in _BY_EPISODE:
        _check_numbers(f"{name}'s {key}", score[key], (episodes,))


def _check_causal_bound(bound: Any, episodes: int) -> None:
    figures = ("return", "absolute_gap", "gap")
    check_required("causal_bound", bound, [*figures, *(f"{key}_ci" for key in figures), "returns"])
    _check_numbers("returns in causal_bound", bound["returns"], (episodes,))
    for key in figures if bound["gap"] is not None else figures[:-1]:
        _check_numbers(f"{key} in causal_bound", bound[key], ())
        _check_numbers(f"{key}_ci in causal_bound", bound[f"{key}_ci"], (2,))


def _check_samples(name: str, samples: Any, count: int, steps: int) -> None:
    if len(check_type(f"{name}'s samples", samples, list)) != count:
        raise InputError(f"{name} has {len(samples)} samples, but sample_supply has {count}.")
    for sample in samples:
        check_required(f"a sample of {name}", sample, _BY_STEP)
        for key in _BY_STEP:
            _check_numbers(f"{key} in a sample of {name}", sample[key], (steps,))


def _check_street(street: Any, steps: int) -> None:
    check_required("street", street, ("steps", "start_hour", "step_hours", "currency", "feeders"))
    if street["steps"] != steps:
        raise InputError(f"street has {street['steps']!r:.60} steps, but the samples have {steps}.")
    number("start_hour in street", street["start_hour"], "non-negative")
    number("step_hours in street", street["step_hours"], "positive")
    if street["currency"] is not None:
        check_type("currency in street", street["currency"], str)
    for feeder in check_type("feeders in street", street["feeders"], list):
        check_required("a feeder in street", feeder, ("number", "homes", "max_power"))
        whole("A feeder's homes", feeder["homes"], 1)
        for key in ("number", "max_power", "max_reverse_power", "overload_price"):
            if key.startswith("max_") and isinstance(feeder.get(key), list):
                by_step = [0 if limit is None else limit for limit in feeder[key]]
                _check_numbers(f"A feeder's {key}", by_step, (steps,))
            elif feeder.get(key) is not None:
                _check_numbers(f"A feeder's {key}", feeder[key], ())


def _check_course(name: str, course: Any, street: dict[str, Any]) -> None:
    def check_series(table: Any, keys: Collection[str]) -> None:
        check_required(name, table, keys)
        for key in keys:
            _check_numbers(f"{key} in {name}", table[key], (street["steps"],))

    check_required(name, course, ("feeders", "posted"))
    feeders = check_type(f"feeders in {name}", course["feeders"], list)
    if len(feeders) != len(street["feeders"]):
        raise InputError(
            f"There are {len(feeders)} feeders in {name}, but {len(street['feeders'])} in street."
        )
    for flows in feeders:
        check_series(flows, ["requested"])
        check_required(name, flows, ("homes", "devices"))
        check_series(flows["homes"], ("use", "battery", "solar"))
        check_series(flows["devices"], check_type(f"devices in {name}", flows["devices"], dict))
    check_series(course, ["market"] * ("market" in course) + ["setpoint"] * ("indoor" in course))
    if "announced" in course:
        _check_numbers(f"announced in {name}", course["announced"], (street["steps"] - 1,))
    for key in course.keys() & {"posted", "indoor"}:
        check_series(course[key], ("low", "mean", "high"))


def _check_numbers(name: str, value: Any, shape: tuple[int, ...]) -> None:
    try:
        array = np.array(value)
    except ValueError:  # rows of unequal length
        array = np.array(None)
    if array.dtype.kind not in "if" or array.shape != shape or not np.isfinite(array).all():
        wanted = f"finite numbers of shape {shape}" if shape else "a finite number"
        raise InputError(f"{name} is {value!r:.60}. It must be {wanted}.")
