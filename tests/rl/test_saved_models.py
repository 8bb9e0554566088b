"""A run's model.zip in Stable-Baselines3: loaded without gridenv, and trained further."""

import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from tests.envs.test_day_ahead import THREE_DAYS
from tests.evaluation.by_hand import EPISODES, model_returns
from tests.evaluation.test_models import reloaded

sb3 = pytest.importorskip("stable_baselines3")
vec_env = pytest.importorskip("stable_baselines3.common.vec_env")

NOISY = "paper-small-noisy"
PPO = {"rollout": 24, "twins": 4}
RUNS = {
    "ppo": (NOISY, PPO),
    "sac": (NOISY, {"algorithm": "sac"}),
    "td3": (NOISY, {"algorithm": "td3"}),
    "guided": (NOISY, PPO | {"guided": True}),
    "day-ahead": (THREE_DAYS, PPO | {"day_ahead": True}),
}
LOAD_ALONE = """
import pickle, sys
sys.modules["gridenv"] = None
import stable_baselines3 as sb3
for algorithm, folder in zip(sys.argv[1::2], sys.argv[2::2]):
    getattr(sb3, algorithm).load(folder + "/model.zip")
    pickle.load(open(folder + "/normaliser.pkl", "rb"))
"""

pytestmark = pytest.mark.usefixtures("no_causal_bound", "shared_optima")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    short = {"steps": 8, "envs": 4, "width": 8}
    return {
        name: gridenv.train(scenario, tmp_path_factory.mktemp(name), **short, **given)
        for name, (scenario, given) in RUNS.items()
    }


def env_like(agent, split):
    if agent.day_ahead:
        options = {"scenario": THREE_DAYS, "households": "reactive"}
        return gym.make("gridenv/DayAhead-v0", split=split, **options)
    return gym.make(
        "gridenv/Pricing-v0", scenario=NOISY, split=split, lookahead=2, guided=agent.guided
    )


def test_they_load_without_gridenv(runs):
    words = [
        word for run in runs.values() for word in (run.settings["algorithm"].upper(), run.folder)
    ]
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", LOAD_ALONE, *words], check=True
    )


def test_a_td3_model_of_an_earlier_release_loads_with_its_noise():
    stored = Path(__file__).parents[1] / "stored" / "stopped-td3-format-1" / "model.zip"
    model = sb3.TD3.load(stored)
    assert model.action_noise().shape == (model.n_envs, *model.action_space.shape)


@pytest.mark.parametrize("is_counted", [True, False], ids=["today", "earlier-release"])
@pytest.mark.parametrize("name", RUNS)
def test_a_model_that_learns_further_scores_what_it_then_earns(runs, name, is_counted):
    folder = runs[name].folder
    agent = gridenv.load_agent(folder)

    def scored(policy):
        options = {"baselines": [], "episodes": EPISODES, "day_ahead": agent.day_ahead}
        return gridenv.evaluate(RUNS[name][0], policy, **options).policies["agent"]["returns"]

    envs = vec_env.DummyVecEnv([lambda: env_like(agent, "train")] * 8)  # not as many as the run's
    envs = vec_env.VecNormalize.load(folder / "normaliser.pkl", envs)
    model = getattr(sb3, agent.algorithm.upper()).load(folder / "model.zip", envs)
    if not is_counted:
        del model.gridenv_updates
    assert scored(model) == pytest.approx(scored(agent), rel=1e-4)

    model.learn(16)
    held = vec_env.VecNormalize(
        vec_env.DummyVecEnv([lambda: env_like(agent, "test")]),
        training=False,
        norm_reward=False,
        clip_obs=np.inf,
        epsilon=envs.epsilon,
    )
    held.obs_rms = envs.obs_rms
    earned = pytest.approx(model_returns(model, held), rel=1e-4)
    assert scored(model) == earned
    if is_counted:
        assert scored(reloaded(model, envs)) == earned
