"""`ElectricVehicle`: cars that charge at home."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridenv.arrays import Floats
from gridenv.compiled.jit import kernel
from gridenv.compiled.rows import row
from gridenv.errors import InputError
from gridenv.model.checks import first_true
from gridenv.model.device import Device, Store, is_random, parameter
from gridenv.model.store import StorePath
from gridenv.model.tables import UNLIMITED


@dataclass(frozen=True, eq=False)
class ElectricVehicle(Device):
    """Cars that charge at home. Each entry is one stay of a car, and a home may have any number.

    With h for `step_hours`, in each step of a stay:

        0 ≤ draw ≤ max_power·h,   0 ≤ give ≤ max_discharge_power·h
        added(t) = added(t−1) + efficiency·draw − give/efficiency,   from 0
        −reserve ≤ added ≤ energy
        cost = Σ wear·(draw² + give²)/(2h) + shortfall_price·(energy − added at departure)

    A car with a `timer` ignores prices. It charges at full power from that step, or from an earlier
    one if it could not fill otherwise, and never gives energy. That schedule bounds its draw, so
    it does not catch up after it is curtailed:

        need = energy / efficiency,   full = max_power·h
        first = max(arrival, min(timer, departure − ceil(need / full)))
        draw(t) ≤ clip(need − full·(t − first), 0, full) from t = first, and 0 before

    Each parameter is one number, or one for each entry. The store's level is `added`.

    Attributes:
        arrival, departure: The stay's first step, and the step after its last.
        energy: kWh that the car should gain by then.
        max_power, max_discharge_power: kW that it can take, and give its home.
        wear: The cost of charging fast, in money per kW² and hour.
        shortfall_price: The cost of each kWh that is missing at departure.
        reserve: kWh that it may give below the level that it arrived with.
        timer: The step from which it charges, where 0 means on arrival. At −1 it follows prices.
    """

    kind = "ev"
    observed = {  # noqa: RUF012
        "plugged_in": "present",
        "missing": "needed",
        "missing_per_step": "needed_per_step",
        "urgent": "urgent",
        "max_draw": "max_draw",
        "max_give": "max_give",
    }

    arrival: Any = parameter("index")
    departure: Any = parameter("index")
    energy: Any = parameter("non-negative")
    max_power: Any = parameter("non-negative", 7.2)
    efficiency: Any = parameter("efficiency", 0.9)
    wear: Any = parameter("non-negative", 0.01)
    shortfall_price: Any = parameter("non-negative", 1.0)
    max_discharge_power: Any = parameter("non-negative", 0.0)
    reserve: Any = parameter("non-negative", 0.0)
    timer: Any = parameter("index or none", -1)

    def __post_init__(self) -> None:
        super().__post_init__()
        # Decided before any draw, so that every episode's tables have one layout.
        vars(self)["_has_timers"] = is_random(self.timer) or bool((self.timer >= 0).any())
        if is_random(self.arrival) or is_random(self.departure):
            return
        if found := first_true(self.departure <= self.arrival):
            raise InputError(
                f"{self.label('departure')}[{found[0]}] is {self.departure[found]}, which is not "
                f"after its arrival, {self.arrival[found]}. Give a later step. If the car stays "
                "overnight, count on from the episode's first step."
            )

    def check(self, steps: int) -> None:
        for name, last in (("arrival", steps - 1), ("departure", steps), ("timer", steps)):
            given = getattr(self, name)
            if not is_random(given) and (found := first_true(given > last)):
                raise InputError(
                    f"{self.label(name)}[{found[0]}] is {given[found]}, but the problem has "
                    f"{steps} steps. Give a step up to {last}, or a longer horizon."
                )

    def store(self, step_hours: float) -> Store:
        full = self.max_power * step_hours
        return Store(
            start=self.arrival,
            stop=self.departure,
            max_draw=self._most_by_step(full) if vars(self)["_has_timers"] else full,
            max_give=self.max_discharge_power * step_hours * (self.timer < 0),
            gain=self.efficiency,
            drain=1 / self.efficiency,
            low=-self.reserve,
            high=self.energy,
            target=self.energy,
            wear=self.wear / step_hours,
            due=self.energy,
            shortfall_price=self.shortfall_price,
        )

    def _most_by_step(self, full: Floats) -> Floats:
        need, is_timed = self.energy / self.efficiency, self.timer >= 0
        latest = self.departure - np.ceil(need / np.maximum(full, 1e-30))
        first = np.maximum(self.arrival, np.minimum(self.timer, latest))
        given = np.where(is_timed, need + full * first, UNLIMITED), full, first * is_timed
        by_entry = np.array(np.broadcast_arrays(*given), np.float64)
        steps = int(vars(self).get("_steps") or np.max(self.departure))
        *episodes, entries, _ = by_entry.shape[1:]
        most = np.empty((math.prod(episodes), steps, entries))  # in the order of the tables
        left, full, first = by_entry.reshape(3, len(most), entries)
        _fill_schedules(left, full, first, most)
        return most.swapaxes(1, 2).reshape(*episodes, entries, steps)

    def _stored_parameters(self) -> dict[str, Any]:
        """Without timers it is stored as in format 2, so that digests stay."""
        unused = () if vars(self)["_has_timers"] else ("timer",)
        return {name: one for name, one in self.parameters().items() if name not in unused}

    def report(self, path: StorePath[Floats], step_hours: float) -> dict[str, Floats]:
        asked = np.where(self.arrival < self.departure, self.energy, 0.0)
        return {"energy_due": asked, "energy_missing": asked - path.level[:, -1:]}


@kernel
def _fill_schedules(left: Floats, full: Floats, first: Floats, most: Floats) -> None:
    """`left` is what a car would need at step 0, had it charged at full power since then."""
    for e in range(len(most)):
        needs, limits, starts = row(left[e], 0), row(full[e], 0), row(first[e], 0)
        for t in range(most.shape[1]):
            bounds = row(most[e, t], 0)
            for i in range(most.shape[2]):
                bound = min(max(needs[i] - limits[i] * t, 0.0), limits[i])
                bounds[i] = bound if t >= starts[i] else 0.0
