import os
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from tests.playing import episode, make

ZOO_SETTINGS = Path(__file__).parents[2] / "train" / "zoo" / "ppo.yml"


def test_gymnasium_normalises_a_single_env():
    env = gym.wrappers.NormalizeReward(gym.wrappers.NormalizeObservation(make("solar-day")))
    for seed in range(20):
        played = episode(env, lambda *_: [0.1, 0.1], seed)
    plain = episode(make("solar-day"), lambda *_: [0.1, 0.1], seed)
    assert np.array_equal(played.welfare, plain.welfare)
    assert np.isfinite(played.observations).all()
    assert played.observations[:, 0].std() == pytest.approx(1, abs=0.05)
    assert 0 < np.abs(played.rewards).sum() < np.abs(plain.rewards).sum() / 2


def test_gymnasium_normalises_the_batch_as_it_does_separate_envs():
    results = []
    for mode in ("vector_entry_point", "sync"):
        envs = gym.make_vec("gridenv/PaperSmallNoisy-v0", 4, vectorization_mode=mode)
        envs = gym.wrappers.vector.RecordEpisodeStatistics(envs)
        envs = gym.wrappers.vector.NormalizeReward(gym.wrappers.vector.NormalizeObservation(envs))
        envs.reset(seed=0)
        steps = [envs.step(np.full((4, 2), 0.1, dtype=np.float32)) for _ in range(11)]
        results.append([[s[0] for s in steps], [s[1] for s in steps], steps[-1][4]["episode"]["r"]])
    for batched, separate in zip(*results, strict=True):
        np.testing.assert_allclose(batched, separate, rtol=1e-6)


@pytest.mark.parametrize("batched", [True, False])
def test_sb3_normalises_monitors_and_evaluates(tmp_path, batched):
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common import callbacks, env_util, monitor, vec_env

    from gridenv.envs.sb3 import PricingVecEnv

    def monitored(count, folder):
        folder.mkdir()
        if batched:
            return vec_env.VecMonitor(PricingVecEnv("paper-small", count), str(folder))
        return env_util.make_vec_env("gridenv/PaperSmall-v0", count, monitor_dir=str(folder))

    envs = vec_env.VecNormalize(monitored(4, tmp_path / "train"))
    held = vec_env.VecNormalize(monitored(1, tmp_path / "held"), training=False, norm_reward=False)
    callback = callbacks.EvalCallback(
        held, n_eval_episodes=1, eval_freq=20, best_model_save_path=str(tmp_path), verbose=0
    )
    model = sb3.PPO("MlpPolicy", envs, n_steps=20, batch_size=80, learning_rate=0.01, seed=0)
    model.learn(160, callback)
    assert list(monitor.load_results(str(tmp_path / "train"))["l"]) == [5] * 32
    assert (tmp_path / "best_model.zip").exists()

    # One more evaluation, of the final weights, to compare with gridenv's own.
    callback.eval_freq = 1
    callback.on_step()
    model.save(tmp_path / "model")
    envs.save(str(tmp_path / "statistics.pkl"))
    restored = vec_env.VecNormalize.load(str(tmp_path / "statistics.pkl"), held.venv)
    models = {"live": model, "loaded": sb3.PPO.load(tmp_path / "model", restored)}
    scores = gridenv.evaluate("paper-small", models, baselines=[]).policies
    assert scores["live"]["return"] == pytest.approx(callback.last_mean_reward, rel=1e-5)
    assert scores["loaded"]["return"] == scores["live"]["return"]
    for file in ("model.zip", "best_model.zip"):
        with pytest.raises(gridenv.InputError, match="trained behind a VecNormalize"):
            gridenv.evaluate("paper-small", sb3.PPO.load(tmp_path / file), baselines=[])


def test_training_writes_tensorboard_events(tmp_path):
    pytest.importorskip("stable_baselines3")
    reader = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    gridenv.train("paper-small", tmp_path / "run", steps=3000, tensorboard=True)
    (file,) = (tmp_path / "run" / "tensorboard").rglob("events.out.*")
    events = reader.EventAccumulator(str(file)).Reload()
    losses = events.Scalars("train/value_loss")
    assert losses and all(np.isfinite(event.value) and event.step > 0 for event in losses)


@pytest.mark.long
def test_rl_zoo_trains_from_the_settings(tmp_path):
    pytest.importorskip("rl_zoo3")
    command = (
        "-m rl_zoo3.train --algo ppo --env gridenv/SolarDay-v0 --gym-packages gridenv "
        "--n-timesteps 1920 --eval-freq 1920 --eval-episodes 1 --seed 0 --num-threads 1"
    )
    offline = os.environ | {"HF_HUB_OFFLINE": "1", "HF_HOME": str(tmp_path)}
    arguments = [sys.executable, *command.split(), "--conf-file", str(ZOO_SETTINGS)]
    subprocess.run(arguments, cwd=tmp_path, env=offline, check=True)
    folder = tmp_path / "logs" / "ppo" / "gridenv-SolarDay-v0_1"
    model = pytest.importorskip("stable_baselines3").PPO.load(folder / "gridenv-SolarDay-v0.zip")
    assert (model.num_timesteps, model.gamma, model.gae_lambda) == (1920, 1, 0.85)
    assert (folder / "gridenv-SolarDay-v0" / "vecnormalize.pkl").exists()
