"""The running means and variances that normalising wrappers keep, in Gymnasium and in SB3."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from gridenv.errors import InputError


def _is_statistic(value: Any) -> bool:
    return all(hasattr(value, name) for name in ("mean", "var", "count", "update"))


def _statistics(layer: Any) -> Iterator[Any]:
    for value in vars(layer).values():
        parts = value.values() if isinstance(value, dict) else [value]
        yield from filter(_is_statistic, parts)


def observation_statistics(layers: Sequence[Any]) -> list[tuple[Any, Any]]:
    """Each with its wrapper. Those of rewards are scalars."""
    return [
        (layer, statistic)
        for layer in layers
        for statistic in _statistics(layer)
        if np.ndim(statistic.mean) and vars(layer).get("norm_obs", True)
    ]


def check_learnt(layers: Sequence[Any]) -> None:
    """Refuse statistics of observations that are new, or have seen no more than a reset."""
    for layer, statistic in observation_statistics(layers):
        untouched = not np.any(statistic.mean) and np.all(statistic.var == 1)
        if untouched or 1 <= statistic.count < getattr(layer, "num_envs", 1) + 1:
            raise InputError(
                f"{type(layer).__name__} has fresh statistics, not those learnt in training. "
                "Pass the env that you trained in as wrappers=, or restore them: set the "
                "wrapper's obs_rms, or use VecNormalize.load."
            )


def freeze(layers: Sequence[Any]) -> None:
    """Give these wrappers copies of their statistics that learn nothing."""
    for layer in layers:
        for name, value in list(vars(layer).items()):
            if _is_statistic(value):
                setattr(layer, name, _frozen(value))
            elif isinstance(value, dict) and value and all(map(_is_statistic, value.values())):
                setattr(layer, name, {key: _frozen(part) for key, part in value.items()})


def _frozen(statistic: Any) -> Any:
    frozen = copy.deepcopy(statistic)
    frozen.update = lambda *_: None
    return frozen
