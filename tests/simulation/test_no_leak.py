import numpy as np
import pytest

import gridenv
from gridenv.scenarios.processes import Noisy, Outages, Solar, SpotPrice, Wind
from tests.playing import episode, make
from tests.simulation.baseline_actions import NAMES, first_actions

STEPS, KNOWN = 12, 7  # the futures part after step KNOWN − 1


class OtherFuture(gridenv.RandomScenario):
    """Test episodes keep their first steps, and take the rest from another seed."""

    def realise(self, ids):
        draw = super().realise(ids)
        if ids.split != "test":
            return draw
        other = super().realise(ids._replace(seeds=ids.seeds + np.uint64(99)))
        draw.steps[:, :, KNOWN:] = other.steps[:, :, KNOWN:]
        draw.cells[:, :, KNOWN:] = other.cells[:, :, KNOWN:]
        return draw


@pytest.fixture(scope="module", params=[None, SpotPrice(0.5, spike_rate=0.1)])
def pair(request):
    fields = {
        "homes": 4,
        "steps": STEPS,
        "steps_per_day": STEPS,
        "supply": Solar(4) + Outages(Wind(3), rate=2),
        "spot_price": request.param,
        "demand": Noisy(8),
        "battery": Noisy(2),
        "storage_cost": 0.05,
        "taste": Noisy(1, 0.3, 0.7),
        "rooftop_solar": [0, 0.2, 0, 0.4],
        "sunshine": Solar(1),
    }
    return gridenv.RandomScenario(**fields), OtherFuture(**fields)


@pytest.mark.parametrize("lookahead", [1, "full"])
@pytest.mark.parametrize("households", ["reactive", "planning", "myopic"])
def test_observations_and_responses(pair, households, lookahead):
    options = {"households": households, "lookahead": lookahead, "observation": "households"}
    envs = [make(scenario, split="test", **options) for scenario in pair]
    actions = np.random.default_rng(0).uniform(-0.3, 0.3, (STEPS, *envs[0].action_space.shape))
    one, other = (episode(env, lambda t, _: actions[t]) for env in envs)
    assert np.array_equal(one.observations[:KNOWN], other.observations[:KNOWN])
    for key in ("consumption", "storage", "purchase", "rewards"):
        assert np.array_equal(getattr(one, key)[..., :KNOWN], getattr(other, key)[..., :KNOWN])
    assert not np.array_equal(one.observations[KNOWN], other.observations[KNOWN])


@pytest.mark.parametrize("name", [name for name in NAMES if name != "feedback"])  # of streets
def test_baselines_actions(pair, name):
    one, other = (first_actions(name, scenario, 3, KNOWN) for scenario in pair)
    # Hindsight must fail the same check, or the check shows nothing.
    assert np.array_equal(one, other) == (name != "oracle-prices")
