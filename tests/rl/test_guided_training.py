"""Runs on the guided env, and on a mix of households."""

import numpy as np
import pytest

import gridenv
from gridenv.rl.runs import Run
from gridenv.rl.settings import Settings
from tests.playing import episode, make

sb3 = pytest.importorskip("stable_baselines3")

from gridenv.rl.training_env import TrainingEnv  # noqa: E402
from tests.rl.test_resuming import stop_training, terminate  # noqa: E402

NOISY = "paper-small-noisy"
SMALL = {"guided": True, "steps": 400, "envs": 8, "width": 8}


@pytest.mark.parametrize("algorithm", ["ppo", "td3"])
def test_a_guided_run_scores_as_it_plays_by_hand(tmp_path, algorithm):
    run = gridenv.train(NOISY, tmp_path / "run", algorithm=algorithm, **SMALL)
    agent, env = gridenv.load_agent(run.folder), make(NOISY, guided=True, lookahead=2, split="test")
    by_hand = [episode(env, lambda _, seen: agent(seen), seed).rewards.sum() for seed in range(2)]
    vectors = sb3.common.vec_env
    normalised = vectors.VecNormalize.load(
        run.folder / "normaliser.pkl", vectors.DummyVecEnv([lambda: env])
    )
    model = getattr(sb3, algorithm.upper()).load(run.folder / "model.zip", normalised)
    scores = gridenv.evaluate(NOISY, {"run": run.folder, "model": model}, baselines=[], episodes=2)
    for name in ("run", "model"):
        assert scores.policies[name]["returns"] == pytest.approx(by_hand, rel=1e-5)


@pytest.mark.parametrize("guided", [False, True])
def test_kinds_of_household_take_turns(guided):
    def returns(**given):
        scenario = gridenv.load_scenario(NOISY)
        env = TrainingEnv(scenario, Settings(envs=4, twins=1, guided=guided, **given))
        env.reset()
        actions = np.full((4, *env.action_space.shape), 0.1, "f")
        return [sum(env.step(actions)[1][0] for _ in range(scenario.n_steps)) for _ in range(4)]

    kinds = ["reactive", "planning", "myopic", "reactive"]
    expected = [returns(households=kind)[k] for k, kind in enumerate(kinds)]
    assert returns(mixed_with="planning+myopic") == pytest.approx(expected)
    assert returns() != pytest.approx(expected)


def test_a_mixed_run_resumes_exactly_and_keeps_the_best_for_all_kinds(tmp_path):
    settings = SMALL | {"mixed_with": "myopic", "rollout": 80}
    whole = gridenv.train(NOISY, tmp_path / "whole", **settings)
    stop_training(tmp_path / "cut", terminate, 25, **settings)
    gridenv.train(resume=tmp_path / "cut")
    last = [Run.load(tmp_path / name).curve["returns"][-1] for name in ("whole", "cut")]
    assert last[0] == last[1]
    options = {"baselines": [], "split": "validation", "episodes": 24}
    by_kind = [
        gridenv.evaluate(NOISY, whole.folder, households=kind, **options).policies["agent"][
            "return"
        ]
        for kind in ("reactive", "myopic")
    ]
    assert max(whole.curve["returns"]) == pytest.approx(np.mean(by_kind))


@pytest.mark.parametrize("kinds", ["planners", "planning+", ["planning"]])
def test_a_bad_mix_is_refused(kinds):
    with pytest.raises(gridenv.InputError, match="mixed_with"):
        Settings(mixed_with=kinds)
