"""Agents that price each feeder."""

import numpy as np
import pytest

import gridenv
from tests.playing import episode, make
from tests.streets import random_street

sb3 = pytest.importorskip("stable_baselines3")
STREET = random_street()


def returns(policy, **options):
    scores = gridenv.evaluate(STREET, policy, baselines=[], episodes=2, **options)
    return scores.policies["agent"]["returns"]


def by_hand(act, **options):
    env = make(STREET, split="test", **options)
    return [episode(env, lambda _, seen: act(seen), seed).rewards.sum() for seed in range(2)]


def test_a_zonal_run_is_saved_loaded_and_scored(tmp_path):
    gridenv.train(STREET, tmp_path / "run", steps=1024, zonal=True, envs=8, width=8)
    agent = gridenv.load_agent(tmp_path / "run")
    (tmp_path / "agent.npz").write_bytes(agent.to_bytes())
    again = gridenv.load_agent(tmp_path / "agent.npz")
    env = make(STREET, zonal=True, lookahead=agent.lookahead)
    seen = env.reset(seed=0)[0]
    assert again.zonal and again.observation_names == env.unwrapped.observation_names
    assert again(seen) in env.action_space and np.array_equal(again(seen), agent(seen))
    expected = by_hand(again, zonal=True, lookahead=agent.lookahead)
    assert returns(tmp_path / "run") == pytest.approx(expected, rel=1e-5)
    with pytest.raises(gridenv.InputError, match="feeder"):
        gridenv.evaluate(random_street(feeders=STREET.equipment.feeders[:1]), again, baselines=[])


@pytest.mark.parametrize("options", [{"zonal": True, "lookahead": 1}, {"lookahead": 5}])
def test_a_model_whose_action_fits_two_envs_is_refused_until_told(tmp_path, options):
    model = sb3.PPO("MlpPolicy", make(STREET, **options), seed=0)
    expected = by_hand(lambda seen: model.predict(seen, deterministic=True)[0], **options)
    assert returns(model) == pytest.approx(expected, rel=1e-5)  # it holds its env
    model.save(tmp_path / "model.zip")
    loaded = sb3.PPO.load(tmp_path / "model.zip")
    with pytest.raises(gridenv.InputError, match="Pass zonal=True or zonal=False"):
        returns(loaded)
    assert returns(loaded, zonal="zonal" in options) == pytest.approx(expected, rel=1e-5)
