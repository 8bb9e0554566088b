"""`Measured`: a device's parameter that data gives for each episode."""

from collections.abc import Sequence
from dataclasses import dataclass

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.model.checks import numbers
from gridenv.model.copies import read_only
from gridenv.model.device import Device, Random


@dataclass(frozen=True, eq=False)
class Measured(Random):
    """`values` is [episode, T] for a parameter that runs by step, or else [episode, entries]."""

    values: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", read_only(self.values))


def measured_values(
    devices: Sequence[Device], episodes: int, steps: int
) -> dict[tuple[int, str], Floats]:
    """By device and parameter, checked."""
    found = {}
    for index, device in enumerate(devices):
        for name, declared in device.declared().items():
            if isinstance(given := getattr(device, name), Measured):
                shape = episodes, steps if declared.axis == "step" else device.n_entries
                if given.values.shape != shape:
                    raise InputError(
                        f"{device.label(name)} has shape {given.values.shape}. It must have "
                        f"shape {shape}, with a row for each episode."
                    )
                found[index, name] = numbers(device.label(name), given.values, declared.domain)
    return found
