"""Every view of the env plays a street as the single env does."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from gridenv import Feeder, InputError, Problem
from gridenv.envs.single import PricingEnv
from gridenv.envs.vector import PricingVectorEnv
from gridenv.envs.wrappers import DiscretePrices
from tests.envs.views import BARE, build
from tests.playing import episode, make
from tests.streets import CLONES, fixed_street, market, random_street

STREET = random_street()
STEPS = STREET.n_steps


def actions_for(space, *counts):
    return np.random.default_rng(0).uniform(-0.3, 0.3, (*counts, *space.shape))


def singles(count, **options):
    envs = [PricingEnv(STREET, **options) for _ in range(count)]
    return envs, [env.reset(seed=5 + k)[0] for k, env in enumerate(envs)]


@pytest.mark.parametrize("zonal", [False, True])
def test_gymnasium_accepts_it(zonal):
    check_env(make(STREET, zonal=zonal).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("zonal", [False, True])
@pytest.mark.parametrize("households", ["reactive", "planning", "myopic"])
def test_a_batch_equals_single_envs_through_partial_resets(households, zonal):
    options = {"households": households, "zonal": zonal, "observation": "households"}
    batch = PricingVectorEnv(3, STREET, gym.vector.AutoresetMode.DISABLED, **options)
    envs, first = singles(3, **options)
    np.testing.assert_array_equal(batch.reset(seed=5)[0], first)
    for t, actions in enumerate(actions_for(batch.action_space, 3 * STEPS)):
        seen, rewards, ended, _, infos = batch.step(actions)
        alone = [env.step(action) for env, action in zip(envs, actions, strict=True)]
        np.testing.assert_array_equal(seen, [result[0] for result in alone])
        assert rewards.tolist() == [result[1] for result in alone]
        assert infos["curtailed"].tolist() == [result[4]["curtailed"] for result in alone]
        mask = ended | (np.array([2, 5, -1]) == t)
        if mask.any():
            restarted = batch.reset(options={"reset_mask": mask})[0]
            for k in np.flatnonzero(mask):
                seen[k] = envs[k].reset()[0]
            np.testing.assert_array_equal(restarted, seen)


@pytest.mark.parametrize("zonal", [False, True])
def test_the_sb3_view_equals_single_envs(zonal):
    batch, (envs, first) = build("sb3", STREET, zonal=zonal), singles(3, zonal=zonal)
    batch.seed(5)
    np.testing.assert_array_equal(batch.reset(), first)
    for actions in actions_for(batch.action_space, 2 * STEPS, 3):
        seen, rewards, ended, infos = batch.step(actions)
        for k, env in enumerate(envs):
            expected, reward, *_ = env.step(actions[k])
            if ended[k]:
                np.testing.assert_array_equal(infos[k]["terminal_observation"], expected)
                expected = env.reset()[0]
            np.testing.assert_array_equal(seen[k], expected)
            assert rewards[k] == pytest.approx(reward, rel=1e-6)


@pytest.mark.parametrize("zonal", [False, True])
def test_pettingzoo_accepts_it(zonal):
    env = build("parallel", STREET, zonal=zonal)
    pytest.importorskip("pettingzoo.test").parallel_api_test(env, num_cycles=2 * STEPS)
    assert env.state() in env.state_space


@pytest.mark.parametrize("zonal", [False, True])
def test_home_agents_play_as_a_households_function_does(zonal):
    use, level = [0.5, 1, 1.5, 2], [0, 2, 0, 3]
    single = make(STREET, zonal=zonal, households=lambda _: (use, level))
    actions = actions_for(single.action_space, STEPS)
    played, env = episode(single, lambda t, _: actions[t]), build("parallel", STREET, zonal=zonal)
    env.reset(seed=0)
    for t, action in enumerate(actions):
        env.step({"provider": action})
        seen, rewards, *_, infos = env.step(env.home_actions_for(use, level))
        assert rewards["provider"] == pytest.approx(played.rewards[t], abs=1e-4)
        bills = sum(infos[home]["bill"] for home in env.homes)
        assert bills == pytest.approx(played.revenue[t], abs=1e-4)
        surplus = sum(rewards[home] for home in env.homes)
        assert surplus + bills - played.cost[t] == pytest.approx(played.welfare[t], abs=1e-4)
    for home, expected in (("home_1", [1, 0]), ("home_2", [1, 1])):
        entries = zip(env.observation_names[home], seen[home], strict=True)
        assert [value for name, value in entries if "on_feeder" in name] == expected * zonal


@pytest.mark.parametrize("view", BARE)
def test_zonal_prices_need_a_feeder(view):
    with pytest.raises(InputError, match=r"zonal.*feeder"):
        build(view, random_street(feeders=[]), zonal=True)


def test_feeder_prices_need_a_zonal_env():
    with pytest.raises(InputError, match="zonal=True"):
        make(STREET).unwrapped.action_for([0.2], [[0.1], [0.1]])


def test_a_menu_posts_one_price_to_every_home():
    env = DiscretePrices(make(STREET), prices=[0.1, 0.3], rises=[0])
    env.reset(seed=0)
    info = env.step(1)[4]
    assert (info["price"], info["revenue"]) == pytest.approx((0.3, 0.3 * info["load"]), rel=1e-5)
    with pytest.raises(InputError, match="without zonal"):
        DiscretePrices(make(STREET, zonal=True))


@pytest.mark.parametrize(
    "fields",
    [
        {"devices": fixed_street().devices[:1]},
        {"feeders": [Feeder([0], 1)]},
        {"max_export": 1},
        {"export_price": 0.1},
    ],
    ids=lambda fields: next(iter(fields)),
)
def test_an_own_utility_is_refused(fields):
    problem = Problem(np.ones(24), [1] * 4, **fields)
    with pytest.raises(InputError, match="does not cover a scenario with devices, exports or"):
        make(problem, utility=(np.log1p, lambda x: 1 / (1 + x)))


@pytest.mark.parametrize("clone", CLONES)
@pytest.mark.parametrize("households", ["reactive", "planning"])
def test_a_copy_goes_on_as_the_env_does(households, clone):
    def go_on(env):
        steps = [env.step(action)[:2] for action in actions[4:]]
        return np.hstack([*(np.append(*step) for step in steps), env.reset()[0]])

    env = PricingEnv(STREET, households=households, zonal=True)
    actions = actions_for(env.action_space, STEPS)
    env.reset(seed=1)
    for action in actions[:4]:
        env.step(action)
    np.testing.assert_array_equal(go_on(clone(env)), go_on(env))


def test_a_device_with_no_entries_changes_nothing():
    cars = type(STREET.equipment.devices[0])([], [], [], [])
    fields = {"max_use": 2, "battery": [1, 0]}
    plain, empty = (
        episode(make(market([0.1, 0.3], devices=devices, **fields)), lambda *_: [0, 0.2])
        for devices in ([], [cars])
    )
    np.testing.assert_array_equal(plain.observations, empty.observations)
    assert plain.rewards == pytest.approx(empty.rewards)
