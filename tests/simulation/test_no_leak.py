import numpy as np
import pytest

import gridenv
from gridenv.policies.catalogue import BASELINES
from gridenv.policies.hindsight import OraclePrices
from gridenv.policies.policy import Tuned
from gridenv.scenarios.processes import Noisy, Outages, Solar, SpotPrice, Wind
from tests.playing import episode, make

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


PARAMETERS = {"flat": [1], "time-of-use": np.linspace(1, 2, STEPS), "online-gradient": [1, 0.1]}


@pytest.mark.parametrize("name", [name for name in BASELINES if name != "control"])
def test_baselines_actions(pair, name):
    def actions_on(scenario):
        kind = BASELINES[name]
        policy = (
            kind(np.array(PARAMETERS.get(name, [1.0, 1.0, 1.0])))
            if issubclass(kind, Tuned)
            else kind()
        )
        batch, taken = policy.batch_for(scenario, 3, split="test"), []
        batch.seed([0, 1, 2])
        observations = batch.reset()
        for _ in range(KNOWN):
            taken.append(policy.act(policy.view_of(batch), observations))
            observations = batch.simulator.step(taken[-1].astype(float))[1]
        return np.array(taken)

    # Hindsight must fail the same check, or the check shows nothing.
    assert np.array_equal(*map(actions_on, pair)) == (BASELINES[name] is not OraclePrices)
