"""`Device`: a kind of equipment, described as data. docs/adding-a-device.md is the guide."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.model.checks import LEAST_INDEX, Domain, choice, first_true, numbers
from gridenv.model.store import Features, StorePath

# What a flat list of a parameter runs along. A "cell" or "step" parameter may also be a table.
Axis = Literal["entry", "cell", "step"]


class Store(NamedTuple):
    """A device as the model sees it: a level that the home steers by drawing and giving energy.

    Each field broadcasts against [entries, steps].

        level(t) = keep · level(t−1) + gain · draw − drain · give + drift
        cost(t)  = weight · (level − target)²/2 + wear · (draw² + give²)/2

    Doing nothing must keep a level that is within `low` and `high` within them.

    Attributes:
        max_draw, max_give: The most energy that it takes from its home, and gives it, in a step.
        initial: The level before the first step.
        start, stop: It exists from step `start` up to, but not including, `stop`. The whole
            episode by default.
        due: The level that homes strive to reach by `stop`. `high` may not be above it there.
        shortfall_price: The cost of each unit by which the last level is below `due`.
        final_price: With no `due`, the worth of each unit by which the last level is above
            `initial`.
    """

    max_draw: ArrayLike
    max_give: ArrayLike = 0.0
    keep: ArrayLike = 1.0
    gain: ArrayLike = 1.0
    drain: ArrayLike = 1.0
    drift: ArrayLike = 0.0
    low: ArrayLike = -np.inf
    high: ArrayLike = np.inf
    weight: ArrayLike = 0.0
    target: ArrayLike = 0.0
    wear: ArrayLike = 0.0
    initial: ArrayLike = 0.0
    start: ArrayLike = 0
    stop: ArrayLike | None = None
    due: ArrayLike | None = None
    shortfall_price: ArrayLike = 0.0
    final_price: ArrayLike = 0.0


class Parameter(NamedTuple):
    domain: Domain
    axis: Axis


def parameter(domain: Domain, default: float | None = None, *, axis: Axis = "entry") -> Any:
    """Declare a field of a device. Its checks, TOML key and stored form follow from this."""
    choice("domain", domain, get_args(Domain))
    choice("axis", axis, get_args(Axis))
    metadata = {"parameter": Parameter(domain, axis)}
    if default is None:
        return dataclasses.field(metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


class Random:
    """The base of the random processes, which a scenario's devices may have as parameters."""


def is_random(value: Any) -> bool:
    """Whether a parameter is a process, or a function that stands for one."""
    return isinstance(value, Random) or callable(value)


KINDS: dict[str, type["Device"]] = {}


