import functools

import gymnasium as gym
import numpy as np
import pytest

import gridenv

vec_env = pytest.importorskip("stable_baselines3.common.vec_env")

from gridenv.envs.sb3 import PricingVecEnv  # noqa: E402


@pytest.mark.parametrize("kind", [vec_env.DummyVecEnv, vec_env.SubprocVecEnv])
def test_it_equals_separate_envs_across_resets(kind):
    ours = PricingVecEnv("paper-small-noisy", 2)
    theirs = kind([functools.partial(gym.make, "gridenv:gridenv/PaperSmallNoisy-v0")] * 2)
    for envs in (ours, theirs):
        envs.seed(5)
    assert np.array_equal(ours.reset(), theirs.reset())
    for actions in np.random.default_rng(0).uniform(-0.4, 0.4, (17, 2, 2)):
        mine, other = ours.step(actions), theirs.step(actions)
        assert np.array_equal(mine[0], other[0]) and np.array_equal(mine[2], other[2])
        assert mine[1] == pytest.approx(other[1], rel=1e-6)
        for info, reference in zip(mine[3], other[3], strict=True):
            assert reference.keys() - info.keys() <= {"TimeLimit.truncated"}
            assert all(np.array_equal(info[key], reference[key]) for key in info)
    assert np.array_equal(ours.reset(), theirs.reset())
    assert ours.get_attr("problem") == theirs.get_attr("problem")
    theirs.close()


def test_attributes_and_methods_equal_those_of_separate_envs():
    ours = PricingVecEnv("paper-small-noisy", 3)
    theirs = vec_env.DummyVecEnv([functools.partial(gym.make, "gridenv/PaperSmallNoisy-v0")] * 3)
    results = []
    for envs in (ours, theirs):
        envs.seed(5)
        envs.set_options({"split": "test"})
        envs.reset()
        envs.step(np.zeros((3, 2)))
        envs.env_method("set_wrapper_attr", "shortage_penalty", 2)
        seen = [envs.reset_infos, envs.get_attr("last_response", [2, 0]), envs.get_attr("split")]
        seen += [envs.env_method("preview", [-0.3, 0], indices=-1), envs.has_attr("action_masks")]
        results.append(seen)
    np.testing.assert_equal(*results)
    with pytest.raises(gridenv.InputError, match="share one"):
        ours.set_attr("shortage_penalty", 1, indices=0)
    with pytest.raises(gridenv.InputError, match="0 to 2"):
        ours.get_attr("problem", 3)
