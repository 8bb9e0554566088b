import copy
import warnings

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from tests.envs.views import VIEWS, build, played
from tests.scenarios.series_files import load_data, readings


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return load_data(tmp_path_factory.mktemp("data"), readings(91))


@pytest.mark.parametrize("view", VIEWS)
def test_unseeded_copies_draw_their_own_episodes(view):
    env = build(view)
    assert len({tuple(played(copy.deepcopy(env))) for _ in range(4)}) == 4


@pytest.mark.parametrize("read_first", [False, True])
@pytest.mark.parametrize("view", VIEWS)
def test_np_random_seed_replays_unseeded_episodes(view, read_first):
    env = build(view)
    early = env.np_random_seed if read_first else None
    first = played(env)
    assert played(build(view), early or env.np_random_seed) == first
    played(env, 11)
    assert env.np_random_seed == 11
    assert env.np_random.random() == np.random.default_rng(11).random()


def test_a_list_of_seeds_replays():
    envs = build("vector")
    first = played(envs, [5, None, 2])
    assert envs.get_attr("np_random_seed")[::2] == (5, 2)
    assert played(build("vector"), envs.np_random_seed) == first


@pytest.mark.parametrize("view", VIEWS)
def test_an_assigned_generator_draws_the_episodes(view):
    env, results = build(view), []
    seeded = played(env, 0)
    for seed in (1, 1, 2):
        env.np_random = np.random.default_rng(seed)
        results.append(played(env))
    assert results[0] == results[1] != results[2]
    assert env.np_random_seed == -1
    assert played(env, 0) == seeded
    with pytest.raises(gridenv.InputError, match="Generator"):
        env.np_random = np.random.RandomState(0)


def days_begun(envs, count):
    """The problems that the batch starts as it is stepped, by the SB3 or Gymnasium calls."""
    begun = []
    while len(begun) < count:
        if envs.batch.dynamics.now == 0:
            begun += envs.get_attr("problem")
        envs.step(np.zeros((envs.num_envs, 2)))
    return begun[:count]


def test_a_batch_warns_once_when_it_repeats_a_day_before_covering_the_split(data):
    envs = build("vector", data, split="test")
    envs.reset(seed=0)
    count = data.episode_count("test")
    with pytest.warns(UserWarning, match=f"4 of the {count}.*consecutive_seeds") as caught:
        begun = days_begun(envs, 9)
    assert len(caught) == 1
    assert begun == [data.draw(seed, "test") for seed in (0, 1, 2, 1, 2, 3, 2, 3, 4)]


@pytest.mark.parametrize("view", ["vector", "sb3"])
def test_consecutive_seeds_play_each_day_once(data, view):
    envs, count = (
        build(view, data, split="test", consecutive_seeds=True),
        data.episode_count("test"),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        envs.reset()
        begun = days_begun(envs, 2 * count)
    assert len(set(begun[:count])) == count
    assert begun[count:] == begun[:count]


@pytest.mark.parametrize("size", [1, 3])
def test_consecutive_seeds_go_through_the_test_set(size):
    envs = gym.make_vec("gridenv/PaperSmallNoisy-v0", size, split="test", consecutive_seeds=True)
    envs.reset(seed=0)
    assert days_begun(envs, 9) == [envs.scenario.draw(seed, "test") for seed in range(9)]


def test_no_warning_where_repeats_are_meant(data):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        played(build("vector", "paper-small", split="test"), 0)
        envs = build("vector", data)
        envs.reset(seed=0)
        assert len(days_begun(envs, 9)) == 9