@dataclasses.dataclass(frozen=True, eq=False)
class Device(ABC):
    """Equipment in some homes. Each entry is one piece of it, or one stay of a car.

    Subclass it as a frozen dataclass whose fields are `parameter`s. Inside `store` and `report`
    each parameter is an array that broadcasts against [entries, steps].

    Attributes:
        kind: Its name in scenario files, and the prefix of its elements in the observation.
        observed: Its elements in the observation, each with the one of `Features` that it shows.
        home: Each entry's home.
    """

    kind: ClassVar[str]
    observed: ClassVar[Mapping[str, str]] = {}

    home: Any = parameter("index")

    def __new__(cls, *_: Any, **__: Any) -> Self:
        for base in cls.__mro__:
            if any(isinstance(value, dataclasses.Field) for value in vars(base).values()):
                raise InputError(
                    f"{base.__name__} has parameters, but is no dataclass. Put "
                    "@dataclass(frozen=True, eq=False) above it."
                )
        return super().__new__(cls)

    def __init_subclass__(cls) -> None:
        features = list(cls.observed.values())
        for feature in features:
            choice("feature", feature, Features._fields)
            if features.count(feature) > 1:
                raise InputError(f"{cls.__name__} observes {feature!r} twice. Keep one entry.")
        if "kind" not in vars(cls):
            return
        earlier = KINDS.get(cls.kind, cls)
        # A notebook or a reloaded module may define the same class again.
        if earlier.__qualname__ != cls.__qualname__:
            raise InputError(
                f"{cls.__name__} has the kind {cls.kind!r}, which {earlier.__name__} has already. "
                "Choose another."
            )
        KINDS[cls.kind] = cls

    @abstractmethod
    def store(self, step_hours: float) -> Store:
        """The device as a store."""

    def report(self, path: StorePath[Floats], step_hours: float) -> Mapping[str, Floats]:
        """Scores by name, each summed over its array. `path` holds [entries, steps] arrays."""
        return {}

    def check(self, steps: int) -> None:  # noqa: B027 (most devices need no more checks)
        """Raise `InputError` for fixed parameters that do not go together, or with the horizon."""

    def _check_beside(self, others: Sequence["Device"]) -> None:  # noqa: B027
        """Raise `InputError` if it cannot share a problem with these."""

    def _stored_parameters(self) -> dict[str, Any]:
        """Those that a stored scenario holds."""
        return self.parameters()

    def _doubts_of(self, name: str, values: Floats) -> Iterable[str]:
        """Warnings about a parameter's values."""
        return ()

    @property
    def _listed(self) -> tuple[str, ...]:
        """The parameters that were given as a list by entry."""
        listed: tuple[str, ...] = vars(self)["_lists"]
        return listed

    def _why_several_entries(self) -> str:
        """For a device that was given one home, and then a list that was perhaps meant by step."""
        name = self._listed[0]
        by_step = (
            "It cannot vary by step."
            if self.declared()[name].axis == "entry"
            else "For values by step, give a row: [[a, b, ...]]."
        )
        return (
            f"{name} lists {self.n_entries} values, and a flat list makes an entry of each. "
            + by_step
        )

    @classmethod
    def declared(cls) -> dict[str, Parameter]:
        fields = dataclasses.fields(cls)
        return {
            one.name: one.metadata["parameter"] for one in fields if "parameter" in one.metadata
        }

    def parameters(self) -> dict[str, Any]:
        """The constructor's arguments."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def n_entries(self) -> int:
        return len(self.home)

    def __post_init__(self) -> None:
        if not isinstance(getattr(self, "kind", None), str):
            raise InputError(f'{type(self).__name__} has no kind. Give the class kind = "...".')
        fixed = {
            name: self._numbers(name, declared.domain)
            for name, declared in self.declared().items()
            if name == "home" or not is_random(getattr(self, name))
        }
        axes = {name: self.declared()[name].axis for name in fixed}
        lists = [name for name, array in fixed.items() if array.ndim == 1 and axes[name] != "step"]
        vars(self)["_lists"] = tuple(lists)
        count = next((len(fixed[name]) for name in lists), 1)
        for name, array in fixed.items():
            self._check_shape(name, array, axes[name], count)
            spread = np.broadcast_to(array, (count,)) if axes[name] == "entry" else array
            object.__setattr__(self, name, spread)

    def _numbers(self, name: str, domain: Domain) -> Any:
        given = getattr(self, name)
        is_empty = isinstance(given, list | tuple | range | np.ndarray) and np.size(given) == 0
        array = np.zeros(np.shape(given)) if is_empty else numbers(self.label(name), given, domain)
        array = array.astype(np.int64 if domain in LEAST_INDEX else np.float64)
        array.flags.writeable = False
        return array

    def _check_shape(self, name: str, array: Floats, axis: Axis, count: int) -> None:
        is_list = array.shape == (count,) or (axis == "step" and array.ndim == 1)
        is_table = axis != "entry" and array.ndim == 2 and len(array) in (1, count)
        if array.ndim and not is_list and not is_table:
            each = "step" if axis == "step" else "entry"
            table = "" if axis == "entry" else f", or a table with 1 or {count} rows of steps"
            raise InputError(
                f"{self.label(name)} has shape {array.shape}, but the device has {count} "
                f"entries. Give one number, or a flat list with one for each {each}{table}."
            )

    def label(self, name: str) -> str:
        """How messages name a parameter."""
        return f"{type(self).__name__} {name}"

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, which makes the copy's arrays read-only too.
        return _rebuild, (type(self), self.parameters())

    def aligned(self, drawn: Mapping[str, Floats] | None = None) -> Self:
        """A copy for `store` and `report`. `drawn` holds aligned values for random parameters."""
        copied = object.__new__(type(self))
        vars(copied).update(vars(self))
        for name, declared in self.declared().items():
            if drawn and name in drawn:
                vars(copied)[name] = drawn[name]
            else:
                array = getattr(self, name)
                by_entry = array.ndim == 1 and declared.axis != "step"
                vars(copied)[name] = array[:, None] if by_entry else np.atleast_2d(array)
        return copied


def _rebuild(kind: type[Device], parameters: dict[str, Any]) -> Device:
    return kind(**parameters)


def checked_devices(given: Any, homes: int, steps: int) -> tuple[Device, ...]:
    """The devices of a problem or scenario of this size."""
    if not isinstance(given, list | tuple) or not all(isinstance(one, Device) for one in given):
        raise InputError(
            f"devices is {given!r:.60}. Give a list of devices, such as [ElectricVehicle(...)]."
        )
    for index, device in enumerate(given):
        device._check_beside(given[:index])
        if unknown := first_true(device.home >= homes):
            raise InputError(
                f"{device.label('home')}[{unknown[0]}] is {device.home[unknown]}, but the problem "
                f"has {homes} home(s). Number them from 0 to {homes - 1}, or add homes."
            )
        for name, declared in device.declared().items():
            array = getattr(device, name)
            if is_random(array) or array.ndim < (1 if declared.axis == "step" else 2):
                continue
            if array.shape[-1] != steps and (array.ndim == 1 or array.shape[-1] != 1):
                raise InputError(
                    f"{device.label(name)} has {array.shape[-1]} steps, but the problem has "
                    f"{steps}. Give one number, or one for each step."
                )
        device.check(steps)
    return tuple(given)
