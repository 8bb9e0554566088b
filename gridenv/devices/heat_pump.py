"""`HeatPump`: houses that are heated, or cooled, with electricity."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.model.checks import first_true, in_full
from gridenv.model.device import Device, Store, parameter
from gridenv.model.store import StorePath

# °C. Past these, a value is more likely in Fahrenheit or kelvins than true.
_PLAUSIBLE = {"outdoor": (-90, 60), "setpoint": (-40, 45), "initial": (-40, 45)}


@dataclass(frozen=True, eq=False)
class HeatPump(Device):
    """Heat pumps. Each entry is one home's pump, with the house that stores its heat.

    With h for `step_hours`, in each step::

        keep = exp(−h / (resistance·capacitance)),   0 ≤ draw ≤ max_power·h
        indoor(t) = keep·indoor(t−1) + (1 − keep)·(outdoor(t) + resistance·(cop(t)·draw/h + gains))
        cost = Σ [h·discomfort·(indoor − setpoint)²/2 + wear·draw²/(2h)]
               − final_price·(last indoor − initial)

    Each parameter is one number, or one for each entry. The store's level is `indoor`.

    Attributes:
        outdoor: °C. A flat list runs by step, and a table is [entries, steps].
        cop: Heat for each unit of electricity, by step like `outdoor`. A negative one cools.
        resistance: K/kW, between indoors and outdoors.
        capacitance: kWh/K.
        max_power: kW of electricity.
        setpoint: °C. It may also be a row [1, steps], or a table.
        initial: °C indoors before the first step.
        gains: kW of heat from people, appliances and the sun.
        discomfort: Money per K² and hour.
        wear: The cost of running hard, in money per kW² and hour.
        final_price: The worth of each K that the house gains over the episode.
    """

    kind = "heat_pump"
    observed = {  # noqa: RUF012
        "needed": "needed",
        "upkeep": "upkeep",
        "max_draw": "max_draw",
    }

    outdoor: Any = parameter("any", axis="step")
    cop: Any = parameter("any", axis="step")
    resistance: Any = parameter("positive", 5.5)
    capacitance: Any = parameter("positive", 3.7)
    max_power: Any = parameter("non-negative", 3.0)
    setpoint: Any = parameter("any", 20.0, axis="cell")
    initial: Any = parameter("any", 20.0)
    gains: Any = parameter("any", 0.6)
    discomfort: Any = parameter("non-negative", 0.05)
    wear: Any = parameter("non-negative", 0.03)
    final_price: Any = parameter("any", 0.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.n_entries > 1 and "home" not in self._listed:
            raise InputError(
                f"{type(self).__name__} has one home, but {self._why_several_entries()} A home "
                "has one pump, so give one number, or list a home for each value."
            )
        self._check_beside([])

    def _check_beside(self, others: Sequence[Device]) -> None:
        pumps = [self, *(one for one in others if isinstance(one, HeatPump))]
        homes = np.sort(np.concatenate([one.home for one in pumps]))
        if twice := first_true(homes[1:] == homes[:-1]):
            raise InputError(
                f"{self.label('home')} lists home {homes[twice]} twice, but a home has one indoor "
                "temperature. List it once, with the power of both pumps."
            )

    def _doubts_of(self, name: str, values: Floats) -> Iterator[str]:
        coldest, hottest = _PLAUSIBLE.get(name, (-np.inf, np.inf))
        for odd in values[(values < coldest) | (values > hottest)][:1]:
            yield (
                f"{self.label(name)} has the value {in_full(odd)}, which is taken as °C, though it "
                f"is outside {coldest} to {hottest}. Convert kelvins with K − 273.15, and "
                "Fahrenheit with (F − 32) / 1.8."
            )

    def store(self, step_hours: float) -> Store:
        resistance, capacitance, gains = map(_once, (self.resistance, self.capacitance, self.gains))
        lost = -np.expm1(-step_hours / (resistance * capacitance))  # 1 − keep
        return Store(
            max_draw=self.max_power * step_hours,
            keep=1 - lost,
            gain=lost * resistance / step_hours * self.cop,
            drift=lost * (self.outdoor + resistance * gains),
            initial=self.initial,
            weight=self.discomfort * step_hours,
            target=self.setpoint,
            wear=self.wear / step_hours,
            final_price=self.final_price,
        )

    def report(self, path: StorePath[Floats], step_hours: float) -> dict[str, Floats]:
        return {"degree_hours": step_hours * np.abs(path.level - self.setpoint)}


def _once(by_entry: Floats) -> Floats:
    """A single row where all entries are alike, so that the weather is not repeated for each."""
    is_column = by_entry.ndim == 2 and by_entry.shape[1] == 1
    return by_entry[:1] if is_column and (by_entry == by_entry[:1]).all() else by_entry
