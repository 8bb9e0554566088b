"""`Feeder`: a limit on what some homes together take from the grid, or give it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.compiled.jit import inline
from gridenv.compiled.rows import Row
from gridenv.errors import InputError
from gridenv.model.checks import first_true, number, numbers, one_each
from gridenv.model.limits import MAX_FEEDERS
from gridenv.model.tables import FEEDER, FEEDER_FIELDS, UNLIMITED, TableRows

_LIMITS = ("max_power", "max_reverse_power")


@dataclass(frozen=True, eq=False)
class Feeder:
    """A cable or transformer. It limits the sum of its homes' purchases in each step.

    Any two feeders of a problem share no home, or one has all the homes of the other.

    Attributes:
        homes: The numbers of the homes behind it.
        max_power: The limit on imports in kW, as one number or a list with one for each step.
        max_reverse_power: The limit on exports, likewise. None means the same as `max_power`.
        overload_price: Money for each kWh past a limit. With it nothing is cut, and welfare falls
            instead. None makes the limits hard, so that the env curtails.
    """

    homes: Any
    max_power: Any
    max_reverse_power: Any = None
    overload_price: float | None = None

    def __post_init__(self) -> None:
        homes = np.atleast_1d(numbers("Feeder homes", self.homes, "index")).astype(np.int64)
        if homes.ndim > 1:
            raise InputError(f"Feeder homes has shape {homes.shape}. Give a flat list of homes.")
        ordered = np.sort(homes)
        if twice := first_true(ordered[1:] == ordered[:-1]):
            raise InputError(f"Feeder homes lists home {ordered[twice]} twice. List each once.")
        homes.flags.writeable = False
        object.__setattr__(self, "homes", homes)
        object.__setattr__(self, "max_power", _checked_limit("max_power", self.max_power))
        if self.max_reverse_power is not None:
            reverse = _checked_limit("max_reverse_power", self.max_reverse_power)
            object.__setattr__(self, "max_reverse_power", reverse)
        if self.overload_price is not None:
            object.__setattr__(self, "overload_price", _checked_price(self.overload_price))

    def limits(self, steps: int) -> Floats:
        """[2, steps]: the limits on imports and on exports in kW. Neither is negative."""
        reverse = self.max_power if self.max_reverse_power is None else self.max_reverse_power
        both = zip(_LIMITS, (self.max_power, reverse), strict=True)
        return np.array(
            [one_each(f"Feeder {name}", np.asarray(limit), steps, "step") for name, limit in both]
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, which makes the copy's array read-only too.
        return type(self), (self.homes, self.max_power, self.max_reverse_power, self.overload_price)


def _checked_limit(name: str, given: Any) -> float | Floats:
    limit = numbers(f"Feeder {name}", given, "limit")
    if limit.ndim > 1:
        raise InputError(
            f"Feeder {name} has shape {limit.shape}. Give one number, or a flat list with one for "
            "each step."
        )
    return limit if limit.ndim else float(limit)


def _checked_price(given: Any) -> float:
    if isinstance(given, float) and given == np.inf:
        raise InputError("Feeder overload_price is inf. For a hard limit, leave it out.")
    return number("Feeder overload_price", given, "non-negative")


def checked_feeders(given: Any, homes: int, steps: int) -> tuple[Feeder, ...]:
    if not isinstance(given, list | tuple) or not all(isinstance(one, Feeder) for one in given):
        raise InputError(
            f"feeders is {given!r:.60}. Give a list, such as [Feeder(homes=[0, 1], max_power=5)]."
        )
    if len(given) > MAX_FEEDERS:
        raise InputError(
            f"feeders lists {len(given):,}, past the limit of {MAX_FEEDERS:,}. Leave out those "
            "that never bind."
        )
    for place, feeder in enumerate(given):
        if feeder.homes.max() >= homes:
            raise InputError(
                f"feeders[{place}] has home {feeder.homes.max()}, but the problem has {homes} "
                f"home(s). Number them from 0 to {homes - 1}, or add homes."
            )
        for name in _LIMITS:
            one_each(f"feeders[{place}].{name}", np.asarray(getattr(feeder, name)), steps, "step")
    return tuple(given)


def tabulate_feeders(
    feeders: Sequence[Feeder], homes: int, steps: int, step_hours: float
) -> tuple[Floats, Integers]:
    """The `Feeders` table, and each home's zone."""
    count = len(feeders)
    parent, zone = _nest(feeders, homes)
    # Reversing an order that puts each feeder before those inside it puts it straight after them.
    order, waiting = [], [count]
    while waiting:
        order.append(waiting.pop())
        waiting.extend(np.flatnonzero(parent == order[-1]))
    listed = np.array(order[:0:-1], dtype=np.int64)
    numbered = np.full(count + 1, count)
    numbered[listed] = np.arange(count)
    table = np.empty((FEEDER_FIELDS + 2 * steps, count))
    for column, feeder in enumerate(feeders[k] for k in listed):
        price, energies = feeder.overload_price, feeder.limits(steps) * step_hours
        table[FEEDER.overload_price, column] = UNLIMITED if price is None else price
        table[FEEDER_FIELDS:, column] = np.minimum(energies, UNLIMITED).T.ravel()
    table[FEEDER.parent] = numbered[parent[listed]]
    table[FEEDER.listed] = listed
    return table, numbered[zone]


