import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from gridenv.envs.single import PricingEnv
from gridenv.errors import InputError, MissingExtraError
from tests.playing import make
from tests.streets import random_street


@pytest.fixture(autouse=True)
def headless(monkeypatch):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    monkeypatch.setitem(PricingEnv.metadata, "render_fps", 100)


def after_steps(count, mode, scenario="solar-day"):
    env = make(scenario, render_mode=mode)
    env.reset(seed=0)
    for _ in range(count):
        env.step([0.1, 0.1])
    return env


def test_frames_follow_the_episode_and_start_over():
    env = after_steps(0, "rgb_array")
    first = env.render()
    env.step([0.1, 0.1])
    assert first.shape == (560, 800, 3) and first.dtype == np.uint8
    assert not np.array_equal(env.render(), first)
    env.reset(seed=1)
    assert np.array_equal(env.render(), first)


def test_text_lists_the_steps_played():
    env = after_steps(2, "ansi")
    _, reward, _, _, info = env.step([0.2, 0.3])
    title, header, *rows = env.render().splitlines()
    assert "3 of 24" in title and len(rows) == 3
    charge = env.unwrapped.last_response["storage"].sum()
    expected = info | {"step": 2, "reward": reward, "charge": charge}
    for name, shown in zip(header.split(), rows[-1].split(), strict=True):
        assert float(shown) == pytest.approx(expected[name], rel=1e-3)


@pytest.mark.parametrize("mode", ["rgb_array", "ansi"])
def test_the_future_is_not_shown(mode):
    env = after_steps(5, mode)
    before, episodes = env.render(), env.unwrapped.batch.dynamics.episodes
    episodes.steps[:, 0, 5:] *= 9
    episodes.signals[..., 5:] *= 9
    assert np.array_equal(env.render(), before)


def test_a_street_shows_its_own_picture_and_none_of_its_future():
    env = after_steps(0, "rgb_array", random_street())
    first = env.render()
    for _ in range(5):
        env.step([0.0, 0.0])
    before, episodes = env.render(), env.unwrapped.batch.dynamics.episodes
    for colour in ((0x3D, 0x8F, 0xC4), (0xF2, 0xA6, 0x5A)):  # of cars, and of heat pumps
        assert (before == colour).all(axis=2).sum() > 500 > (first == colour).all(axis=2).sum()
    episodes.steps[..., 5:] *= 9
    episodes.devices.drawn[:, -3:] *= 9  # the last outdoor temperatures
    assert np.array_equal(env.render(), before)
    env.reset(seed=1)
    assert np.array_equal(env.render(), first)


def test_the_window_shows_each_step_until_closed():
    pygame = pytest.importorskip("pygame")
    env = after_steps(2, "human")
    shown = pygame.surfarray.array3d(pygame.display.get_surface()).swapaxes(0, 1)
    assert np.array_equal(shown, after_steps(2, "rgb_array").render())
    copy.deepcopy(env).step([0, 0])
    env.close()
    assert not pygame.display.get_init()


def test_the_window_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygame", None)
    with pytest.raises(MissingExtraError, match=r"\[video\]"):
        after_steps(0, "human")


def test_a_copy_keeps_what_was_played():
    env = after_steps(3, "ansi")
    assert pickle.loads(pickle.dumps(env)).render() == copy.deepcopy(env).render() == env.render()


def test_misuse_is_explained():
    with pytest.raises(InputError, match="Choose from 'rgb_array'"):
        PricingEnv(render_mode="rgb")
    with pytest.raises(gym.error.ResetNeeded):
        PricingEnv(render_mode="ansi").render()
    with pytest.warns(UserWarning, match="render_mode"):
        assert PricingEnv().render() is None


def test_playing_loads_no_drawing_library():
    code = (
        "import sys, gymnasium as gym, gridenv;"
        "env = gym.make('gridenv/Pricing-v0', render_mode='rgb_array');"
        "env.reset(); env.step([0, 0]);"
        "assert not {'matplotlib', 'pygame'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_record_video_writes_a_frame_for_each_observation(tmp_path):
    moviepy = pytest.importorskip("moviepy")
    env = gym.wrappers.RecordVideo(make(render_mode="rgb_array"), str(tmp_path / "videos"), fps=2)
    env.reset(seed=0)
    for _ in range(5):
        env.step([0, 0])
    last = env.unwrapped.render()
    env.close()
    (file,) = (tmp_path / "videos").glob("*.mp4")
    with moviepy.VideoFileClip(str(file)) as clip:
        frames = list(clip.iter_frames())
    assert len(frames) == 6
    assert np.abs(frames[-1].astype(float) - last).mean() < 3
