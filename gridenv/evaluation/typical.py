"""How typical one episode is of those that were scored. Every picture of an episode says so."""

from collections.abc import Sequence

import numpy as np

from gridenv.arrays import Floats

_TIE = 1e-6  # of the largest optimum: gaps that differ by less are the oracle's rounding


def ranks(returns: Sequence[float], optimal: Sequence[float]) -> Floats:
    """For each episode, the share of all that have a smaller gap. Ties count half."""
    gaps, tie = np.subtract(optimal, returns), _TIE * np.abs(optimal).max()
    ordered = np.sort(gaps)
    below, up_to = (
        np.searchsorted(ordered, gaps - tie),
        np.searchsorted(ordered, gaps + tie, "right"),
    )
    return np.asarray((below + up_to) / (2 * len(gaps)))


def most_typical(returns: Sequence[Sequence[float]], optimal: Sequence[float], among: int) -> int:
    """The one of the first episodes on which no policy is far from its median gap."""
    distances = [np.abs(ranks(own, optimal)[:among] - 0.5) for own in returns]
    return int(np.max(distances, axis=0).argmin())


def describe_rank(returns: Sequence[float], optimal: Sequence[float], episode: int) -> str:
    """Empty if there is no other episode to compare with."""
    if len(returns) == 1:
        return ""
    rank = ranks(returns, optimal)[episode]
    return f"a larger gap than in {rank:.0%} of its {len(returns)} episodes"
