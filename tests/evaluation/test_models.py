"""SB3 models score what they earn in their own wrapped envs, or are refused."""

import io
import json
import runpy
import sys

import numpy as np
import pytest
from gymnasium import wrappers

import gridenv
from gridenv.cli import main
from gridenv.envs.single import PricingEnv
from gridenv.envs.wrappers import DiscretePrices
from tests.evaluation.by_hand import EPISODES, SCENARIO, model_returns, plain, scored

sb3 = pytest.importorskip("stable_baselines3")
vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
PricingVecEnv = pytest.importorskip("gridenv.envs.sb3").PricingVecEnv
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*precision lowered")


def trained(env, algorithm=sb3.PPO, policy="MlpPolicy"):
    """A few large steps, so that its actions depend on what it sees."""
    settings = {"n_steps": 10, "batch_size": 10, "n_epochs": 2, "learning_rate": 3e-3}
    if algorithm in (sb3.DQN, sb3.SAC):
        settings = {"learning_starts": 15, "buffer_size": 50, "batch_size": 8}
    return algorithm(policy, env, seed=0, **settings).learn(20)


def reloaded(model, env=None):
    file = io.BytesIO()
    model.save(file)
    file.seek(0)
    return type(model).load(file, env)


def same(returns):
    return pytest.approx(returns, rel=1e-5)


WRAPPERS = {
    "rescaled": lambda env: wrappers.RescaleAction(env, np.float32(0), np.float32(1)),
    "stacked": lambda env: wrappers.FrameStackObservation(env, 3),
    "doubled": lambda env: wrappers.TransformObservation(env, lambda seen: 2 * seen, None),
    "discrete": DiscretePrices,
    "timed": lambda env: wrappers.TimeAwareObservation(wrappers.TimeLimit(env, 5), flatten=False),
}


@pytest.mark.parametrize("name", WRAPPERS)
def test_gymnasiums_wrappers_are_played_or_asked_for(name):
    wrap, options = WRAPPERS[name], {"lookahead": 2, "observation": "households"}
    algorithm = sb3.DQN if name == "discrete" else sb3.PPO
    policy = "MultiInputPolicy" if name == "timed" else "MlpPolicy"
    model = trained(wrap(plain("train", **options)), algorithm, policy)
    expected = same(model_returns(model, wrap(plain(**options))))
    assert scored(model) == expected
    assert scored(reloaded(model), wrappers=wrap) == expected
    assert scored(reloaded(model), wrappers=wrap(plain("train", **options))) == expected
    with pytest.raises(gridenv.InputError, match="wrappers="):
        scored(reloaded(model))


def test_an_action_wrapper_that_keeps_the_space():
    def wrap(env):
        return wrappers.TransformAction(env, lambda action: 0.2 - action, None)

    model = trained(wrap(plain("train")))
    assert scored(model) == same(model_returns(model, wrap(plain())))
    assert scored(model) != same(model_returns(model, plain()))


class Halved(vec_env.VecEnvWrapper):
    def reset(self):
        return self.venv.reset() / 2

    def step_wait(self):
        observations, *rest = self.venv.step_wait()
        return observations / 2, *rest


@pytest.mark.parametrize(
    ("inner", "outer"),
    [
        (lambda envs: envs, lambda envs: envs),
        (lambda envs: envs, lambda envs: vec_env.VecFrameStack(envs, 3)),
        (lambda envs: vec_env.VecFrameStack(envs, 3), lambda envs: envs),
        (Halved, Halved),
    ],
)
def test_sb3s_wrappers_around_a_normaliser(inner, outer, tmp_path):
    envs = vec_env.VecMonitor(PricingVecEnv(SCENARIO, 4), str(tmp_path))
    normaliser = vec_env.VecNormalize(inner(envs))
    model = trained(outer(normaliser))
    normaliser.save(tmp_path / "statistics")
    log, count = (tmp_path / "monitor.csv").read_text(), normaliser.obs_rms.count

    def restored(env):
        envs = inner(vec_env.DummyVecEnv([lambda: env]))
        return outer(vec_env.VecNormalize.load(tmp_path / "statistics", envs))

    by_hand = restored(plain())
    frozen = vec_env.unwrap_vec_normalize(by_hand)
    frozen.training = frozen.norm_reward = False
    expected = same(model_returns(model, by_hand))
    assert scored(model) == expected
    assert scored(reloaded(model), wrappers=restored) == expected
    assert (tmp_path / "monitor.csv").read_text() == log
    assert normaliser.training and normaliser.obs_rms.count == count
    with pytest.raises(gridenv.InputError, match="VecNormalize"):
        scored(
            reloaded(model), wrappers=lambda env: outer(inner(vec_env.DummyVecEnv([lambda: env])))
        )


@pytest.mark.parametrize("algorithm", [sb3.PPO, sb3.SAC])
def test_a_lost_normaliser_is_refused_unless_it_left_observations_alone(algorithm):
    model = trained(vec_env.VecNormalize(PricingVecEnv(SCENARIO, 2)), algorithm)
    with pytest.raises(gridenv.InputError, match=r"VecNormalize\.load"):
        scored(reloaded(model))
    with pytest.raises(gridenv.InputError, match="fresh statistics"):
        scored(reloaded(model, vec_env.VecNormalize(PricingVecEnv(SCENARIO))))
    with pytest.raises(gridenv.InputError, match=r"VecNormalize\.load"):
        scored(reloaded(model, plain()))
    ordinary = trained(plain("train"), algorithm)
    assert scored(reloaded(ordinary, plain())) == scored(ordinary)
    with pytest.warns(UserWarning, match="Pass the model itself"):
        scored(model.policy)
    for envs in (plain("train"), vec_env.VecNormalize(PricingVecEnv(SCENARIO), norm_obs=False)):
        model = trained(envs, algorithm)
        assert scored(reloaded(model)) == same(model_returns(model, plain()))


