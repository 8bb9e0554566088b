"""Marginal values in one step: those that homes are given for after it, and those before it.

A level is counted in the energy that it takes to raise it. After the step, one more unit of it is
worth `worth` − `slope` · (its rise in the step), and one more unit of budget is worth λ.
"""

from typing import Generic, NamedTuple

from gridenv.compiled.jit import inline, noinline
from gridenv.compiled.layout import positions, put, rows_of, values_at
from gridenv.compiled.rows import Row, row
from gridenv.homes.context import DeviceContext, StepContext, offers_in, paths_in
from gridenv.homes.exchange import curve_now, rooftop_now
from gridenv.homes.needs import count_present, look_to_deadlines, urgent_flow
from gridenv.homes.offer import no_offer, offer_of, with_urgent
from gridenv.model.curve import clip, marginal
from gridenv.model.store import (
    LEAST_CURVATURE,
    Stay,
    StorePath,
    StoreStep,
    battery_of,
    idle_level,
    is_present,
    stays_in,
    stores_in,
)
from gridenv.model.tables import UNLIMITED, Homes, T

_NOISE = 1e-7  # of a store's or a home's range: nearer than this to a bound is at it


class Given(NamedTuple, Generic[T]):
    worth: T
    slope: T
    budget_price: T  # λ, in the battery's row


class Found(NamedTuple, Generic[T]):
    """What the step showed. The first two are derivatives of its value by the state before it."""

    level_worth: T  # for a unit of level, in its own units
    budget_worth: T  # in the battery's row
    gain: T  # the level that a unit of energy stands for
    rise: T  # of the level, as energy


class _Line(NamedTuple):
    """One more unit of level after the step is worth `worth` − `curvature` · (level − target)."""

    worth: float
    curvature: float


GIVEN: Given[int] = positions(Given)
FOUND: Found[int] = positions(Found)
_GIVEN_FIELDS, _FOUND_FIELDS = len(GIVEN), len(FOUND)


@inline
def _line(store: StoreStep[float], given: Given[float], gain: float, before: float) -> _Line:
    curvature = given.slope / (gain * gain)
    worth = given.worth / gain - curvature * (store.target - before)
    return _Line(worth, curvature + store.weight)


@inline
def _device_line(
    store: StoreStep[float], stay: Stay[float], t: int, given: Given[float], before: float
) -> _Line:
    if t + 1 == stay.stop or store.gain == 0.0:
        return _Line(stay.due_price, store.weight)
    return _line(store, given, store.gain, before)


@inline
def _given_to(given: Row, store: int, n: int, i: int) -> Given[float]:
    found: Given[float] = values_at(rows_of(row(given, store * _GIVEN_FIELDS * n), Given, n), i)
    return found


@noinline
def give_to_homes(step: StepContext, given: Row, deciding: Homes[Row]) -> None:
    """Make reactive homes act on the values, if `deciding` stands for their table."""
    homes, n = step.tables.homes, step.tables.n
    for i in range(n):
        own = _given_to(given, 0, n, i)
        line = _line(battery_of(homes, i, False), own, 1.0, step.state.level[i])
        put(deciding, i, values_at(homes, i))
        deciding.storage_cost[i] = line.curvature
        step.scratch.next_price[i] = line.worth / homes.discharge_efficiency[i]
        step.scratch.budget_price[i] = own.budget_price


@noinline
def give_to_devices(step: StepContext, devices: DeviceContext | None, given: Row) -> None:
    if devices is None:
        return
    n, t = step.tables.n, step.t
    for slot in range(devices.tables.slots):
        stores, stays = stores_in(devices.tables, slot, t, False), stays_in(devices.tables, slot)
        if count_present(devices, slot, t)[1] > 0.0:
            look_to_deadlines(devices, slot, t)
        for i in range(n):
            store, stay = values_at(stores, i), values_at(stays, i)
            offer = no_offer()
            if is_present(stay, t):
                before = devices.levels[slot * n + i]
                line = _device_line(store, stay, t, _given_to(given, 1 + slot, n, i), before)
                idle, wear = idle_level(store, before), max(store.wear, LEAST_CURVATURE)
                offer = offer_of(store, idle, line.worth, line.curvature, wear)
                if stay.has_deadline > 0.0:  # what cannot wait is worth its shortfall price
                    urgent = urgent_flow(store, stay, values_at(devices.outlook, i), idle)
                    urgent = clip(urgent, offer.least, offer.most)
                    offer = with_urgent(offer, urgent, store.gain * stay.due_price)
            put(offers_in(devices, slot), i, offer)


@inline
def _worth_after(store: StoreStep[float], line: _Line, path: StorePath[float]) -> float:
    return line.worth - line.curvature * (path.level - store.target)