def _nest(feeders: Sequence[Feeder], homes: int) -> tuple[Integers, Integers]:
    """The feeder around each feeder, and around each home, by their places in the list."""
    count = len(feeders)
    parent, zone = np.full(count, count), np.full(homes, count)
    for place in sorted(range(count), key=lambda k: -len(feeders[k].homes)):
        own = feeders[place].homes
        around = np.unique(zone[own])
        if len(around) > 1:
            other = min(around[around < count], key=lambda k: len(feeders[k].homes))
            shared = np.intersect1d(own, feeders[other].homes)[0]
            raise InputError(
                f"feeders[{place}] and feeders[{other}] cross: both have home {shared}, and each "
                "has a home that the other lacks. Feeders must be disjoint or nested: give them "
                "no home in common, or put one wholly inside the other."
            )
        parent[place] = around[0]
        zone[own] = place
    return parent, zone


def limits_in(feeders: Floats) -> Floats:
    """[T, 2, F]: a view of the table's limits on imports and on exports."""
    by_step = feeders[FEEDER_FIELDS:]
    return by_step.reshape(len(by_step) // 2, 2, feeders.shape[1])


def feeders_during(feeders: Floats, start: int, stop: int) -> Floats:
    """The table for these steps alone."""
    by_step = feeders[FEEDER_FIELDS + 2 * start : FEEDER_FIELDS + 2 * stop]
    return np.concatenate([feeders[:FEEDER_FIELDS], by_step])


@inline
def flow_limits(tables: TableRows, zone: int, t: int) -> tuple[float, float]:
    """The least and the most that a feeder carries in a step with no overload."""
    imports = 2 * t * tables.feeder_count + zone
    return -tables.feeder_limits[imports + tables.feeder_count], tables.feeder_limits[imports]


@inline
def overload_price_of(tables: TableRows, zone: int) -> float:
    """UNLIMITED for a hard feeder."""
    return tables.feeders.overload_price[zone]


@inline
def hard_limits(tables: TableRows, zone: int, t: int) -> tuple[float, float]:
    """The least and the most that a feeder can carry at all."""
    if overload_price_of(tables, zone) < UNLIMITED:
        return -UNLIMITED, UNLIMITED
    return flow_limits(tables, zone, t)


@inline
def overload(tables: TableRows, zone: int, t: int, flow: float) -> float:
    """The energy by which this flow is past the feeder's limits."""
    least, most = flow_limits(tables, zone, t)
    return max(flow - most, least - flow, 0.0)


@inline
def overload_cost(tables: TableRows, t: int, flows: Row) -> float:
    """Of all priced feeders in a step, given each feeder's flow."""
    cost = 0.0
    for zone in range(tables.feeder_count):
        price = overload_price_of(tables, zone)
        if price < UNLIMITED:
            cost += price * overload(tables, zone, t, flows[zone])
    return cost


def homes_behind(feeders: Floats, zones: Floats) -> Floats:
    """[F, n]: 1 where a home is behind a feeder."""
    count = feeders.shape[1]
    behind = np.zeros((count + 1, len(zones)))
    behind[zones.astype(np.int64), np.arange(len(zones))] = 1.0
    for feeder, parent in enumerate(feeders[FEEDER.parent].astype(np.int64)):
        behind[parent] += behind[feeder]
    return behind[:count]


def as_listed(feeders: Floats, values: Floats) -> Floats:
    """Values with a first axis of feeders, in the user's order."""
    return values[feeders[FEEDER.listed].argsort()] if feeders.size else values


def zone_prices(feeders: Floats, prices: Floats, feeder_prices: Floats) -> Floats:
    """[..., F + 1, T]: what each zone's own homes pay, given the listed feeders' prices."""
    count = feeders.shape[1]
    totals = np.repeat(prices[..., None, :], count + 1, axis=-2)
    for zone in reversed(range(count)):
        parent, listed = feeders[[FEEDER.parent, FEEDER.listed], zone].astype(np.int64)
        totals[..., zone, :] = totals[..., parent, :] + feeder_prices[..., listed, :]
    return totals


def offsets_of(feeders: Floats, totals: Floats) -> Floats:
    """The inverse of `zone_prices`, for [F + 1, T]: the listed feeders' prices."""
    return as_listed(feeders, totals[:-1] - totals[feeders[FEEDER.parent].astype(np.int64)])
