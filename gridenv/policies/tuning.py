"""Tunes the baselines' parameters for the plain reward, on training episodes."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.optimize import minimize

from gridenv.arrays import Floats
from gridenv.envs.batch import Batch
from gridenv.model.tables import HOME
from gridenv.policies.day_ahead import HeldBaseline
from gridenv.policies.mpc import Mpc, SampledMpc
from gridenv.policies.optimal_tariffs import optimal_tariffs
from gridenv.policies.policy import Policy, Tuned
from gridenv.policies.simple_rules import Feedback, GuidedConstant
from gridenv.policies.tariffs import (
    Flat,
    NetworkCharge,
    OnlineGradient,
    PassThrough,
    Spot,
    TimeOfUse,
    periods,
)
from gridenv.scenarios.noise import first_episodes
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.observation.forecast import MARKET_SIGNAL, SUPPLY_SIGNAL
from gridenv.simulation.step import OUTCOME

Loss = Callable[[Floats], float]

_LEVELS = np.concatenate([[0], np.geomspace(0.05, 50, 40)])
_MOST_PASSES = 5
_CELLS = 125_000  # homes × steps × episodes in one trial: 256 days of 20 homes
_PLANS = 1_600  # that MPC makes in one trial. Sampled MPC makes half as many
_FEW_TRIALS = 250
_TRIALS_TO_CLEAR = 4  # about how many times as long a guided step takes
_LARGEST_LOSS = 100  # in turnovers


class _OutOfTrialsError(Exception):
    pass


class _FewSamples(SampledMpc):
    samples = 4


def tune(
    kind: type[Tuned], scenario: Scenario, config: EnvConfig, *, thorough: bool = False
) -> Floats:
    """The best parameters found. The search is deterministic.

    Unless it is `thorough`, as for the parameters that ship, slow trials play fewer episodes.
    """
    if issubclass(kind, Mpc):
        episodes = _episodes(kind, scenario, _CELLS // (8 if kind is SampledMpc else 2))
        if not thorough:
            kind, plans = (
                (_FewSamples, 2 * _FewSamples.samples) if kind is SampledMpc else (kind, 1)
            )
            affordable = max(_PLANS // (plans * scenario.n_steps), 2)
            episodes = min(episodes, affordable, 3 * (scenario.episode_count("train") or episodes))
        strides = (1,) * 8 if thorough else (1, 2, 2, 3)
        return _tune_mpc(scenario, _loss(kind, scenario, config, episodes), strides)
    is_slow = not (thorough or scenario.calibration.basic) and scenario.equipment.is_empty
    slowness = (3 if is_slow else 1) * (
        _TRIALS_TO_CLEAR if kind is GuidedConstant and not thorough else 1
    )
    loss = _loss(kind, scenario, config, _episodes(kind, scenario, _CELLS // slowness))
    if kind in (TimeOfUse, NetworkCharge):
        return _tune_by_period(kind, scenario, config, loss, _FEW_TRIALS if is_slow else math.inf)
    grids: dict[type[Tuned], list[Iterable[float]]] = {
        Flat: [_LEVELS],
        Spot: [(0, 0.25, 0.5, 1, 2)],
        PassThrough: [(0, 0.5, 1), (0, 0.5, 1), (0, 1)],
        OnlineGradient: [(0.5, 1, 1.5, 2), (0, 0.03, 0.1, 0.3, 1)],
        Feedback: [(0, 0.1), (0.5, 1, 2), (0.1, 0.3, 1), (0.8, 0.95)],
        GuidedConstant: [(-1, -0.8, -0.6, -0.3, 0, 0.4, 0.8)] * 2,
    }
    start = _best_of(loss, grids[kind])
    simplex = np.vstack([start, start + 0.1 * np.eye(len(start))])
    limits: Any = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": np.inf, "maxfev": 150}
    return np.asarray(minimize(loss, start, method="Nelder-Mead", options=limits).x)


def _tune_by_period(
    kind: type[Tuned], scenario: Scenario, config: EnvConfig, loss: Loss, most_trials: float
) -> Floats:
    usual = _usual_prices(scenario, kind)
    flat = np.full_like(usual, tune(Flat if kind is TimeOfUse else Spot, scenario, config)[0])
    starts = [flat, *(usual * gain for gain in (1, 1.1, 1.25, 1.5))]
    settings: Any = {"maxiter": 200 if scenario.deterministic else 25, "eps": 1e-3, "ftol": 1e-7}

    def descend(start: Floats) -> Floats:
        tried: list[tuple[float, Floats]] = []

        def counted(parameters: Floats) -> float:
            if len(tried) >= most_trials:  # SciPy's own limit waits for a line search to end
                raise _OutOfTrialsError
            tried.append((loss(parameters), parameters.copy()))
            return tried[-1][0]

        with contextlib.suppress(_OutOfTrialsError):
            return np.asarray(minimize(counted, start, method="L-BFGS-B", options=settings).x)
        return min(tried, key=lambda trial: trial[0])[1]

    best = descend(min(starts, key=loss))
    if scenario.equipment.is_empty:
        return best
    # Here the loss jumps, as at a price of zero with roofs, and gradients stop at a jump.
    return min((descend(_moved_in_turn(loss, start)) for start in (best, usual)), key=loss)


def _moved_in_turn(loss: Loss, start: Floats) -> Floats:
    """Move one parameter at a time while that helps, by ever shorter steps."""
    best, least = start, loss(start)
    for step in (0.2, 0.1, 0.05, 0.02):
        for _ in range(_MOST_PASSES):
            before = least
            for index, change in itertools.product(range(len(start)), (step, -step)):
                trial = best + change * (np.arange(len(start)) == index)
                if (found := loss(trial)) < least:
                    best, least = trial, found
            if least > before - 1e-4:
                break
    return best


def _tune_mpc(scenario: Scenario, loss: Loss, strides: tuple[int, ...]) -> Floats:
    """Each trial solves at every step, so each parameter in turn is moved only while that helps."""
    uncertain = not scenario.deterministic
    best = np.ones(3)
    least = loss(best)
    has_supply = scenario.episodes(first_episodes("train", 2)).signals[:, SUPPLY_SIGNAL].any()
    has_price = scenario.calibration.has_market_price
    for index in np.flatnonzero([uncertain and bool(has_supply), uncertain and has_price, True]):
        for factor in (1.12, 1 / 1.12):
            for stride in strides:
                trial = best * np.where(np.arange(3) == index, factor**stride, 1)
                if (found := loss(trial)) >= least - 1e-6:
                    break
                best, least = trial, found
            if best[index] != 1:
                break
    return best


def _best_of(loss: Loss, grid: list[Iterable[float]]) -> Floats:
    return min((np.array(point, dtype=np.float64) for point in itertools.product(*grid)), key=loss)


def _cost_of_devices(kind: type[Tuned], scenario: Scenario) -> int:
    """How many times longer they make a trial. Only solving slows down much."""
    return (1 + min(scenario.equipment.slots, 2)) ** 2 if issubclass(kind, Mpc) else 1


def _episodes(kind: type[Tuned], scenario: Scenario, cells: int) -> int:
    cost = scenario.n_homes * scenario.n_steps * _cost_of_devices(kind, scenario)
    return 1 if scenario.deterministic else min(max(cells // cost, 2), 256)


def _loss(kind: type[Tuned], scenario: Scenario, config: EnvConfig, episodes: int) -> Loss:
    c = scenario.calibration
    held = HeldBaseline if config.day_ahead else lambda policy: policy
    batch = Batch(scenario, episodes, held(kind(np.zeros(0))).config_in(scenario, config))
    drawn = scenario.episodes(first_episodes("train", episodes))
    offsets: list[float] = []

    def loss(parameters: Floats) -> float:
        found = -_total_reward(held(kind(parameters)), batch, drawn) / (episodes * c.turnover)
        # A steep utility adds a huge constant, beside which a search would see no progress.
        if not offsets:
            offsets.append(found if abs(found) > _LARGEST_LOSS * c.steps else 0.0)
        return found - offsets[0]

    return loss


def _total_reward(policy: Policy, batch: Batch, episodes: Episodes) -> float:
    """As `play` would give it, without drawing the episodes again or recording their course."""
    view, observations, total = policy.view_of(batch), batch.simulator.begin(episodes), 0.0
    for _ in range(batch.scenario.n_steps):
        actions = batch.simulator.checked(policy.act(view, observations), batch.size)
        outcomes, observations = batch.simulator.step(actions)
        total += float(outcomes[:, OUTCOME.reward].sum())
    return total


def _usual_prices(scenario: Scenario, kind: type[Tuned]) -> Floats:
    """The median optimal price in each period of a few training episodes, or its mark-up."""
    c = scenario.calibration
    count = min(max(_CELLS // (c.homes * c.steps), 1), 32)
    episodes = scenario.episodes(first_episodes("train", count))
    period = periods(c.steps, c.steps_per_day)
    zones = episodes.homes[0, HOME.zone].astype(np.int64) if c.feeders.size else [0]
    prices = np.array(
        [optimal_tariffs(episodes.tables(k))[zones].mean(axis=0) for k in range(count)]
    )
    if kind is NetworkCharge:
        prices -= episodes.signals[:, MARKET_SIGNAL]
    medians = np.array([np.median(prices[:, period == k]) for k in np.unique(period)])
    return np.asarray(medians / c.prices.reference)
