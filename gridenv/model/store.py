"""A store in one step: its transition and its costs. Batteries and all devices are stores.

    level(t) = keep · level(t−1) + gain · draw − drain · give + drift
    cost     = weight · (level − target)²/2 + wear · (draw² + give²)/2

A store draws energy from its home and gives energy to it. Its flow is draw − give.
"""

from typing import Generic, NamedTuple

from gridenv.compiled.jit import inline
from gridenv.compiled.layout import overlay, positions, rows_of
from gridenv.compiled.rows import IntegerRow, Row, integer_row, row
from gridenv.model.curve import clip
from gridenv.model.tables import DeviceTables, Homes, T

LEAST_CURVATURE = 1e-100  # a store with no cost behaves as the limit of one with a small cost


class StoreStep(NamedTuple, Generic[T]):
    keep: T
    gain: T  # negative for a store that a draw lowers, as cooling does
    drain: T
    drift: T
    low: T  # bounds on the level after the step
    high: T
    max_draw: T
    max_give: T
    weight: T
    target: T
    wear: T


class Stay(NamedTuple, Generic[T]):
    """A device's store exists in the steps from `start` up to, but not including, `stop`."""

    start: T
    stop: T
    initial: T  # the level before the first step
    due: T  # its last level costs due_price · (due − level)
    due_price: T
    has_deadline: T  # 1 if homes strive to reach `due`, and 0 if it only sets that cost's zero


class StorePath(NamedTuple, Generic[T]):
    """What a store did: its level after each step, and the energy that it drew and gave."""

    level: T  # after the step
    draw: T
    give: T


class Features(NamedTuple, Generic[T]):
    """What a device may show of a store in the observation. All but the first are energies."""

    present: T
    needed: T  # the draw that would bring it to its due level, or else to its target
    needed_per_step: T  # spread evenly up to its deadline, and within its limits
    urgent: T  # the part that cannot wait
    upkeep: T  # the draw that holds its target
    max_draw: T  # in this step, from its level
    max_give: T


STEP_FIELDS = len(StoreStep._fields)
ENTRY_FIELDS = STEP_FIELDS + len(Stay._fields)
PATH_FIELDS = len(StorePath._fields)
STAY: Stay[int] = Stay(*range(STEP_FIELDS, ENTRY_FIELDS))
PATH: StorePath[int] = positions(StorePath)


@inline
def battery_of(homes: Homes[Row], i: int, ideal: bool) -> StoreStep[float]:
    """Home i's battery. A constant `ideal` compiles losses and power limits away."""
    capacity = homes.capacity[i]
    into = 1.0 if ideal else homes.charge_efficiency[i]
    out = 1.0 if ideal else homes.discharge_efficiency[i]
    # A battery cycles at most once a step, which bounds its waste at negative prices.
    return StoreStep(
        keep=1.0,
        gain=into,
        drain=1.0 / out,
        drift=0.0,
        low=0.0,
        high=capacity,
        max_draw=capacity if ideal else min(homes.max_charge[i], capacity / into),
        max_give=capacity if ideal else min(homes.max_discharge[i], capacity * out),
        weight=homes.storage_cost[i],
        target=0.0,
        wear=0.0,
    )


@inline
def idle_level(store: StoreStep[float], before: float) -> float:
    """The level after a step with no flow."""
    return store.keep * before + store.drift


@inline
def level_after(store: StoreStep[float], idle: float, draw: float, give: float) -> float:
    return idle + store.gain * draw - store.drain * give


@inline
def level_at_flow(store: StoreStep[float], idle: float, flow: float) -> float:
    """`level_after` for a store that only draws or only gives, with rounding clipped away."""
    return clip(idle + flow * (store.gain if flow > 0.0 else store.drain), store.low, store.high)


@inline
def draw_to(store: StoreStep[float], idle: float, level: float) -> float:
    """The draw that would lead to `level`. It is negative if a draw leads away from it."""
    return (level - idle) / store.gain if store.gain != 0.0 else 0.0


@inline
def flow_to(store: StoreStep[float], idle: float, level: float) -> float:
    """The inverse of `level_at_flow`, for a store that a draw raises."""
    return (level - idle) / (store.gain if level > idle else store.drain)


