"""`Identify`: fits the hidden parameters of `unknown-street` to the meters, then optimises.

An ensemble Kalman filter keeps many guesses at each street. Each day, every guess gives a sampled
day. The tariff is tuned on some of them, and the metered load then moves the guesses.
"""

from typing import cast

import numpy as np
from scipy.special import ndtr

from gridenv.arrays import Floats
from gridenv.compiled.threads import map_threads, one_blas_thread
from gridenv.policies.season.ascent import climb
from gridenv.policies.season.rules import SeasonPolicy, swings
from gridenv.scenarios.noise import Noise, first_episodes
from gridenv.scenarios.unknown_street import RANGES, RANKS, UnknownStreet
from gridenv.season.days import Days
from gridenv.season.meters import Seen

_GUESSES, _SAMPLES, _ROUNDS, _RATE = 128, 4, 16, 0.01
# A street of 40 homes strays from its shares, so a guess may lie this far outside each range.
_MARGIN = 0.08
_DRIFT = 0.04  # how far a guess returns to the prior each day, so that the filter never settles
_UNEXPLAINED = 0.12  # of the limit: what no guess can match in a step's load


class Identify(SeasonPolicy):
    """Its parameters are those of the fixed tariff, from which each season starts."""

    knows = "meters, the form of the family"

    @one_blas_thread()
    def charges(self, seen: Seen, day: int) -> Floats:
        size, steps = seen.market.shape
        if day == 0:
            prior = np.random.default_rng(0).standard_normal((_GUESSES // 2, len(RANGES)))
            self._guesses = np.tile(np.vstack([prior, -prior]), (size, 1, 1))  # as normal scores
            self._charges = np.tile(self.parameters[1:], (size, 1))
            self._foreseen = np.empty((size, _GUESSES, steps))
            # One typical street: its homes' ranks are spread evenly, so its shares are as guessed.
            from scipy.stats import qmc  # slow to load, and only this policy needs it

            self._ranks = qmc.Halton(RANKS, seed=0).random(self.scenario.n_homes).T[None]
        else:
            self._learn(seen.last_load[:, 0], np.random.default_rng(day))
        map_threads(lambda row: self._optimise(row, seen.market[row], day), range(size))
        return np.asarray(self.parameters[0] * swings(seen.market) + self._charges)

    def _learn(self, loads: Floats, rng: np.random.Generator) -> None:
        guesses, foreseen = (
            one - one.mean(axis=1, keepdims=True) for one in (self._guesses, self._foreseen)
        )
        spread = foreseen.mT @ foreseen + _GUESSES * _UNEXPLAINED**2 * np.eye(loads.shape[1])
        errors = loads[:, None] - self._foreseen
        errors += _UNEXPLAINED * rng.standard_normal(errors.shape[1:])
        self._guesses += errors @ np.linalg.solve(spread, foreseen.mT @ guesses)
        self._guesses *= np.sqrt(1 - _DRIFT**2)
        self._guesses += _DRIFT * rng.standard_normal(guesses.shape[1:])

    def _optimise(self, row: int, market: Floats, day: int) -> None:
        street, reference = cast(UnknownStreet, self.scenario), self.charge_map.reference
        shares = (1 + 2 * _MARGIN) * ndtr(self._guesses[row]) - _MARGIN
        hidden = RANGES[:, 0] + shares * np.diff(RANGES).T
        noise = Noise.of(first_episodes("train", _GUESSES, day * _GUESSES)).part("guesses")
        group = street.days_of(hidden, self._ranks, noise, reference * market[None])
        days = Days(street, [group], _GUESSES)
        gain = self.parameters[0] * swings(market)
        start = np.zeros((1, 1)), (gain + self._charges[row])[None]
        gains, charges = climb(days.split(_SAMPLES), self.config, start, _ROUNDS, _RATE)
        self._charges[row] = charges[0] + gains[0] * swings(market) - gain
        prices = np.tile(reference * (market + gain + self._charges[row]), (_GUESSES, 1))
        self._foreseen[row] = days.play(prices, self.config).flows[:, 0] / self.meters.units[0]
