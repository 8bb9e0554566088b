"""From devices to the tables that kernels read, and from the kernels' paths back to devices."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gridenv.arrays import Floats, Integers
from gridenv.compiled.alignment import aligned_empty
from gridenv.compiled.jit import kernel
from gridenv.compiled.rows import row
from gridenv.compiled.threads import COPIED_PER_THREAD, copy_in_shares, in_shares
from gridenv.model.copies import private_copy
from gridenv.model.device import Device, Store
from gridenv.model.limits import check_store_size
from gridenv.model.store import ENTRY_FIELDS, PATH, STAY, STEP_FIELDS, Stay, StorePath, StoreStep
from gridenv.model.store_checks import Description, describe
from gridenv.model.tables import UNLIMITED, DeviceTables

# Where a home has no store in a slot. It is never present, and nothing in it divides by zero.
BLANK = np.zeros(ENTRY_FIELDS)
BLANK[[StoreStep._fields.index("gain"), StoreStep._fields.index("drain")]] = 1.0


class Placement(NamedTuple):
    """Where one device's entries lie. A home's entries take its slots in the order listed."""

    first_slot: int
    slots: int
    slot: Integers  # [entry], counted from `first_slot`
    home: Integers  # [entry]

    def fills_slot(self, homes: int) -> bool:
        """Whether entry i is home i's, for all homes. Copying is then several times quicker."""
        return self.slots == 1 and np.array_equal(self.home, np.arange(homes))


def placements(devices: Sequence[Device]) -> list[Placement]:
    placed, first_slot = [], 0
    for device in devices:
        order = np.argsort(device.home, kind="stable")
        homes = device.home[order]
        slot = np.empty_like(order)
        slot[order] = np.arange(len(homes)) - np.searchsorted(homes, homes)
        slots = int(slot.max(initial=-1)) + 1
        placed.append(Placement(first_slot, slots, slot, device.home))
        first_slot += slots
    return placed


def tabulate(
    devices: Sequence[Device], homes: int, steps: int, step_hours: float
) -> DeviceTables | None:
    """The tables of devices with no random parameter. None if they have no entries."""
    placed = placements(devices)
    if not any(place.slots for place in placed):
        return None
    check_store_size(sum(place.slots for place in placed), homes, steps)
    described = [describe(device.aligned(), steps, step_hours) for device in devices]
    series = series_table(described, placed, homes, steps)[0]
    entries = entry_table(described, placed, homes)[0]
    return DeviceTables(entries, series, series, *slot_indices(described, placed), np.zeros(0))


def _varies(values: Floats) -> bool:
    return bool(values.shape[-1] > 1)


def entry_table(
    described: Sequence[Description], placed: Sequence[Placement], homes: int
) -> Floats:
    """[episodes or 1, slot, field, n]."""
    fields = [(*one.step, *one.stay) for one in described]
    episodes = max(len(values) for own in fields for values in own if not _varies(values))
    shared = np.empty((1, sum(place.slots for place in placed), ENTRY_FIELDS, homes))
    shared[:] = BLANK[:, None]
    _write_entries(shared, fields, placed, 1)
    if episodes == 1:
        return shared
    table = aligned_empty(episodes, *shared.shape[1:])
    copy_in_shares(shared, table)
    _write_entries(table, fields, placed, episodes)
    return table


def _write_entries(
    table: Floats, fields: Sequence[Sequence[Floats]], placed: Sequence[Placement], episodes: int
) -> None:
    """The fields that have a value for each of so many episodes."""
    for own, place in zip(fields, placed, strict=True):
        slots, columns = place.first_slot + place.slot, place.home
        is_whole = place.fills_slot(table.shape[-1])
        where = (place.first_slot, slice(None)) if is_whole else (slots, columns)
        for field, values in enumerate(own):
            if not _varies(values) and len(values) == episodes:
                table[:, where[0], field, where[1]] = values[..., 0]


