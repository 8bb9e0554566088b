import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

import gridenv
from gridenv.envs.wrappers import DiscretePrices
from tests.playing import episode, make


def test_each_action_posts_its_tariff_and_a_rise_fills_batteries():
    env = DiscretePrices(make(), prices=[0.4, 0.6], rises=[0, 0.1])
    assert env.tariffs == pytest.approx(np.array([[4, 4], [4, 5], [6, 6], [6, 7]]) / 10, rel=1e-5)
    flat, rising = (episode(env, lambda *_, k=k: k) for k in (2, 3))
    assert rising.price == pytest.approx(0.6)
    assert flat.storage.max() < 1e-9 and rising.storage[:, 0].min() > 0.05


@pytest.mark.parametrize(("lookahead", "size"), [(0, 17), (1, 68), ("full", 68)])
def test_the_spec_rebuilds_the_menu_from_json(lookahead, size):
    env = DiscretePrices(make("solar-day", lookahead=lookahead))
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.action_space == gym.spaces.Discrete(size)
    assert np.array_equal(again.tariffs, env.tariffs)


def test_misuse_is_explained():
    with pytest.raises(gridenv.InputError, match="Choose prices from"):
        DiscretePrices(make(), prices=[1e6])
    with pytest.raises(gridenv.InputError, match="lookahead"):
        DiscretePrices(make(lookahead=0), rises=[0.1])
    with pytest.raises(gridenv.InputError, match="Give one env"):
        DiscretePrices(gym.make_vec("gridenv/Pricing-v0", 2))
    for action in (-1, 68, 0.5, [1, 2]):
        with pytest.raises(gridenv.InputError, match="from 0 to 67"):
            DiscretePrices(make()).action(action)


@pytest.mark.long
def test_dqn_learns_to_beat_the_best_flat_price():
    sb3 = pytest.importorskip("stable_baselines3")
    env = DiscretePrices(make(), prices=[0.2, 0.35, 0.45, 0.55, 0.65, 0.75, 0.9], rises=[0, 0.05])
    settings = {"gamma": 0.0, "learning_rate": 3e-3, "exploration_fraction": 0.8}
    model = sb3.DQN("MlpPolicy", env, seed=0, **settings).learn(4000)

    def policy(observation):
        return env.action(model.predict(observation, deterministic=True)[0])

    scores = gridenv.evaluate("paper-small", policy, baselines=["flat"]).policies
    assert scores["agent"]["gap"] < scores["flat"]["gap"]
