"""Checks the store that a device describes, before any kernel reads it."""

from typing import Any, NamedTuple

import numpy as np

from gridenv.arrays import Booleans, Floats
from gridenv.errors import InputError
from gridenv.model.checks import LARGEST, first_true, in_full
from gridenv.model.device import Device, Store
from gridenv.model.store import Stay, StoreStep
from gridenv.model.tables import UNLIMITED

_ANY = (-LARGEST, LARGEST)
_NON_NEGATIVE = (0.0, LARGEST)
_RANGES = {
    "keep": (0.0, 1.0),
    "drain": (1 / LARGEST, LARGEST),
    "low": (-np.inf, LARGEST),
    "high": (-LARGEST, np.inf),
    **dict.fromkeys(("max_draw", "max_give", "weight", "wear"), _NON_NEGATIVE),
    **dict.fromkeys(("start", "stop", "shortfall_price"), _NON_NEGATIVE),
}
_ROUNDING = 1e-12


class Description(NamedTuple):
    """A device's store in the kernels' terms. Each array broadcasts to [episodes, entries, T]."""

    step: StoreStep[Floats]
    stay: Stay[Floats]


def describe(device: Device, steps: int, step_hours: float) -> Description:
    """The checked store of an aligned device."""
    vars(device)["_steps"] = steps  # for a store whose fields are worked out step by step
    with np.errstate(all="ignore"):  # a NaN is named below
        store = device.store(step_hours)
    if not isinstance(store, Store):
        raise InputError(f"{device.label('store')} returned {store!r:.60}. Return a Store.")
    has_deadline = store.due is not None
    given = store._asdict() | {
        "stop": steps if store.stop is None else store.stop,
        "due": store.due if has_deadline else store.initial,
    }
    fields = {name: _field(device, name, value, steps) for name, value in given.items()}
    unused = "final_price" if has_deadline else "shortfall_price"
    if fields[unused].any():
        raise InputError(
            f"{device.label('store')} has a {unused}. A store takes either `due` with a "
            "shortfall_price, or a final_price."
        )
    described = Description(
        StoreStep(*(fields[name] for name in StoreStep._fields)),
        Stay(
            start=fields["start"],
            stop=fields["stop"],
            initial=fields["initial"],
            due=fields["due"],
            due_price=fields["shortfall_price" if has_deadline else "final_price"],
            has_deadline=np.full((1, 1, 1), float(has_deadline)),
        ),
    )
    _check_together(device, described, steps)
    return described


def _field(device: Device, name: str, value: Any, steps: int) -> Floats:
    label = f"{type(device).__name__}'s store has {name}"
    try:
        array = np.array(value, dtype=np.float64, ndmin=3, copy=None)
    except (TypeError, ValueError):
        raise InputError(f"{label} = {value!r:.60}. Give numbers.") from None
    lengths = (1, steps) if name in StoreStep._fields else (1,)
    fits = array.ndim == 3 and array.shape[1] in (1, device.n_entries)
    if not fits or array.shape[2] not in lengths:
        raise InputError(
            f"{label} of shape {np.shape(value)}. It must broadcast against "
            f"({device.n_entries}, {lengths[-1]}): entries, then steps."
        )
    if not array.size:
        return array
    least, most = _RANGES.get(name, _ANY)
    if not (least <= array.min() and array.max() <= most):
        wrong = array[~((least <= array) & (array <= most))][0]
        raise InputError(
            f"{label} = {in_full(wrong)}, outside [{least:g}, {most:g}]. "
            "Check the device's parameters."
        )
    return np.clip(array, -UNLIMITED, UNLIMITED) if name in ("low", "high") else array


def _check_together(device: Device, described: Description, steps: int) -> None:
    step, stay = described
    t = np.arange(steps)

    def refuse(fault: Booleans, first: Any, stop: Any, cause: str) -> None:
        """Raise if the fault holds in any step from `first` up to `stop` of a stay."""
        if fault.any():
            is_meant = (first <= t) & (t < stop) & (stay.start < stay.stop)
            if found := first_true(fault & is_meant):
                raise InputError(
                    f"{type(device).__name__}'s store, entry {found[1]}, step {found[2]}: {cause}"
                )

    def leaves_bounds(lowest: Floats, highest: Floats) -> Booleans:
        is_below = step.keep * lowest + step.drift < step.low - _ROUNDING * np.abs(step.low)
        is_above = step.keep * highest + step.drift > step.high + _ROUNDING * np.abs(step.high)
        return np.asarray(is_below | is_above)

    is_wrong = (stay.start != np.rint(stay.start)) | (stay.stop != np.rint(stay.stop))
    is_wrong = is_wrong | (stay.stop > steps)
    refuse(is_wrong, 0, 1, f"start and stop must be whole numbers from 0 to {steps}.")
    if step.max_give.any():
        is_wrong = (step.max_give > 0) & ((step.gain < 0) | (step.gain > step.drain))
        cause = "a store that gives needs a gain from 0 to its drain, or it would make energy."
        refuse(is_wrong, stay.start, stay.stop, cause)
    if stay.has_deadline.any():
        cause = "high is above due. Lower it, since nothing beyond what is due is paid for."
        refuse(step.high > stay.due, stay.stop - 1, stay.stop, cause)
        refuse(step.gain < 0, stay.start, stay.stop, "a store with a due level needs gain ≥ 0.")
    if (step.low > -UNLIMITED).any() or (step.high < UNLIMITED).any():
        refuse(step.low > step.high, stay.start, stay.stop, "low is above high. Widen the bounds.")
        cause = (
            "doing nothing would take the level past low or high, so a shortage could make the "
            "episode infeasible. Widen the bounds, and use weight or shortfall_price instead."
        )
        first = f"{cause} Or start from another initial level."
        refuse(leaves_bounds(stay.initial, stay.initial), stay.start, stay.start + 1, first)
        before = (np.roll(bound, 1, axis=2) for bound in (step.low, step.high))
        refuse(leaves_bounds(*before), stay.start + 1, stay.stop, cause)
