"""`Calibration`: what is fixed for a scenario before any episode is played."""

from dataclasses import dataclass

from gridenv.arrays import Floats
from gridenv.simulation.action_map import PriceScale
from gridenv.simulation.observation.forecast import Forecaster


@dataclass(frozen=True, eq=False)
class Calibration:
    homes: int
    steps: int
    steps_per_day: int
    first_step: int  # of the day, at which an episode starts
    prices: PriceScale
    energy: float  # a typical home's use in a step: the observation's unit
    forecaster: Forecaster
    basic: bool  # logarithmic utilities and ideal batteries, with no roofs, exports or devices
    has_market_price: bool
    has_export: bool
    is_street: bool  # it has devices, feeders or exports
    feeders: Floats  # the `Feeders` table
    observed: tuple[dict[str, str], ...]  # for each slot: its observation entries' features
    knows_arrivals: bool  # of devices that are not there yet

    @property
    def turnover(self) -> float:
        """The money that changes hands in a typical step."""
        return self.prices.reference * self.energy * self.homes
