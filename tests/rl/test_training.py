import itertools
import json
import pickle
import tempfile

import numpy as np
import pytest

import gridenv
from gridenv.rl.runs import Run
from gridenv.rl.settings import Settings

sb3 = pytest.importorskip("stable_baselines3")
torch = pytest.importorskip("torch")

from gridenv.oracles.interior import driver  # noqa: E402
from gridenv.policies.agent import to_env_action  # noqa: E402
from gridenv.rl.models import build_model, to_agent  # noqa: E402
from gridenv.rl.training_env import TrainingEnv  # noqa: E402

pytestmark = pytest.mark.usefixtures("no_causal_bound", "shared_optima")


def test_ppo_learns_to_beat_greedy(tmp_path):
    scores = gridenv.train("paper-small", tmp_path, steps=150_000).evaluate(baselines=[]).policies
    assert scores["ppo"]["gap"] < 0.003 < scores["greedy"]["gap"]


@pytest.mark.parametrize("algorithm", ["ppo", "sac", "td3"])
def test_the_agent_file_acts_as_the_sb3_model_does(tmp_path, algorithm):
    gridenv.train("paper-small-noisy", tmp_path, algorithm=algorithm, steps=1280)
    model = getattr(sb3, algorithm.upper()).load(tmp_path / "model.zip")
    normaliser = pickle.loads((tmp_path / "normaliser.pkl").read_bytes())
    agent = gridenv.load_agent(tmp_path)
    assert model.gridenv_rise_step == agent.rise_step
    seen = np.random.default_rng(0).uniform(0, 1, (20, len(agent.weights[0]))).astype(np.float32)
    outputs = model.predict(normaliser.normalize_obs(seen), deterministic=True)[0]
    assert agent(seen) == pytest.approx(to_env_action(outputs, seen, agent.rise_step), abs=1e-4)


def test_an_agent_records_the_entries_of_the_env_that_it_trained_in():
    settings = Settings(envs=4, width=8)
    model = build_model(gridenv.load_scenario("paper-small"), settings, None)
    env = model.get_vec_normalize_env().venv
    env.observation_names = ("new_entry", *env.observation_names[1:])
    assert to_agent(model, settings).observation_names == env.observation_names


def test_equal_seeds_train_equal_agents(tmp_path):
    curves = [
        gridenv.train("solar-day", tmp_path / str(k), seed=seed, steps=4000).curve["returns"]
        for k, seed in enumerate((1, 1, 2))
    ]
    assert curves[0] == curves[1] != curves[2]


@pytest.mark.parametrize("algorithm", ["ppo", "td3"])
def test_learning_never_asks_an_oracle(monkeypatch, algorithm):
    monkeypatch.setattr(driver, "attempt", None)
    monkeypatch.setattr("gridenv.oracles.greedy._greedy", None)
    problem = gridenv.Problem([3, 1, 2], [2, 5], 1)
    settings = Settings.of({"algorithm": algorithm})
    assert (
        build_model(gridenv.load_scenario(problem), settings, None).learn(500).num_timesteps >= 500
    )
    with pytest.raises(TypeError):
        gridenv.solve(problem)


def test_shaping_keeps_the_differences_between_returns():
    scenario = gridenv.load_scenario("paper-small")
    env, rng = (
        TrainingEnv(scenario, Settings.of({"algorithm": "td3", "envs": 6})),
        np.random.default_rng(0),
    )
    env.reset()
    shaped, plain = np.zeros(6), np.zeros(6)
    for _ in range(5):
        env.step_async(rng.uniform(-0.3, 0.6, (6, 3)).astype(np.float32))
        plain += env.batch.simulator.preview(env._actions)[0][:, 0]
        shaped += env.step_wait()[1]
    assert np.ptp(plain) > 1
    assert np.ptp(shaped * scenario.calibration.turnover - plain) < 1e-4


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"stesp": 1}, "Did you mean 'steps'"),
        ({"algorithm": "dqn"}, "'ppo', 'sac', 'td3'"),
        ({"seed": -1}, "0 or more"),
        ({"learning_rate": float("nan")}, "NaN"),
        ({"envs": 6}, "multiple of twins"),
        ({"envs": 10**9}, "past the limit"),
        ({"width": 10**6}, "past the limit"),
        ({"algorithm": "sac", "batch_size": 10**12}, "past the limit"),
        ({"steps": np.float64(1000.5)}, "whole number"),
        ({"lookahead": np.arange(2)}, "whole number"),
        ({"lookahead": 1000}, "there are 5 steps"),
        ({"equalise": 1}, "true or false"),
        ({"learning_rate": 1e30}, "diverged"),
        ({"first_noise": 1e-300}, "diverged"),
    ],
)
def test_bad_settings_leave_no_folder(tmp_path, settings, message):
    with pytest.raises(gridenv.InputError, match=message):
        gridenv.train("paper-small", tmp_path / "run", **settings)
    assert not list(tmp_path.iterdir())


