"""Doubts about devices: lists that could run either way, odd values, and stays that overlap."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gridenv.arrays import Floats
from gridenv.model.device import Device, is_random
from gridenv.model.doubts import could_run_either_way, either_way
from gridenv.model.store_checks import describe


def doubts_of_devices(devices: Sequence[Device], steps: int, step_hours: float) -> Iterator[str]:
    """All that can be told without drawing an episode."""
    for index, device in enumerate(devices):
        if device.n_entries and any(device is one for one in devices[:index]):
            yield (
                f"devices lists one {type(device).__name__} twice, so it counts twice. List it "
                "once, or make a second one if the homes have two."
            )
        declared = device.declared()
        fixed = [name for name in declared if not is_random(getattr(device, name))]
        for name in fixed:
            values, axis = getattr(device, name), declared[name].axis
            yield from device._doubts_of(name, values)
            # With one home, a list by entry is doubted for the entries that it makes.
            may_be_misread = axis == "step" or (axis == "cell" and "home" in device._listed)
            if may_be_misread and could_run_either_way(values, device.n_entries, steps):
                taken_by = "step" if axis == "step" else "entry"
                yield either_way(device.label(name), steps, "entry", taken_by)
        if len(fixed) == len(declared):
            yield from doubts_of_store(device, {}, steps, step_hours)


def doubts_of_store(
    device: Device, drawn: Mapping[str, Floats], steps: int, step_hours: float
) -> Iterator[str]:
    """`drawn` holds the aligned values of its random parameters in some episodes."""
    shares_homes = len(np.unique(device.home)) < device.n_entries
    if not shares_homes and device.n_entries != steps:
        return
    aligned = device.aligned(drawn)
    stay = describe(aligned, steps, step_hours).stay
    if device.n_entries == steps:
        for name, values in aligned.store(step_hours)._asdict().items():
            if could_run_either_way(values, steps, steps):
                yield either_way(device.label(f"store's {name}"), steps, "entry", "step")
    if shares_homes:
        start, stop, _ = np.broadcast_arrays(stay.start[..., 0], stay.stop[..., 0], device.home)
        yield from _doubts_of_stays(device, start, stop)


def _doubts_of_stays(device: Device, start: Floats, stop: Floats) -> Iterator[str]:
    """A home may have two cars, so stays that overlap are doubted only with a sign of a slip."""
    comes = start < stop  # [episodes, entries]
    usual_start = (start * comes).sum(axis=0) / np.maximum(comes.sum(axis=0), 1)
    order = np.lexsort((stop.mean(axis=0), usual_start, device.home))
    one, other = order[:-1], order[1:]
    both_come = comes[:, one] & comes[:, other] & (device.home[one] == device.home[other])
    is_shared = (start[:, one] < stop[:, other]) & (start[:, other] < stop[:, one])
    overlaps = (both_come & is_shared).sum(axis=0)
    kind = type(device).__name__
    for pair in np.flatnonzero(overlaps):
        first, second = sorted((one[pair], other[pair]))
        if "home" not in device._listed:
            cause = device._why_several_entries()
        elif _is_repeated(device, first, second):
            cause = "They are alike in every parameter: remove one if it is a repeat."
        elif 2 * overlaps[pair] < both_come[:, pair].sum():
            cause = "That happens in only some episodes: keep the draws apart if it is one charger."
        else:
            continue
        yield (
            f"{kind} entries {first} and {second} are in home {device.home[first]} at the same "
            f"time, so each can draw its full power. {cause} If the home has two, give each its "
            f"own {kind}."
        )
        return


def _is_repeated(device: Device, first: int, second: int) -> bool:
    """Whether an entry was written out twice. To list only a home twice is to ask for two."""
    if device._listed == ("home",) or any(map(is_random, device.parameters().values())):
        return False
    aligned = device.aligned()
    tables = (getattr(aligned, name) for name in device.declared())
    return all(len(table) == 1 or np.array_equal(table[first], table[second]) for table in tables)