@inline
def _room(store: StoreStep[float], path: StorePath[float]) -> tuple[bool, bool]:
    """Whether the level could be higher, and whether it could be lower."""
    noise = _NOISE * (abs(store.gain) * store.max_draw + store.drain * store.max_give)
    return path.level < store.high - noise, path.level > store.low + noise


@inline
def _best_use(store: StoreStep[float], line: _Line, path: StorePath[float]) -> float:
    """What one more unit of energy in its home would be worth to the store."""
    after, can_rise = _worth_after(store, line, path), _room(store, path)[0]
    if can_rise and path.give > _NOISE * store.max_give:
        return store.drain * after + store.wear * path.give
    if can_rise and path.draw < (1.0 - _NOISE) * store.max_draw:
        return store.gain * after - store.wear * path.draw
    return -UNLIMITED


@inline
def _worth_before(
    store: StoreStep[float], line: _Line, path: StorePath[float], home_price: float
) -> float:
    """Of one more unit of level before the step: the better of keeping it and changing the flow."""
    after, (can_rise, can_fall) = _worth_after(store, line, path), _room(store, path)
    if store.gain == 0.0:
        return store.keep * after
    by_draw = (home_price + store.wear * path.draw) / store.gain
    by_give = (home_price - store.wear * path.give) / store.drain
    worth = after
    if path.draw > _NOISE * store.max_draw:
        is_limited = can_rise and path.draw >= (1.0 - _NOISE) * store.max_draw
        worth = by_draw if not is_limited or store.gain * (by_draw - after) > 0.0 else after
    elif path.give > _NOISE * store.max_give:
        is_limited = can_fall and path.give >= (1.0 - _NOISE) * store.max_give
        worth = after if is_limited else by_give
    elif not can_fall and store.max_give > 0.0:
        worth = max(after, by_give)
    elif not can_rise:
        worth = min(after, by_draw)
    return store.keep * worth


@noinline
def find_worths(step: StepContext, devices: DeviceContext | None, given: Row, found: Row) -> None:
    """Fill `found` [1 + slot, Found fields, n], which comes as zeros, from the settled step."""
    homes, n, response = step.tables.homes, step.tables.n, step.response
    home_prices = step.scratch.later_price  # π
    for i in range(n):
        home_prices[i] = -UNLIMITED
    _visit_devices(step, devices, given, found, False)
    for i in range(n):
        battery, before = battery_of(homes, i, False), step.state.level[i]
        path = StorePath(response.level[i], max(response.flow[i], 0.0), max(-response.flow[i], 0.0))
        own, curve, use = _given_to(given, 0, n, i), curve_now(step, i, False), response.use[i]
        line, noise = _line(battery, own, 1.0, before), _NOISE * abs(curve.scale)
        price = response.price[i]
        # A home that would sell more, but may not, values energy below its price.
        if response.purchase[i] <= noise - homes.max_export[i]:
            best = max(home_prices[i], _best_use(battery, line, path))
            if use < curve.most - noise:
                best = max(best, marginal(curve, use) - own.budget_price)
            price = min(max(best, 0.0 if rooftop_now(step, i) > 0.0 else min(price, 0.0)), price)
        home_prices[i] = price
        is_spent = use >= step.state.budget[i] - noise
        last_unit = marginal(curve, use) - price if is_spent else 0.0
        result = Found(
            level_worth=_worth_before(battery, line, path, price),
            budget_worth=max(own.budget_price, last_unit),
            gain=1.0,
            rise=path.level - before,
        )
        put(rows_of(found, Found, n), i, result)
    _visit_devices(step, devices, given, found, True)


@noinline
def _visit_devices(
    step: StepContext, devices: DeviceContext | None, given: Row, found: Row, are_priced: bool
) -> None:
    """Raise each home's price to its devices' best use, or once it is known, find their worths."""
    if devices is None:
        return
    n, t, home_prices = step.tables.n, step.t, step.scratch.later_price
    for slot in range(devices.tables.slots):
        stores, stays = stores_in(devices.tables, slot, t, False), stays_in(devices.tables, slot)
        results = rows_of(row(found, (1 + slot) * _FOUND_FIELDS * n), Found, n)
        for i in range(n):
            store, stay = values_at(stores, i), values_at(stays, i)
            if not is_present(stay, t):
                continue
            path, before = values_at(paths_in(devices, slot), i), devices.levels[slot * n + i]
            line = _device_line(store, stay, t, _given_to(given, 1 + slot, n, i), before)
            if not are_priced:
                home_prices[i] = max(home_prices[i], _best_use(store, line, path))
            elif store.gain != 0.0:
                worth = _worth_before(store, line, path, home_prices[i])
                put(results, i, Found(worth, 0.0, store.gain, (path.level - before) / store.gain))