def test_numpy_settings_are_those_of_python(tmp_path):
    given = {
        "algorithm": np.str_("ppo"),
        "seed": np.uint32(5000),  # 5000 << 20 overflows its type
        "steps": np.int16(1280),
        "lookahead": np.int8(1),
        "width": np.int64(8),
        "discount": np.float32(0.5),
        "equalise": np.True_,
    }
    plain = {name: value.item() for name, value in given.items()}
    first = gridenv.train("paper-small-noisy", tmp_path / "numpy", **given)
    second = gridenv.train("paper-small-noisy", tmp_path / "plain", **plain)
    assert Run.load(first.folder).settings == second.settings
    assert first.curve == second.curve


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"algorithm": "sac", "twins": 4}, "twins has no effect on sac"),
        ({"algorithm": "sac", "rollout": 9}, "rollout has no effect"),
        ({"algorithm": "td3", "gae_lambda": 0.5}, "gae_lambda has no effect on td3"),
        ({"algorithm": "td3", "equalise": True}, "equalise has no effect"),
        ({"twins": 1, "equalise": True}, "when twins is 1"),
        ({"batch_size": 10_000}, "PPO uses 1,344"),
        ({"batch_size": 500}, "PPO uses 672"),
        ({"rollout": 1600}, "PPO uses 1,344"),
    ],
)
def test_a_setting_that_is_not_obeyed_is_warned_of(given, message):
    scenario = gridenv.load_scenario(gridenv.Problem([1] * 400, [2], 1))
    with pytest.warns(UserWarning, match=message):
        Settings.of({"envs": 4} | given, scenario)


@pytest.mark.filterwarnings("error")
def test_settings_that_are_obeyed_are_not_warned_of():
    given = {"twins": 2, "equalise": True, "rollout": 640, "batch_size": 320}
    assert Settings.of(given, gridenv.load_scenario("paper-small")).minibatch_size(5) == 320


@pytest.mark.parametrize("validating", [False, True])
def test_training_leaves_nothing_behind(tmp_path, monkeypatch, validating):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    monkeypatch.setattr(torch.distributions.Distribution, "_validate_args", validating)
    run = gridenv.train("paper-small", tmp_path / "run", steps=100)
    assert not list((tmp_path / "temp").glob("SB3*"))
    assert torch.distributions.Distribution._validate_args is validating
    kept = {"run.json", "scenario.json", "agent.npz", "model.zip", "normaliser.pkl"}
    assert {file.name for file in run.folder.iterdir()} == kept


def test_a_run_from_a_later_release_says_so(tmp_path):
    (tmp_path / "run.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(gridenv.InputError, match=r"format 99.*Upgrade"):
        Run.load(tmp_path)


def test_training_on_a_process_of_ones_own(tmp_path):
    scenario = gridenv.RandomScenario(
        homes=2, steps=4, demand=3, supply=lambda rng, n: rng.random(n)
    )
    run = gridenv.train(scenario, tmp_path, steps=1000)
    assert run.evaluate(scenario, baselines=[], episodes=3).policies["ppo"]["gap"] > 0
    with pytest.raises(gridenv.InputError, match="Pass it again"):
        run.evaluate()


def test_in_a_log_the_bar_is_redrawn_seldom(tmp_path, capsys, monkeypatch):
    ticks = itertools.count()
    monkeypatch.setattr("tqdm.std.time", lambda: 0.2 * next(ticks))  # each look at the clock
    gridenv.train("paper-small", tmp_path, steps=400, envs=4, rollout=20, progress=True)
    assert 2 <= capsys.readouterr().err.count("training:") <= 3  # for 20 updates
