"""Tunes the season's baselines, on training streets alone."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from gridenv.arrays import Floats
from gridenv.policies.season.ascent import climb
from gridenv.policies.season.rules import Ascent, DualAscent
from gridenv.scenarios.noise import DayIds, first_episodes
from gridenv.scenarios.scenario import Scenario
from gridenv.season.days import Days
from gridenv.season.seasons import Seasons
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.step import OUTCOME

_CELLS = 4_500_000  # homes × steps × days in memory at a time
_MOST_DAYS = 5000
_LONGEST_SEASON = 56  # days. A longer one is tuned on its start


class Effort(NamedTuple):
    """How much tuning a scenario can afford.

    Attributes:
        config: Where planning homes must be played step by step, reactive ones stand in for them.
        days: How many to draw.
        is_quick: Whether days are played at once.
        slowness: How many times fewer days it can afford than the quickest kind of scenario.
    """

    config: EnvConfig
    days: int
    is_quick: bool
    slowness: int

    @classmethod
    def of(cls, scenario: Scenario, config: EnvConfig) -> "Effort":
        sample = training_days(scenario, 8)
        is_quick = config.households == "planning" and bool(
            sample.play_at_once(sample.market)[1].all()
        )
        if not is_quick and config.households != "myopic":
            config = config.replace(households="reactive")
        # A scenario file's family plays each of its streets apart.
        slowness = max(1 if is_quick else 10, 4 if len(sample.groups) > 1 else 1)
        days = min(_CELLS // (scenario.n_homes * scenario.n_steps), _MOST_DAYS) // slowness
        return cls(config, 8 if scenario.deterministic else max(days, 8), is_quick, slowness)


def training_days(scenario: Scenario, count: int, first: int = 0) -> Days:
    """Each is of another street, where the scenario is a family."""
    return Days.drawn(scenario, DayIds.first_of(first_episodes("train", count, first)))


def tune_flat(scenario: Scenario, effort: Effort) -> Floats:
    days, scale = training_days(scenario, effort.days // 4), scenario.calibration.prices

    def loss(level: float) -> float:
        prices = np.full_like(days.market, level * scale.reference)
        return -float(days.play(prices, effort.config).outcomes[:, OUTCOME.reward].mean())

    levels = np.geomspace(0.05, scale.high / scale.reference, 24)
    best = int(np.argmin([loss(level) for level in levels]))
    around = levels[max(best - 1, 0)], levels[min(best + 1, len(levels) - 1)]
    return np.array([minimize_scalar(loss, bounds=around, options={"xatol": 1e-3}).x])


def tune_fixed(scenario: Scenario, effort: Effort) -> Floats:
    size, steps = effort.days // 8, scenario.n_steps
    samples = [training_days(scenario, size, size * k) for k in range(8)]
    # Without a market, the unit cost is far below a price that keeps the load within the supply.
    level = 0.0 if scenario.calibration.has_market_price else tune_flat(scenario, effort)[0]
    start = np.zeros((1, 1)), np.full((1, steps), level)
    rough = climb(samples, effort.config, start, 120, 0.05)
    return np.hstack(climb(samples, effort.config, rough, 160, 0.01)).ravel()


class _ReplayedSeasons(Seasons):
    """Draws each day once, however often its seasons are played."""

    drawn: dict[int, Days]

    def draw_coming(self) -> Days:
        if (day := int(self.played[0])) not in self.drawn:
            self.drawn[day] = super().draw_coming()
        return self.drawn[day]


def tune_ascent(scenario: Scenario, effort: Effort, fixed: Floats) -> Floats:
    """From the fixed tariff's parameters, by Nelder and Mead's method."""
    length = min(effort.config.days or 1, _LONGEST_SEASON)
    config, count = effort.config.replace(days=length), max(effort.days // length, 1)
    seasons = _ReplayedSeasons(config, scenario, count)
    seasons.drawn = {}

    def loss(own: Floats) -> float:
        policy = DualAscent(scenario, config, np.concatenate([own, fixed[1:]]))
        observations, total = seasons.begin(first_episodes("train", count)), 0.0
        for day in range(length):
            charges = policy.charges(policy.meters.read(observations), day)
            actions = policy.charge_map.actions(policy.charge_map.reference * charges)
            outcomes, observations = seasons.step(actions.astype(np.float64))
            total -= outcomes[:, OUTCOME.reward].mean()
        return total

    at_rest = Ascent(step=0, base=1, start=0, gain=fixed[0], floor=0)  # it is the fixed tariff
    best = min(map(np.array, (Ascent(gain=fixed[0]), at_rest)), key=loss)
    for size in (0.15, 0.1, 0.05) if effort.slowness == 1 else (0.15,):
        simplex = best + size * np.vstack([np.zeros(len(best)), np.eye(len(best))])
        options: Any = {"initial_simplex": simplex, "adaptive": True}
        options["maxfev"] = 350 if effort.is_quick else 120
        best = minimize(loss, best, method="Nelder-Mead", options=options).x
    return np.concatenate([best, fixed[1:]])