@pytest.mark.parametrize("stacked", [False, True])
def test_a_recurrent_model_remembers_within_an_episode_only(stacked):
    recurrent = pytest.importorskip("sb3_contrib").RecurrentPPO

    def envs(split):
        plain_envs = vec_env.DummyVecEnv([lambda: plain(split)])
        return vec_env.VecFrameStack(plain_envs, 2) if stacked else plain_envs

    model = trained(envs("train"), recurrent, "MlpLstmPolicy")
    assert scored(model) == same(model_returns(model, envs("test")))


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_wrappers_in_another_process_are_asked_for():
    wrap = WRAPPERS["doubled"]
    envs = vec_env.SubprocVecEnv([lambda: wrap(plain("train"))], "fork")
    bare_envs = vec_env.SubprocVecEnv([lambda: plain("train")], "fork")
    try:
        model, bare = trained(vec_env.VecFrameStack(envs, 2)), trained(bare_envs)
        with pytest.raises(gridenv.InputError, match="TransformObservation in another process"):
            scored(model)
        by_hand = vec_env.VecFrameStack(vec_env.DummyVecEnv([lambda: wrap(plain())]), 2)
        assert scored(model, wrappers=wrap) == same(model_returns(model, by_hand))
        assert scored(bare) == same(model_returns(bare, plain()))
    finally:
        envs.close()
        bare_envs.close()
    assert scored(bare) == same(model_returns(bare, plain()))


def test_an_env_subclass_that_changes_the_step_is_refused():
    class Negated(PricingEnv):
        def step(self, action):
            return super().step(-action)

    with pytest.raises(gridenv.InputError, match="holds Negated"):
        scored(sb3.PPO("MlpPolicy", Negated(SCENARIO)))


@pytest.mark.parametrize("algorithm", ["ppo", "td3"])
def test_a_runs_model_scores_like_its_agent_or_points_to_it(algorithm, tmp_path):
    short = {"rollout": 40} if algorithm == "ppo" else {}
    gridenv.train(SCENARIO, tmp_path, algorithm=algorithm, steps=200, envs=4, **short)
    agent, kind = gridenv.load_agent(tmp_path), getattr(sb3, algorithm.upper())
    envs = PricingVecEnv(SCENARIO, lookahead=agent.lookahead)
    normaliser = vec_env.VecNormalize.load(tmp_path / "normaliser.pkl", envs)
    whole, bare = (kind.load(tmp_path / "model.zip", env) for env in (normaliser, None))
    assert scored(whole) == pytest.approx(scored(agent), rel=1e-4)
    assert scored(tmp_path) == scored(agent)
    with pytest.raises(gridenv.InputError, match="load_agent"):
        scored(bare)
    with pytest.raises(gridenv.InputError, match="load_agent"):
        scored(kind.load(tmp_path / "model.zip", envs))
    for model in (whole, bare):  # as release 0.1.0 saved them
        del model.gridenv_rise_step
        with pytest.raises(gridenv.InputError, match="load_agent"):
            scored(model)


ZOO_SETTINGS = """
gridenv/PaperSmallNoisy-v0:
  policy: MlpPolicy
  n_envs: 2
  n_timesteps: 40
  n_steps: 10
  batch_size: 20
  learning_rate: 0.003
  normalize: true
  frame_stack: 2
  env_wrapper:
    - gymnasium.wrappers.RescaleAction: {min_action: -1.5, max_action: 2.5}
"""


def test_an_rl_zoo_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    pytest.importorskip("rl_zoo3")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ppo.yml").write_text(ZOO_SETTINGS)
    words = "train --env gridenv/PaperSmallNoisy-v0 --conf-file ppo.yml --eval-freq -1 --seed 0"
    options = ["--env-kwargs", "lookahead:2", "households:'myopic'"]
    monkeypatch.setattr(sys, "argv", [*words.split(), *options])
    runpy.run_module("rl_zoo3.train", run_name="__main__")
    folder = tmp_path / "logs" / "ppo" / "gridenv-PaperSmallNoisy-v0_1"
    statistics = folder / "gridenv-PaperSmallNoisy-v0" / "vecnormalize.pkl"

    env = wrappers.RescaleAction(plain(lookahead=2, households="myopic"), -1.5, 2.5)
    envs = vec_env.VecNormalize.load(statistics, vec_env.DummyVecEnv([lambda: env]))
    envs.training = envs.norm_reward = False
    model = sb3.PPO.load(folder / "gridenv-PaperSmallNoisy-v0.zip")
    expected = same(model_returns(model, vec_env.VecFrameStack(envs, 2)))
    assert scored(folder, households="myopic") == expected

    command = ["evaluate", str(folder), "--baselines", "none", "--episodes", str(EPISODES)]
    capsys.readouterr()
    assert main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["policies"]["ppo"]["returns"] == expected
    statistics.unlink()
    assert main(command) == 2 and "vecnormalize.pkl not found" in capsys.readouterr().err
