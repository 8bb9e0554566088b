"""Fits a value function on training episodes, by dual heuristic programming.

It plays episodes on its own values, and learns to foresee the marginal values that each next step
shows. Where it foresees them without bias, its allocation meets the conditions for the optimum.
"""

import collections
import itertools
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from gridenv.arrays import Floats, Floats32
from gridenv.causal.allocation import Allocated, Allocator, Inputs
from gridenv.causal.network import NetworkOptimiser, backward, forward, new_layers
from gridenv.causal.value_function import SLOPE_UNIT, ValueFunction, has_budget, read
from gridenv.causal.values import FOUND, GIVEN
from gridenv.compiled.threads import one_blas_thread
from gridenv.progress import late_count
from gridenv.scenarios.noise import first_episodes
from gridenv.scenarios.scenario import Scenario

FIRST_SEED = 2**41  # far from any episode that is scored
_WIDTHS = [64, 64, 64]
_STEPS_A_ROUND = 1536  # of all its episodes together
_CELLS_A_ROUND = 60_000
_ROWS_KEPT = 6  # for each step of an episode, since its stores share their luck
_ROUNDS_KEPT = 6
_BATCH, _BATCHES = 512, 24
_FIRST_RATE = 4e-3
_FIRST_NOISE, _LAST_NOISE = 0.1, 0.01  # on the worths, in reference prices: it shows their slopes
_LOOK_THROUGH = 0.8  # the share of the next step's error in λ that is passed back


class _Examples(NamedTuple):
    """Prices are in reference prices."""

    inputs: Floats32
    own: Floats32
    rise: Floats32  # in the store's size
    level_worth: Floats32
    budget_worth: Floats32
    weight: Floats32


def episodes_a_round(scenario: Scenario) -> int:
    return max(min(_STEPS_A_ROUND, _CELLS_A_ROUND // scenario.n_homes) // scenario.n_steps, 2)


@one_blas_thread()
def fit(scenario: Scenario, rounds: int) -> ValueFunction:
    """The same scenario always gives the same function, on one machine."""
    rng, allocator = np.random.default_rng(0), Allocator(scenario)
    count, price = episodes_a_round(scenario), scenario.calibration.prices.reference
    episodes = scenario.episodes(first_episodes("train", count, FIRST_SEED))
    function = _untrained(allocator.inputs(episodes, allocator.start(episodes), 0), price, rng)
    optimiser = NetworkOptimiser(function.layers)
    kept: collections.deque[_Examples] = collections.deque(maxlen=_ROUNDS_KEPT)
    for done in late_count(rounds if scenario.n_steps > 1 else 0, "fitting the value function"):
        progress = done / rounds
        noise = price * _FIRST_NOISE * (_LAST_NOISE / _FIRST_NOISE) ** progress

        def exploring(inputs: Inputs, noise: float = noise) -> Floats:
            given, common = function(inputs), rng.normal(size=len(inputs.shared))
            given[:, GIVEN.worth] += noise * (common[inputs.episode] + rng.normal(size=len(given)))
            return given

        episodes = scenario.episodes(first_episodes("train", count, FIRST_SEED + done * count))
        kept.append(_examples(list(allocator.play(episodes, exploring)), price, rng))
        examples = _Examples._make(map(np.concatenate, zip(*kept, strict=True)))
        if not len(examples.weight):  # nothing is ever carried from one step to the next
            continue
        if not function.layers[-1].weight.any():  # nothing is learnt yet, so scale the inputs
            function.mean = examples.inputs.mean(axis=0)
            function.spread = examples.inputs.std(axis=0) + np.float32(0.2)
        for rows in rng.integers(len(examples.weight), size=(_BATCHES, _BATCH)):
            batch = _Examples._make(part[rows] for part in examples)
            _learn(function, optimiser, batch, _FIRST_RATE * (1 - progress) ** 2)
    return function


def _untrained(example: Inputs, price: float, rng: np.random.Generator) -> ValueFunction:
    size = example.shared.shape[1] + example.own.shape[1]
    layers = new_layers([size, *_WIDTHS, len(GIVEN)], rng)
    return ValueFunction(layers, np.zeros(size, np.float32), np.ones(size, np.float32), price)


def _examples(played: list[Allocated], price: float, rng: np.random.Generator) -> _Examples:
    parts, passed_back = [], 0.0
    for later, now in itertools.pairwise(reversed(played)):
        found, next_found = now.outcome.found, later.outcome.found
        budget_worth = next_found[:, :, FOUND.budget_worth] + passed_back
        error = budget_worth - now.given[:, :, GIVEN.budget_price]
        is_carried = found[:, :, FOUND.budget_worth] == now.given[:, :, GIVEN.budget_price]
        passed_back = _LOOK_THROUGH * error * is_carried
        inputs = now.inputs
        rows = rng.permutation(len(inputs.own))[: _ROWS_KEPT * len(inputs.shared)]
        level_worth = next_found[:, :, FOUND.level_worth] * found[:, :, FOUND.gain]
        own, size = inputs.own[rows], inputs.size[rows]
        parts.append(
            _Examples(
                inputs=np.hstack([inputs.shared[inputs.episode[rows]], own]),
                own=own,
                rise=found[:, :, FOUND.rise][inputs.is_live][rows] / size,
                level_worth=level_worth[inputs.is_live][rows] / price,
                budget_worth=budget_worth[inputs.is_live][rows] / price,
                weight=size * len(inputs.own) / max(len(rows), 1),
            )
        )
    return _Examples._make(
        np.concatenate(part, dtype=np.float32) for part in zip(*parts, strict=True)
    )


def _learn(
    function: ValueFunction, optimiser: NetworkOptimiser, batch: _Examples, rate: float
) -> None:
    """One step on the weighted squared errors."""
    layers, inputs = function.layers, (batch.inputs - function.mean) / function.spread
    outputs = forward(layers, inputs @ layers[0].weight + layers[0].bias)
    worth, slope, budget_price = read(outputs[-1], batch.own).T
    level_error = worth - slope * batch.rise - batch.level_worth
    budget_error = (budget_price - batch.budget_worth) * has_budget(batch.own)
    gradient = np.empty_like(outputs[-1])
    gradient[:, GIVEN.worth] = level_error
    bend = SLOPE_UNIT * expit(outputs[-1][:, GIVEN.slope])
    gradient[:, GIVEN.slope] = -level_error * batch.rise * bend
    # A λ below zero stands for zero, which is right if the budget turns out to be worth nothing.
    gradient[:, GIVEN.budget_price] = budget_error * ((budget_price > 0) | (batch.budget_worth > 0))
    gradient *= (batch.weight / batch.weight.sum())[:, None]
    optimiser.step(backward(layers, inputs, outputs, gradient), rate)
