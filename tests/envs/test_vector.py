import multiprocessing

import gymnasium as gym
import numba
import numpy as np
import pytest
from gymnasium.vector import AutoresetMode

import gridenv

NOISY = "gridenv/PaperSmallNoisy-v0"


def assert_same(ours, theirs):
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        ours, theirs = list(ours.values()), [theirs[key] for key in ours]
    if isinstance(ours, tuple | list) or getattr(ours, "dtype", None) == object:  # noqa: E721
        for one, other in zip(ours, theirs, strict=True):
            assert_same(one, other)
    else:
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("households", ["reactive", "planning"])
@pytest.mark.parametrize("mode", AutoresetMode)
def test_it_equals_separate_envs_across_resets(mode, households):
    ours = gym.make_vec(NOISY, 3, autoreset_mode=mode, households=households)
    theirs = gym.make_vec(NOISY, 3, "sync", {"autoreset_mode": mode}, households=households)
    assert ours.metadata["autoreset_mode"] is mode
    assert_same(ours.reset(seed=7), theirs.reset(seed=7))
    rng = np.random.default_rng(0)
    for step in range(45):
        actions = rng.uniform(-0.4, 0.4, (3, 2)).astype(np.float32)
        result = ours.step(actions)
        assert_same(result, theirs.step(actions))
        # One env is also reset early, so that the three fall out of step.
        mask = (result[2] & (mode is AutoresetMode.DISABLED)) | [False, step == 12, False]
        if mask.any():
            assert_same(*(envs.reset(options={"reset_mask": mask}) for envs in (ours, theirs)))


def rollout(envs, steps=30):
    rng, results = np.random.default_rng(0), [envs.reset(seed=3)]
    results += [envs.step(rng.uniform(-0.4, 0.4, envs.action_space.shape)) for _ in range(steps)]
    envs.close()
    return results


def test_results_do_not_depend_on_the_number_of_threads(monkeypatch):
    results = []
    for threads in (1, 2, 5):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        results.append(rollout(gym.make_vec("gridenv/SolarDay-v0", 2100)))
    assert_same(results[0], results[1])
    assert_same(results[0], results[2])


def big_batch_return(_):
    return rollout(gym.make_vec("gridenv/SolarDay-v0", 1024), 2)[-1][1].sum()


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_child_can_use_threads_after_its_parent_did():
    expected = big_batch_return(0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(big_batch_return, [0]).get(120) == expected


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("context", [None, "spawn"])
def test_async_vector_env(context):
    expected = rollout(gym.make_vec(NOISY, 2))
    assert_same(expected, rollout(gym.make_vec(NOISY, 2, "async", {"context": context})))


def test_bad_calls():
    envs = gym.make_vec(NOISY, 2, autoreset_mode="Disabled")
    with pytest.raises(gym.error.ResetNeeded):
        envs.step(np.zeros((2, 2)))
    envs.reset()
    with pytest.raises(gridenv.InputError, match=r"action\[1, 0\] is nan"):
        envs.step([[0, 0], [np.nan, 0]])
    for _ in range(5):
        envs.step(np.zeros((2, 2)))
    with pytest.raises(gym.error.ResetNeeded):
        envs.step(np.zeros((2, 2)))
    with pytest.raises(gridenv.InputError, match="homes × steps × envs is 1,680,000,000"):
        gym.make_vec("gridenv/CityWeek-v0", 10_000)


@pytest.mark.parametrize("limit", [3, 5, 9])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_step_limit_truncates_as_in_separate_envs(mode, limit):
    ours = gym.make_vec(NOISY, 2, autoreset_mode=mode, max_episode_steps=limit)
    theirs = gym.make_vec(NOISY, 2, "sync", {"autoreset_mode": mode}, max_episode_steps=limit)
    assert_same(rollout(ours), rollout(theirs))


@pytest.mark.parametrize("households", ["reactive", "planning"])
def test_get_attr_set_attr_and_call_equal_those_of_separate_envs(households):
    options = {"households": households, "observation": "households"}
    results = []
    for mode in ("vector_entry_point", "sync"):
        envs = gym.make_vec(NOISY, 3, mode, **options)
        envs.reset(seed=2)
        envs.step(np.full((3, 2), 0.1))
        envs.reset(options={"reset_mask": np.array([False, True, False])})
        envs.set_attr("shortage_penalty", 2)
        names = ("last_response", "observation_names", "certified", "np_random_seed", "split")
        seen = [envs.get_attr(name) for name in (*names, "shortage_penalty", "problem")]
        seen += [envs.call(name, [-0.3, 0.2]) for name in ("preview", "prices_for", "action_for")]
        results.append([seen, envs.step(np.full((3, 2), -0.3))])
    assert_same(*results)


def test_what_a_batch_cannot_do_for_one_env_is_refused():
    envs = gym.make_vec(NOISY, 2)
    with pytest.raises(gym.error.ResetNeeded):
        envs.call("preview", [0, 0])
    with pytest.raises(AttributeError, match=r"no 'reset'.*sync"):
        envs.call("reset")
    for name, values, message in (
        ("shortage_penalty", [1, 2], "share one"),
        ("shortage_penalty", [1], "lists 1"),
        ("penalty", 1, "Cannot set"),
    ):
        with pytest.raises(gridenv.InputError, match=message):
            envs.set_attr(name, values)
    assert envs.get_attr("shortage_penalty") == (0.1, 0.1)