@inline
def flow_range(store: StoreStep[float], idle: float) -> tuple[float, float]:
    """The least and the most flow that the bounds allow."""
    room = draw_to(store, idle, store.high if store.gain > 0.0 else store.low)
    most = clip(room, 0.0, store.max_draw) if store.gain != 0.0 else store.max_draw
    return -clip((idle - store.low) / store.drain, 0.0, store.max_give), most


@inline
def reachable(store: StoreStep[float], low: float, high: float) -> tuple[float, float]:
    """The range of the level after a step, given its range before, if it had no bounds."""
    moved = store.gain * store.max_draw
    lowest = idle_level(store, low) + min(moved, 0.0) - store.drain * store.max_give
    return lowest, idle_level(store, high) + max(moved, 0.0)


@inline
def memory_of(store: StoreStep[float], steps: float) -> float:
    """For about how many of these steps a change of the level lasts."""
    return min(steps, 1.0 / max(1.0 - store.keep, LEAST_CURVATURE))


@inline
def level_cost(store: StoreStep[float], level: float) -> float:
    """For a battery this is the paper's m(y) = k·y²/2."""
    return 0.5 * store.weight * (level - store.target) * (level - store.target)


@inline
def wear_cost(store: StoreStep[float], energy: float) -> float:
    """Of a draw, or of a give."""
    return 0.5 * store.wear * energy * energy


@inline
def is_present(stay: Stay[float], t: int) -> bool:
    return (stay.start <= t) & (t < stay.stop)


@inline
def only_fills(store: StoreStep[float], stay: Stay[float]) -> bool:
    """Whether it keeps all that it draws, and only its deadline makes it draw: a one-way car."""
    keeps_all = (store.keep == 1.0) & (store.gain > 0.0) & (store.max_give == 0.0)
    return keeps_all & (store.weight == 0.0) & (stay.has_deadline > 0.0)


@inline
def highest_worth(store: StoreStep[float], stay: Stay[float]) -> float:
    """Roughly the most that a unit of energy can be worth to it: after being left alone."""
    lasts = memory_of(store, stay.stop - stay.start)
    strays = lasts * abs(idle_level(store, store.target) - store.target)
    strays += abs(stay.initial - store.target)
    return abs(store.gain) * (abs(stay.due_price) + store.weight * lasts * strays)


@inline
def due_price_at(stay: Stay[float], t: int) -> float:
    return stay.due_price if t + 1 == stay.stop else 0.0


@inline
def device_cost(
    store: StoreStep[float], stay: Stay[float], t: int, path: StorePath[float]
) -> float:
    """All that a device's store costs in step t."""
    running = level_cost(store, path.level) + wear_cost(store, path.draw)
    return running + wear_cost(store, path.give) + due_price_at(stay, t) * (stay.due - path.level)


class DeviceRows(NamedTuple):
    """One episode's `DeviceTables`, inside a kernel."""

    slots: int
    n: int
    horizon: int
    entries: Row
    series: Row
    expected: Row
    series_of: IntegerRow
    device_of: IntegerRow


@inline
def device_rows(devices: DeviceTables) -> DeviceRows:
    return DeviceRows(
        slots=devices.entries.shape[0],
        n=devices.entries.shape[2],
        horizon=devices.series.shape[1],
        entries=row(devices.entries, 0),
        series=row(devices.series, 0),
        expected=row(devices.expected, 0),
        series_of=integer_row(devices.series_of, 0),
        device_of=integer_row(devices.device_of, 0),
    )


@inline
def rows_if_any(devices: DeviceTables | None) -> DeviceRows | None:
    """numba compiles a kernel once without devices, which leaves their code out, and once with."""
    if devices is None:
        return None
    return device_rows(devices)


@inline
def stays_in(devices: DeviceRows, slot: int) -> Stay[Row]:
    n = devices.n
    stays: Stay[Row] = rows_of(
        row(devices.entries, (slot * ENTRY_FIELDS + STEP_FIELDS) * n), Stay, n
    )
    return stays


@inline
def stores_in(devices: DeviceRows, slot: int, t: int, foreseen: bool) -> StoreStep[Row]:
    """A slot's stores in step t: as they are, or as they are `foreseen` before that step."""
    n = devices.n
    constants = rows_of(row(devices.entries, slot * ENTRY_FIELDS * n), StoreStep, n)
    series = row(devices.expected if foreseen else devices.series, t * n)
    indices = integer_row(devices.series_of, slot * STEP_FIELDS)
    stores: StoreStep[Row] = overlay(constants, indices, series, devices.horizon * n)
    return stores