def series_table(
    described: Sequence[Description], placed: Sequence[Placement], homes: int, steps: int
) -> Floats:
    """[episodes or 1, series, T, n]: for each field that varies, a series for each slot."""
    varying = [
        (field, values, place)
        for one, place in zip(described, placed, strict=True)
        for field, values in enumerate(one.step)
        if _varies(values)
    ]
    episodes = max((len(values) for _, values, _ in varying), default=1)
    table = aligned_empty(episodes, sum(place.slots for *_, place in varying), steps, homes)
    first = 0
    for field, values, place in varying:
        block = table[:, first : first + place.slots]
        if place.fills_slot(homes) and values.shape[1] == 1:  # as the weather is
            fill = functools.partial(_repeat_for_homes, private_copy(values[:, 0]), table, first)
            in_shares(fill, episodes, max(COPIED_PER_THREAD // (steps * homes), 1))
        elif place.fills_slot(homes):
            copy_in_shares(values.transpose(0, 2, 1), block[:, 0])
        else:
            block[:] = BLANK[field]
            block.transpose(0, 1, 3, 2)[:, place.slot, place.home] = values
        first += place.slots
    return table


@kernel
def _repeat_for_homes(values: Floats, table: Floats, series: int, start: int, stop: int) -> None:
    """From [episodes or 1, T] into one series of the table. NumPy is slow on such short rows."""
    _, count, steps, homes = table.shape
    for e in range(start, stop):
        for t in range(steps):
            into = row(table, ((e * count + series) * steps + t) * homes)
            value = values[e % len(values), t]
            for i in range(homes):
                into[i] = value


def slot_indices(
    described: Sequence[Description], placed: Sequence[Placement]
) -> tuple[Integers, Integers]:
    """`series_of`, which says where `series_table` puts each field, and `device_of`."""
    indices = np.full((sum(place.slots for place in placed), STEP_FIELDS), -1, dtype=np.int64)
    first = 0
    for one, place in zip(described, placed, strict=True):
        for field, values in enumerate(one.step):
            if _varies(values):
                slots = np.arange(place.slots)
                indices[place.first_slot + slots, field] = first + slots
                first += place.slots
    return indices, np.repeat(np.arange(len(placed)), [place.slots for place in placed])


def hold_levels(tables: DeviceTables | None, paths: Floats) -> None:
    """In paths [slot, StorePath fields, T, n], give a store its initial level before its stay, and
    its last level after it."""
    if tables is None:
        return
    stay, levels = Stay(*tables.entries[:, STEP_FIELDS:, None].swapaxes(0, 1)), paths[:, PATH.level]
    steps = np.arange(paths.shape[2])[:, None]
    until = np.minimum(steps, np.maximum(stay.stop - 1, 0)).astype(np.int64)
    has_begun = (steps >= stay.start) & (stay.start < stay.stop)
    levels[:] = np.where(has_begun, np.take_along_axis(levels, until, axis=1), stay.initial)


def paths_by_device(devices: Sequence[Device], paths: Floats) -> tuple[StorePath[Floats], ...]:
    """Each device's [entries, T] arrays, from the kernels' [slot, StorePath fields, T, n]."""
    return tuple(
        StorePath(*paths[place.first_slot + place.slot, :, :, place.home].transpose(1, 0, 2))
        for place in placements(devices)
    )


def paths_by_slot(
    devices: Sequence[Device], paths: Sequence[StorePath[Floats]], homes: int, steps: int
) -> Floats:
    """The inverse of `paths_by_device`."""
    placed = placements(devices)
    table = np.zeros((sum(place.slots for place in placed), len(StorePath._fields), steps, homes))
    for place, path in zip(placed, paths, strict=True):
        table[place.first_slot + place.slot, :, :, place.home] = np.stack(path, axis=1)
    return table


@dataclass(frozen=True, eq=False, kw_only=True)
class BareStore(Device):
    """A store that stands for itself, as in the problem that is left partway through an episode."""

    kind = "bare store"

    described: Store

    def store(self, step_hours: float) -> Store:
        return self.described


def bare_stores(tables: DeviceTables | None) -> list[Device]:
    """Devices with these tables: one for each slot that has a store."""
    stores: list[Device] = []
    if tables is None:
        return stores
    for entries, series_of in zip(tables.entries, tables.series_of, strict=True):
        homes = np.flatnonzero(entries[STAY.start] < entries[STAY.stop])
        if not len(homes):
            continue
        fields: dict[str, Any] = {}
        for name, constant, index in zip(StoreStep._fields, entries, series_of, strict=False):
            values = constant[homes, None] if index < 0 else tables.series[index][:, homes].T
            fields[name] = np.where(np.abs(values) < UNLIMITED, values, np.copysign(np.inf, values))
        stay = Stay(*entries[STEP_FIELDS:, homes, None])
        if stay.has_deadline.any():
            fields |= {"due": stay.due, "shortfall_price": stay.due_price}
        else:
            fields["final_price"] = stay.due_price
        described = Store(initial=stay.initial, start=stay.start, stop=stay.stop, **fields)
        stores.append(BareStore(homes, described=described))
    return stores
