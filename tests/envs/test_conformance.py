"""What every registered id must do. Only Gymnasium's API and `evaluate` are assumed of an env."""

import copy
import pickle
import runpy
import sys
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

import gridenv

IDS = [name for name, spec in gym.registry.items() if spec.namespace == "gridenv"]
# The first id of each class, and any that sets more than a scenario. Slow checks play only these.
KINDS = {
    (spec.entry_point, *sorted(spec.kwargs.keys() - {"scenario"})): spec.id
    for spec in map(gym.spec, reversed(IDS))
}.values()
ZOO_SETTINGS = Path(__file__).parents[2] / "train" / "zoo" / "ppo.yml"
# Planning homes take a second a day.
QUICKER = {"gridenv/DayAhead-v0": {"households": "reactive"}}
# What `evaluate` must be told about an id, beyond what a model's env says.
SCORED_WITH = {"gridenv/DayAhead-v0": {"day_ahead": True}}
COPIES = (copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env)))

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.usefixtures("no_causal_bound", "shared_optima"),
]
each_id = pytest.mark.parametrize("name", IDS)


def make(name, **options):
    with warnings.catch_warnings():  # Gymnasium says so of any id that has a later version
        warnings.filterwarnings("ignore", ".*is out of date", DeprecationWarning)
        return gym.make(name, **QUICKER.get(name, {}), **options)


def actions_of(env):
    env.action_space.seed(0)
    while True:
        yield env.action_space.sample()


def assert_same(ours, theirs):
    assert data_equivalence(ours, theirs, exact=True)


def play_by_hand(name, model):
    """The first test episode's return, with the plain reward."""
    unshaped = {"shaped": False} if gym.spec(name).kwargs.get("shaped") else {}
    env, total, ended = make(name, **unshaped), 0.0, False
    normaliser = model.get_vec_normalize_env()
    observation, _ = env.reset(seed=0, options={"split": "test"})
    while not ended:
        seen = normaliser.normalize_obs(observation) if normaliser else observation
        observation, reward, *ends, _ = env.step(model.predict(seen, deterministic=True)[0])
        total, ended = total + reward, any(ends)
    return total


def score(name, policy):
    scenario, options = make(name).unwrapped.scenario, SCORED_WITH.get(name, {})
    scores = gridenv.evaluate(scenario, policy, baselines=[], episodes=1, **options)
    return scores.policies["agent"]["return"]


@each_id
@pytest.mark.filterwarnings("error")
def test_gymnasiums_checker(name, monkeypatch):
    env = make(name, render_mode="rgb_array" if name in KINDS else None).unwrapped
    if name in KINDS:  # the checker tries each mode, the window too
        pytest.importorskip("pygame")
        monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
        monkeypatch.setitem(env.metadata, "render_fps", 100)
    check_env(env, skip_render_check=name not in KINDS)


@each_id
def test_a_frame_shows_the_step_played(name):
    env = make(name, render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    env.step(next(actions_of(env)))
    second = env.render()
    assert (second.dtype, second.shape[2:], second.shape) == (np.uint8, (3,), first.shape)
    assert not np.array_equal(first, second)


@each_id
def test_the_spec_rebuilds_it_from_json(name):
    env = make(name)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    action = next(actions_of(env))
    assert_same(*((one.reset(seed=1), one.step(action)) for one in (env, again)))


@each_id
@pytest.mark.parametrize("limit", [None, 2])
@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_a_vector_env_plays_as_separate_envs_do(name, mode, limit):
    options = {"max_episode_steps": limit} | QUICKER.get(name, {})
    separate = gym.make_vec(name, 2, "sync", {"autoreset_mode": mode}, **options)
    if gym.spec(name).vector_entry_point:
        usual = gym.make_vec(name, 2, autoreset_mode=mode, **options)
    else:
        usual = gym.make_vec(name, 2, vector_kwargs={"autoreset_mode": mode}, **options)
    np.testing.assert_equal(usual.reset(seed=3), separate.reset(seed=3))
    actions, steps_since_an_end = actions_of(separate), 0
    while steps_since_an_end < 5:
        action = next(actions)
        ours, theirs = usual.step(action), separate.step(action)
        for info in (ours[4], theirs[4]):
            info["final_obs"] = list(info.get("final_obs", []))  # an array of arrays has no ==
        np.testing.assert_equal(ours, theirs)
        if steps_since_an_end or (ours[2] | ours[3]).any():
            steps_since_an_end += 1


@pytest.mark.parametrize(
    ("name", "is_vector"),
    [(name, False) for name in IDS]
    + [(name, True) for name in IDS if gym.spec(name).vector_entry_point],
)
def test_a_copy_in_mid_episode_plays_on_alike(name, is_vector):
    env = gym.make_vec(name, 2, **QUICKER.get(name, {})) if is_vector else make(name)
    actions = actions_of(env)
    env.reset(seed=2)
    env.step(next(actions))
    twins = [copied(env) for copied in COPIES]
    assert all(twin.spec == env.spec for twin in twins)
    moves = [next(actions) for _ in range(3)]

    def played(one):
        return [one.step(moves[0]), one.step(moves[1]), one.reset(), one.step(moves[2])]

    expected = played(env)
    for twin in twins:
        assert_same(played(twin), expected)


@each_id
@pytest.mark.filterwarnings("error")
def test_sb3s_checker(name):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    is_drawn = name in KINDS
    env = make(name, render_mode="rgb_array" if is_drawn else None)
    checker.check_env(env, skip_render_check=not is_drawn)


@each_id
def test_a_model_built_from_the_id_scores_what_it_earns(name):
    sb3 = pytest.importorskip("stable_baselines3")
    envs = sb3.common.env_util.make_vec_env(name, 2, seed=0, env_kwargs=QUICKER.get(name))
    model = sb3.PPO("MlpPolicy", envs, n_steps=2, batch_size=4, n_epochs=1, learning_rate=3e-3)
    model.learn(4)
    assert score(name, model) == pytest.approx(play_by_hand(name, model), rel=1e-5)


def test_the_zoo_settings_cover_every_id():
    yaml = pytest.importorskip("yaml")
    assert set(yaml.safe_load(ZOO_SETTINGS.read_text())) == set(IDS)


@each_id
def test_a_zoo_run_scores_what_it_earns(name, tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    sb3, _ = pytest.importorskip("stable_baselines3"), pytest.importorskip("rl_zoo3")
    monkeypatch.chdir(tmp_path)
    words = (
        f"train --env {name} --eval-freq -1 --seed 0 -n 4 -params n_envs:1 n_steps:4 batch_size:4"
    )
    options = [f"--env-kwargs={key}:{value!r}" for key, value in QUICKER.get(name, {}).items()]
    monkeypatch.setattr(sys, "argv", [*words.split(), "--conf-file", str(ZOO_SETTINGS), *options])
    runpy.run_module("rl_zoo3.train", run_name="__main__")
    (statistics,) = tmp_path.rglob("vecnormalize.pkl")
    envs = sb3.common.vec_env.VecNormalize.load(statistics, sb3.common.env_util.make_vec_env(name))
    model = sb3.PPO.load(statistics.parent.with_suffix(".zip"), envs)
    assert score(name, statistics.parents[1]) == pytest.approx(play_by_hand(name, model), rel=1e-5)
