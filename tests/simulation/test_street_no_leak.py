"""Nothing shows a car before it plugs in, or the weather before it comes."""

import numpy as np
import pytest

from gridenv import RandomScenario
from tests.playing import episode, make
from tests.simulation.baseline_actions import NAMES, first_actions
from tests.streets import random_street

KNOWN = 3  # the futures part after step KNOWN − 1
SEEDS = range(4)


def other_cars(drawn):
    is_away = drawn["arrival"] >= KNOWN
    drawn["arrival"] += is_away
    drawn["departure"] -= is_away
    drawn["energy"] *= 1 + is_away


def other_weather(drawn):
    drawn["outdoor"][:, KNOWN:] -= 15


def with_future(change):
    class OtherFuture(RandomScenario):
        def realise(self, ids):
            draw = super().realise(ids)
            if ids.split != "test":
                return draw
            drawn = draw.devices.drawn.copy()
            change({one.name: drawn[:, one.place] for one in self.equipment.random})
            expected = self._expected_parameters(drawn)
            return draw._replace(devices=self.equipment.tables(drawn, expected))

    return random_street(OtherFuture)


@pytest.fixture(scope="module", params=[other_cars, other_weather])
def pair(request):
    return random_street(), with_future(request.param)


def play_both(pair, seed, **options):
    envs = [make(one, split="test", observation="households", **options) for one in pair]
    actions = np.random.default_rng(0).uniform(-0.2, 0.2, (8, *envs[0].action_space.shape))
    return [episode(env, lambda t, _: actions[t], seed) for env in envs]


@pytest.mark.parametrize(("lookahead", "zonal"), [(1, True), ("full", False)])
@pytest.mark.parametrize("households", ["reactive", "planning", "myopic"])
def test_observations_and_responses(pair, households, lookahead, zonal):
    parted = 0
    for seed in SEEDS:
        one, other = play_both(pair, seed, households=households, lookahead=lookahead, zonal=zonal)
        assert np.array_equal(one.observations[:KNOWN], other.observations[:KNOWN])
        for key in ("consumption", "storage", "purchase", "rewards", "curtailed"):
            assert np.array_equal(getattr(one, key)[..., :KNOWN], getattr(other, key)[..., :KNOWN])
        parted += not np.array_equal(one.observations[KNOWN], other.observations[KNOWN])
    assert parted


def test_situations(pair):
    found, parted = [], 0

    def households(situation):
        found.append(situation)
        return 1, 0

    for seed in SEEDS:
        found.clear()
        play_both(pair, seed, households=households)
        same = [one.problem == other.problem for one, other in zip(found, found[8:], strict=False)]
        assert all(same[:KNOWN])
        parted += not all(same)
        for one, other in zip(found[:KNOWN], found[8:], strict=False):
            assert all(map(np.array_equal, one.tables.devices, other.tables.devices))
    assert parted


@pytest.mark.parametrize("name", NAMES)
def test_baselines_actions(pair, name):
    one, other = (first_actions(name, scenario, len(SEEDS), KNOWN) for scenario in pair)
    # Hindsight must fail the same check, or the check shows nothing.
    assert np.array_equal(one, other) == (name != "oracle-prices")
