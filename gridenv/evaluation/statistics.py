"""Gaps, and bootstrap intervals over training seeds and paired episodes."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gridenv.arrays import Floats

_RESAMPLES = 2000
_STRATIFIED_RESAMPLES = 50_000
_ZERO = 1e-12
_VALUES = 1_000_000  # resampled at a time
_TIE = 1e-9  # a difference this small, relative to the optimum, is the oracle's own tolerance


def gaps(returns: Floats, optimal: Floats) -> Floats:
    """(optimum − return) / |optimum| for each episode; NaN where a zero optimum was missed."""
    missed = np.where(np.abs(optimal - returns) <= _ZERO, 0.0, np.nan)
    return np.divide(optimal - returns, np.abs(optimal), out=missed, where=np.abs(optimal) > _ZERO)


def _mean(values: Floats) -> Floats:
    return np.asarray(values.mean(axis=-1))


def interquartile_mean(values: Floats) -> Floats:
    """The mean of the middle half, along the last axis."""
    cut = values.shape[-1] // 4
    return np.asarray(np.sort(values)[..., cut : values.shape[-1] - cut].mean(axis=-1))


def stratified_iqm(scores: Floats) -> tuple[float, list[float]]:
    """Of scores [seeds, tasks], with its 95% interval. Each task's seeds are resampled apart."""
    seeds, tasks = scores.shape
    rows = np.random.default_rng(0).integers(seeds, size=(_STRATIFIED_RESAMPLES, seeds, tasks))
    resampled = interquartile_mean(scores[rows, np.arange(tasks)].reshape(len(rows), -1))
    return float(interquartile_mean(scores.ravel())), np.percentile(resampled, [2.5, 97.5]).tolist()


def against_references(
    returns: Floats, references: Mapping[str, Floats], curtailed: Floats
) -> dict[str, Any]:
    """`summarise`, and what follows from "uncontrolled" and "bound" if they are references too."""
    optimal = references["optimal"]
    summary = summarise(returns, optimal, references["greedy"], curtailed)
    if "uncontrolled" in references:
        beside = summarise(returns, optimal, references["uncontrolled"], curtailed)
        summary |= {"loss_closed": beside["gap_closed"], "loss_closed_ci": beside["gap_closed_ci"]}
    if "bound" in references:
        resampled, bound = _resampler(*returns.shape), references["bound"]
        missing = resampled(bound - returns)
        causal = {"causal_gap": _share(missing, resampled(bound)), "absolute_causal_gap": missing}
        summary |= _with_intervals(causal)
    return summary


def tail_scores(returns: Floats, optimal: Floats) -> dict[str, float | None]:
    """The median gap, and the mean of the worst 5%: a few bad episodes can make most of a mean."""
    scores = {}
    for name, values in (("gap", gaps(returns, optimal)), ("absolute_gap", optimal - returns)):
        ordered = np.sort(values, axis=None)
        worst = ordered[-math.ceil(len(ordered) / 20) :]
        for key, value in ((f"{name}_median", np.median(ordered)), (f"{name}_worst", worst.mean())):
            scores[key] = float(value) if np.isfinite(value) else None
    return scores


def bound_summary(references: Mapping[str, Floats]) -> dict[str, Any]:
    """It bounds a mean return, so its gap is a ratio of means, not a mean of ratios."""
    optimal, bound = references["optimal"], references["bound"]
    resampled = _resampler(1, len(bound))
    missing = resampled(optimal - bound)
    statistics = {
        "return": resampled(bound),
        "gap": _share(missing, resampled(optimal)),
        "absolute_gap": missing,
    }
    return _with_intervals(statistics) | {"returns": bound.tolist()}


def _share(part: Floats, whole: Floats) -> Floats:
    return gaps(whole - part, whole)


def summarise(
    returns: Floats, optimal: Floats, greedy: Floats, curtailed: Floats
) -> dict[str, Any]:
    """Each statistic and its 95% interval, or None where it is undefined.

    `returns` and `curtailed` are [seeds, episodes]; the references are [episodes]. Seeds and
    episodes are both resampled, and a resampled episode brings its own references along.
    """
    resampled = _resampler(*returns.shape)
    room, gained = resampled(optimal - greedy), resampled(returns - greedy)
    undefined = np.full(len(room), np.nan)
    statistics = {
        "return": resampled(returns),
        "gap": resampled(gaps(returns, optimal)),
        "gap_iqm": resampled(gaps(returns, optimal), interquartile_mean),
        "absolute_gap": resampled(optimal - returns),
        "gap_closed": np.divide(
            gained, room, out=undefined, where=room > _TIE * abs(optimal).mean() + _ZERO
        ),
        "curtailed": resampled(curtailed),
    }
    return _with_intervals(statistics)


def _resampler(seeds: int, episodes: int) -> Callable[..., Floats]:
    """Gives a statistic, by default the mean, of the sample itself and then of each resample."""
    rng = np.random.default_rng(0)
    rows = np.vstack([np.arange(seeds), rng.integers(seeds, size=(_RESAMPLES, seeds))])
    columns = np.vstack([np.arange(episodes), rng.integers(episodes, size=(_RESAMPLES, episodes))])

    def resampled(values: Floats, statistic: Callable[[Floats], Floats] = _mean) -> Floats:
        table = np.broadcast_to(values, (seeds, episodes))
        step = max(_VALUES // table.size, 1)
        blocks = (
            table[rows[k : k + step, :, None], columns[k : k + step, None, :]]
            for k in range(0, len(rows), step)
        )
        return np.concatenate([statistic(block.reshape(len(block), -1)) for block in blocks])

    return resampled


def _with_intervals(statistics: Mapping[str, Floats]) -> dict[str, Any]:
    summary: dict[str, Any] = {}
    for name, values in statistics.items():
        defined = bool(np.isfinite(values[0]))
        summary[name] = float(values[0]) if defined else None
        summary[f"{name}_ci"] = np.nanpercentile(values, [2.5, 97.5]).tolist() if defined else None
    return summary
