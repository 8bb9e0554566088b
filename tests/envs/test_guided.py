import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from gridenv.envs.vector import PricingVectorEnv
from tests.playing import episode, make
from tests.scenarios.series_files import PRICE, SCENARIO, load_data, readings
from tests.simulation.test_no_leak import KNOWN, pair  # noqa: F401 (a fixture)
from tests.streets import random_street


def guided(scenario="solar-day", **options):
    return gym.make("gridenv/Guided-v0", scenario=scenario, **options)


def wandering(env, seed=0):
    actions = np.random.default_rng(seed).uniform(-0.4, 0.4, (24, *env.action_space.shape))
    return lambda t, _: actions[t]


@pytest.mark.parametrize("households", ["reactive", "planning", "myopic"])
def test_the_price_clears_the_supply(households):
    env = guided(households=households)
    played = episode(env, wandering(env))
    is_priced = played.price > 1e-6
    assert is_priced.sum() > 12
    assert played.load[is_priced] == pytest.approx(played.supply[is_priced], abs=2e-3)
    assert not played.curtailed.any()


def test_the_price_stays_between_the_costs():
    env = guided("wind-spot")
    played = episode(env, wandering(env))
    spot = env.unwrapped.problem.spot_price
    is_buying = played.load > played.supply + 1e-2
    assert 0 < is_buying.sum() < 24
    assert played.price[is_buying] == pytest.approx(spot[is_buying], abs=1e-5)
    assert (played.price <= spot + 1e-5).all()


@pytest.mark.parametrize(("scenario", "zonal"), [("wind-spot", False), (random_street(), True)])
def test_its_prices_replay_in_the_plain_env(scenario, zonal):
    env = guided(scenario, shaped=False, zonal=zonal)
    plain, act = make(scenario, lookahead=2, zonal=zonal), wandering(env)
    observation, expected = env.reset(seed=3)[0], plain.reset(seed=3)[0]
    for t in range(8):
        assert observation[:-1] == pytest.approx(expected, abs=1e-4)
        action, inner = act(t, None), env.unwrapped
        offsets = inner.feeder_prices_for(action) if zonal else None
        same = plain.unwrapped.action_for(inner.prices_for(action), offsets)
        (observation, reward, *_), (expected, plain_reward, *_) = env.step(action), plain.step(same)
        assert reward == pytest.approx(plain_reward, rel=1e-4)


def test_an_action_is_a_multiple_of_the_usual_price():
    env = guided().unwrapped
    env.reset(seed=0)
    reference = env.scenario.calibration.prices.reference
    later = [env.prices_for([0, entry])[2] / reference for entry in (-1, 0, 0.5)]
    assert later == pytest.approx([0, 1, 2 ** (1 + np.sinh(1.5) / np.sinh(3)) - 1], abs=1e-5)


@pytest.mark.parametrize("scenario", ["solar-day", "wind-spot"])
def test_shaping_moves_every_policys_return_alike(scenario):
    shaped, plain = guided(scenario), guided(scenario, shaped=False)
    returns = [
        [episode(env, wandering(env, k)).rewards.sum() for k in range(3)] for env in (shaped, plain)
    ]
    c = plain.unwrapped.scenario.calibration
    turnover = c.prices.reference * c.energy * c.homes
    assert turnover * np.diff(returns[0]) == pytest.approx(np.diff(returns[1]), abs=1e-4)
    assert np.abs(np.diff(returns[1])).min() > 0.1


@pytest.mark.parametrize("households", ["reactive", "planning"])
def test_nothing_leaks(pair, households):  # noqa: F811
    envs = [guided(one, split="test", households=households) for one in pair]
    one, other = (episode(env, wandering(env)) for env in envs)
    for key in ("observations", "rewards", "price"):
        steps = KNOWN - (key == "rewards")  # the credit is valued when the next step has begun
        assert np.array_equal(getattr(one, key)[:steps], getattr(other, key)[:steps])
    assert not np.array_equal(one.observations[KNOWN], other.observations[KNOWN])


def test_it_follows_a_market_far_past_the_prices_of_training(tmp_path):
    values = readings(30)
    values[20, 8:20, PRICE] *= 100
    text = f"{SCENARIO}[episodes]\nstress = [[2024-01-21, 2024-01-21]]"
    scenario, options = load_data(tmp_path, values, text), {"baselines": [], "split": "stress"}
    scores = [
        gridenv.evaluate(scenario, lambda _: [0, 0], guided=flag, **options).policies
        for flag in (True, False)
    ]
    assert scores[0]["agent"]["absolute_gap"] < scores[0]["greedy"]["absolute_gap"]
    assert scores[1]["agent"]["absolute_gap"] > 5 * scores[0]["agent"]["absolute_gap"]


def test_a_batch_plays_as_single_envs_do():
    envs = gym.make_vec("gridenv/Guided-v0", 3, scenario="wind-spot")
    assert isinstance(envs, PricingVectorEnv)
    alone = gym.make_vec("gridenv/Guided-v0", 3, scenario="wind-spot", vectorization_mode="sync")
    assert np.array_equal(envs.reset(seed=5)[0], alone.reset(seed=5)[0])
    for actions in np.random.default_rng(0).uniform(-0.5, 0.5, (55, 3, 2)).astype("f"):
        for one, other in zip(envs.step(actions)[:3], alone.step(actions)[:3], strict=True):
            assert one == pytest.approx(other, abs=1e-6)


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_alike(copied):
    env = guided("wind-spot")
    env.reset(seed=0)
    env.step([0.3, 0])
    other = copied(env)
    for _ in range(5):
        env.unwrapped.preview([-0.5, 0.5])
        assert env.step([0.2, -0.1])[1] == other.step([0.2, -0.1])[1]


def test_functions_and_stock_models_are_scored_with_the_plain_reward(tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    model = sb3.PPO("MlpPolicy", guided(), n_steps=64).learn(64)

    def act(observation):
        return model.predict(observation, deterministic=True)[0]

    env = guided(shaped=False, split="test")
    by_hand = [episode(env, lambda _, seen: act(seen), seed).rewards.sum() for seed in range(2)]
    model.save(tmp_path / "model.zip")
    ways = (model, {}), (sb3.PPO.load(tmp_path / "model.zip"), {}), (act, {"guided": True})
    for policy, options in ways:
        score = gridenv.evaluate("solar-day", policy, baselines=[], episodes=2, **options)
        assert score.policies["agent"]["returns"] == pytest.approx(by_hand)
        assert "cleared" in score.policies["agent"]["knows"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lookahead": 0}, "outlook alone"),
        ({"guided": False}, "Add guided=True"),
        ({"utility": np.sqrt}, "own utility"),
    ],
)
def test_what_it_does_not_cover_is_refused(options, message):
    with pytest.raises(gridenv.InputError, match=message):
        guided(**options)
