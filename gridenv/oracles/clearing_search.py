"""The search for a price that clears: the least at which no more is requested than can be had.

A search is a state that its caller feeds with the excess at each price that it asks for. So the one
method serves kernels, which try a price in a loop, and Python, which tries many searches at once.
"""

from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import inline, kernel, owning_kernel
from gridenv.compiled.layout import positions, put, rows_of, values_at
from gridenv.model.curve import clip
from gridenv.model.provider import output_at
from gridenv.model.tables import Steps, T

FALSE_POSITION, BISECTION = 0.01, 0.5  # the least share of a bracket that a trial cuts off
_FIRST_STRIDE = 0.05  # of the price
_NO_EXCESS = -1e-200  # stands for an excess of zero, which in a `Search` means untried


class Search(NamedTuple, Generic[T]):
    """It strides away from its guess until the excess changes sign, then narrows that bracket."""

    price: T  # to try next, and once it is done the answer
    is_done: T
    low: T
    high: T
    above: T  # the excess at `low`, or 0 while that is untried
    below: T  # likewise at `high`
    stride: T  # once both are tried, its sign tells which end moved last


SEARCH: Search[int] = positions(Search)


@inline
def search_from(guess: float, low: float, high: float, reference: float) -> Search[float]:
    price = clip(guess, low, high)
    return Search(price, 0.0, low, high, 0.0, 0.0, _FIRST_STRIDE * (abs(price) + reference))


@inline
def search_up_to(low: float, high: float) -> Search[float]:
    """Where `high` is known to have no excess."""
    return Search(low, 0.0, low, high, 0.0, _NO_EXCESS, 0.0)


@inline
def narrowed(
    last: Search[float], excess: float, tolerance: float, resolution: float, least_share: float
) -> Search[float]:
    """After a trial. An excess within `tolerance` ends it, or a bracket within `resolution`."""
    price, _, low, high, above, below, stride = last
    at_end = price >= high if excess > 0.0 else price <= low
    if at_end or abs(excess) < tolerance:
        return Search(price, 1.0, low, high, above, below, stride)
    was_bracketed = above > 0.0 and below < 0.0
    if excess > 0.0:  # halving the other end's excess is the Illinois rule
        low, above, below = price, excess, below * (0.5 if was_bracketed and stride > 0.0 else 1.0)
    else:
        high, below = price, min(excess, _NO_EXCESS)
        above *= 0.5 if was_bracketed and stride < 0.0 else 1.0
    stride = abs(stride) if excess > 0.0 else -abs(stride)
    if above == 0.0 or below == 0.0:
        return Search(clip(price + stride, low, high), 0.0, low, high, above, below, 3.0 * stride)
    if high - low <= resolution:  # the requests jump here
        return Search(high, 1.0, low, high, above, below, stride)
    # Where the excess stays at zero, its values say nothing of where it begins to.
    share = above / (above - below) if below < _NO_EXCESS else BISECTION
    price = low + (high - low) * clip(share, least_share, 1.0 - least_share)
    return Search(price, 0.0, low, high, above, below, stride)


@inline
def answer_of(search: Search[float]) -> float:
    """One that ran out of trials takes the end of its bracket that has no excess."""
    return search.price if search.is_done else search.high


def finish_all(
    searches: Floats,
    excess_at: Callable[[Floats], Floats],
    tolerance: Floats | float,
    resolution: float,
    least_shares: Iterable[float],
) -> Floats:
    """The answers of searches [Search fields, N], after at most a trial for each least share."""
    tolerances = np.zeros(searches.shape[1]) + tolerance
    for least_share in least_shares:
        if searches[SEARCH.is_done].all():
            break
        _narrow_all(
            searches, excess_at(searches[SEARCH.price]), tolerances, resolution, least_share
        )
    is_done = searches[SEARCH.is_done] > 0
    return np.asarray(np.where(is_done, searches[SEARCH.price], searches[SEARCH.high]))


@owning_kernel
def searches_from(guesses: Floats, lows: Floats, highs: Floats, reference: float) -> Floats:
    out = np.empty((len(SEARCH), len(guesses)))
    searches = rows_of(out, Search, len(guesses))
    for k in range(len(guesses)):
        put(searches, k, search_from(guesses[k], lows[k], highs[k], reference))
    return out


@kernel
def _narrow_all(
    out: Floats, excesses: Floats, tolerances: Floats, resolution: float, least_share: float
) -> None:
    searches = rows_of(out, Search, len(excesses))
    for k in range(len(excesses)):
        if not searches.is_done[k]:
            last = values_at(searches, k)
            put(searches, k, narrowed(last, excesses[k], tolerances[k], resolution, least_share))


@owning_kernel
def outputs_at(present: Floats, prices: Floats) -> Floats:
    """What the provider's plant makes at each price, from [Steps fields, N]."""
    steps, outputs = rows_of(present, Steps, len(prices)), np.empty(len(prices))
    for k in range(len(prices)):
        outputs[k] = output_at(steps, k, prices[k])
    return outputs
