import gymnasium as gym
import numpy as np

from gridenv.compiled.alignment import aligned_empty


def test_a_large_block_is_reused_only_when_no_view_of_it_is_left():
    first = aligned_empty(701, 1001)
    first[:] = 7
    address, view = first.ctypes.data, first.T[5][::2]
    del first
    second = aligned_empty(701, 1001)
    second[:] = 8
    assert (view == 7).all()
    del view
    third = aligned_empty(701, 1001)
    assert third.ctypes.data == address and (third == 7).all() and (second == 8).all()


def test_a_large_batch_leaves_the_episodes_that_it_gave_out_as_they_were():
    envs = gym.make_vec("gridenv/WinterStreet-v0", 300)
    envs.reset(seed=0)
    series = envs.batch.dynamics.episodes.tables(5).devices.series
    before = series.copy()
    for _ in range(4):
        envs.reset()
    assert np.array_equal(series, before)
    assert not np.array_equal(envs.batch.dynamics.episodes.tables(5).devices.series, before)
