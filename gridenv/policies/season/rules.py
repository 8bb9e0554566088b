"""The season's baselines that are a formula of the observation. Prices are in reference prices."""

from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.policies.policy import Policy
from gridenv.policies.view import PolicyView
from gridenv.scenarios.scenario import Scenario
from gridenv.season.charges import ChargeMap
from gridenv.season.meters import Meters, Seen
from gridenv.simulation.config import EnvConfig


class SeasonPolicy(Policy):
    """`config` is the completed one of the seasons that it plays."""

    def __init__(self, scenario: Scenario, config: EnvConfig, parameters: Floats) -> None:
        self.scenario, self.config, self.parameters = scenario, config, parameters
        self.meters, self.charge_map = Meters(scenario, 0, 1), ChargeMap.of(scenario)

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        charges = self.charges(self.meters.read(observations), view.now)
        return self.charge_map.actions(self.charge_map.reference * charges)

    @abstractmethod
    def charges(self, seen: Seen, day: int) -> Floats:
        """[B, T]. A season begins when `day` is 0."""


def swings(market: Floats) -> Floats:
    """Each price less its day's mean."""
    return np.asarray(market - market.mean(axis=-1, keepdims=True))


class Spot(SeasonPolicy):
    knows = "the market"

    def charges(self, seen: Seen, day: int) -> Floats:
        return np.zeros_like(seen.market)


class Flat(SeasonPolicy):
    """Its parameter is the one price."""

    knows = "the market"

    def charges(self, seen: Seen, day: int) -> Floats:
        return np.asarray(self.parameters[0] - seen.market)


class FixedTariff(SeasonPolicy):
    """Its parameters are a gain on the market's swings, then a charge for each step."""

    knows = "the market"

    def charges(self, seen: Seen, day: int) -> Floats:
        return np.asarray(self.parameters[0] * swings(seen.market) + self.parameters[1:])


class Ascent(NamedTuple):
    """On day d, with loading for the last day's load over the limit:

        λ ← max(floor, keep·λ + d^−decay · (step·(loading − target) + overload_step·overload))

    Attributes:
        spread: The share of that change which goes to each neighbouring step instead.
        by_swing: Takes out of the loading what the last day's swings explain.
        base, start: The shares of the fixed tariff's charges that stay, and with which λ starts.
        gain, gain_by_charge: The gain on the market's swings is gain + gain_by_charge·λ.
    """

    step: float = 0.2
    decay: float = 0.5
    target: float = 0.7
    floor: float = -0.1
    keep: float = 1.0
    overload_step: float = 0.0
    spread: float = 0.05
    by_swing: float = 0.0
    base: float = 0.4
    start: float = 0.5
    gain: float = -0.3
    gain_by_charge: float = -0.3


class DualAscent(SeasonPolicy):
    """The paper's rule over a fixed tariff. Its parameters are `Ascent`'s, then the charges."""

    knows = "meters"
    _last_swings: Floats

    def charges(self, seen: Seen, day: int) -> Floats:
        own, fixed = np.split(self.parameters, [len(Ascent._fields)])
        rule = Ascent(*own)
        if day == 0:
            self._following = np.tile(rule.start * fixed, (len(seen.market), 1))  # λ
        else:
            # A meter without a limit is shown in units of its usual load.
            loading = (seen.last_load / np.clip(seen.limit, 0.1, 1)).max(axis=1)
            loading += rule.by_swing * self._last_swings
            excess = (seen.last_overload * np.sign(seen.last_load)).sum(axis=1)
            change = rule.step * (loading - rule.target) + rule.overload_step * excess
            change += rule.spread * np.diff(np.pad(change, [(0, 0), (1, 1)], "edge"), 2)
            moved = min(rule.keep, 1) * self._following + day**-rule.decay * change
            self._following = np.maximum(moved, rule.floor)
        self._last_swings = swings(seen.market)
        gain = rule.gain + rule.gain_by_charge * self._following
        return np.asarray(gain * self._last_swings + rule.base * fixed + self._following)
