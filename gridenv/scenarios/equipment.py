"""`Equipment`: a scenario's devices and feeders. Devices' parameters may differ by episode."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.errors import InputError, warn_of
from gridenv.model.checks import LEAST_INDEX, check_drawn, number, whole
from gridenv.model.device import Device, checked_devices, is_random
from gridenv.model.device_doubts import doubts_of_devices, doubts_of_store
from gridenv.model.device_tables import entry_table, placements, series_table, slot_indices
from gridenv.model.feeder import Feeder, checked_feeders
from gridenv.model.limits import check_store_size
from gridenv.model.store_checks import Description, describe
from gridenv.model.tables import DeviceTables
from gridenv.scenarios.device_processes import Derived
from gridenv.scenarios.noise import Noise, first_episodes
from gridenv.scenarios.process import Clock, as_process, doubts_of_direction

_MOST_SAMPLED, _SAMPLED_VALUES = 256, 2_000_000


class RandomParameter(NamedTuple):
    device: int
    name: str
    by_step: bool  # or else by entry
    place: slice  # in an episode's row of drawn values


class Equipment:
    """An episode's random parameters are one flat row of numbers, from which all else follows."""

    def __init__(
        self,
        devices: Sequence[Device],
        feeders: Sequence[Feeder],
        homes: int,
        steps: int,
        step_hours: float,
    ) -> None:
        self.devices = checked_devices(devices, homes, steps)
        self.feeders = checked_feeders(feeders, homes, steps)
        self.step_hours = step_hours
        self._homes, self._steps = homes, steps
        self._placed = placements(self.devices)
        self.slots = sum(place.slots for place in self._placed)
        check_store_size(self.slots, homes, steps)
        self.random: list[RandomParameter] = []
        self.width = 0
        for index, device in enumerate(self.devices):
            for name, declared in device.declared().items():
                if is_random(getattr(device, name)):
                    by_step = declared.axis == "step"
                    first = self.width
                    self.width += steps if by_step else device.n_entries
                    self.random.append(
                        RandomParameter(index, name, by_step, slice(first, self.width))
                    )
        self._shared: dict[str, Any] = {}
        warn_of(doubts_of_devices(self.devices, steps, step_hours))
        for index, name, by_step, _ in self.random:
            device, each = self.devices[index], "step" if by_step else "entry"
            warn_of(doubts_of_direction(device.label(name), getattr(device, name), each))

    def doubts_of_draws(self, clock: Clock) -> Iterator[str]:
        """From a sample of episodes, where every random parameter is a process."""
        if not (self.random and self.slots):
            return
        entries = sum(device.n_entries for device in self.devices)
        drawn = self.draw(sample_noise(entries * self._steps), clock, {})
        for index in sorted({one.device for one in self.random}):
            device, values = self.devices[index], self._aligned_values(index, drawn, drawn)
            for name, sample in values.items():  # one rare draw is no sign of a wrong unit
                yield from device._doubts_of(name, np.median(sample, axis=0).round(1))
            yield from doubts_of_store(device, values, self._steps, self.step_hours)

    @property
    def is_empty(self) -> bool:
        return not (self.devices or self.feeders)

    @property
    def observed(self) -> tuple[dict[str, str], ...]:
        """For each slot: the feature that each of its observation entries shows."""
        return tuple(
            {f"{device.kind}_{name}": feature for name, feature in device.observed.items()}
            for device, place in zip(self.devices, self._placed, strict=True)
            for _ in range(place.slots)
        )

    def draw(self, noise: Noise, clock: Clock, given: Mapping[tuple[int, str], Floats]) -> Floats:
        """[B, width]. `given` holds the parameters that are not drawn, by device and name."""
        drawn = np.empty((len(noise.keys), self.width))
        for index, name, by_step, place in sorted(self.random, key=self._is_derived):
            device, length = self.devices[index], place.stop - place.start
            source = (noise if by_step else noise.at_start()).part(f"device {index} {name}")
            parameter = getattr(device, name)
            if (index, name) in given:
                values = given[index, name]
            elif isinstance(parameter, Derived):
                known = self._aligned_values(index, drawn, drawn)
                known |= {
                    key: one for key, one in device.parameters().items() if isinstance(one, Derived)
                }
                values = parameter.derive(device.aligned(known), source, length, clock)
            else:
                values = as_process(parameter).sample(source, length, clock)
            domain = device.declared()[name].domain
            if domain in LEAST_INDEX:  # a step of the episode
                values = np.clip(np.rint(values), LEAST_INDEX[domain], self._steps)
            check_drawn(device.label(name), values, domain)
            drawn[:, place] = values
        return drawn

    def tables(self, drawn: Floats, expected: Floats) -> DeviceTables | None:
        """With a leading axis of episodes. Of `expected`, only parameters by step are read."""
        if not self.slots:
            return None
        check_store_size(self.slots, self._homes, self._steps, len(drawn))
        actual = [self._described(index, drawn, drawn) for index in range(len(self.devices))]
        series = series_table(actual, self._placed, self._homes, self._steps)
        foreseen = series
        stepped = {one.device for one in self.random if one.by_step}
        if stepped and expected is not drawn:
            described = [
                self._described(index, drawn, expected) if index in stepped else own
                for index, own in enumerate(actual)
            ]
            foreseen = series_table(described, self._placed, self._homes, self._steps)
        if "layout" not in self._shared:
            self._shared["layout"] = [one[None] for one in slot_indices(actual, self._placed)]
        entries = entry_table(actual, self._placed, self._homes)
        series_of, device_of = self._shared["layout"]
        return DeviceTables(entries, series, foreseen, series_of, device_of, drawn)

    def _is_derived(self, one: RandomParameter) -> bool:
        return isinstance(getattr(self.devices[one.device], one.name), Derived)

    def _aligned_values(self, index: int, by_entry: Floats, by_step: Floats) -> dict[str, Any]:
        return {
            one.name: by_step[:, None, one.place] if one.by_step else by_entry[:, one.place, None]
            for one in self.random
            if one.device == index
        }

    def _described(self, index: int, by_entry: Floats, by_step: Floats) -> Description:
        if values := self._aligned_values(index, by_entry, by_step):
            return describe(self.devices[index].aligned(values), self._steps, self.step_hours)
        if str(index) not in self._shared:
            aligned = self.devices[index].aligned()
            self._shared[str(index)] = describe(aligned, self._steps, self.step_hours)
        fixed: Description = self._shared[str(index)]
        return fixed

    def aligned(self, tables: DeviceTables | None) -> list[Device]:
        """One episode's devices, as `store` and `report` take them."""
        values: list[dict[str, Floats]] = [{} for _ in self.devices]
        for one in self.random:
            drawn = np.zeros(self.width) if tables is None else tables.drawn
            values[one.device][one.name] = np.expand_dims(drawn[one.place], 0 if one.by_step else 1)
        return [device.aligned(own) for device, own in zip(self.devices, values, strict=True)]

    def fields(self, tables: DeviceTables | None) -> dict[str, Any]:
        """The arguments of one episode's `Problem`. A stay of no steps is left out."""
        if self.is_empty:
            return {}
        devices = list(self.devices)
        for index in {one.device for one in self.random}:
            devices[index] = self._without_empty_stays(self.aligned(tables)[index])
        return {"devices": devices, "feeders": self.feeders, "step_hours": self.step_hours}

    def _without_empty_stays(self, aligned: Device) -> Device:
        stay = describe(aligned, self._steps, self.step_hours).stay
        count = aligned.n_entries
        kept = np.broadcast_to(stay.start < stay.stop, (1, count, 1)).ravel()
        parameters = aligned.parameters()
        for name, declared in aligned.declared().items():
            values = parameters[name]
            values = (
                values[kept] if len(values) == count and (count > 1 or not kept.all()) else values
            )
            parameters[name] = values[:, 0] if declared.axis == "entry" else values
        return type(aligned)(**parameters)


def sample_noise(values_each: int) -> Noise:
    """Of the training episodes in which to look for doubts: fewer, the larger each is."""
    count = min(max(_SAMPLED_VALUES // values_each, 2), _MOST_SAMPLED)
    return Noise.of(first_episodes("train", count))


def step_hours_of(given: float | None, steps_per_day: int | None) -> tuple[float, int]:
    """A scenario's step length, and its steps in a day, from either or both."""
    if steps_per_day is not None:
        whole("steps_per_day", steps_per_day, 1)
    if given is None:
        return 24 / (steps_per_day or 24), steps_per_day or 24
    given = number("step_hours", given, "positive")
    implied = max(round(24 / given), 1)
    if steps_per_day not in (None, implied):
        raise InputError(
            f"step_hours is {given:g}, but steps_per_day is {steps_per_day}, which makes "
            f"{24 / steps_per_day:g}. Give only one of them."
        )
    return given, implied
