import argparse
import subprocess
import sys
from contextlib import nullcontext

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from gridenv.cli import export, main
from gridenv.datasets import export_minari
from gridenv.errors import MissingExtraError
from gridenv.policies.agent import Agent
from gridenv.simulation.observation.names import SUMMARY
from tests.evaluation import by_hand
from tests.problems import random_problem
from tests.scenarios.series_files import load_data, load_text, readings
from tests.streets import fixed_street, random_street

minari = pytest.importorskip("minari")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "minari"))
    monkeypatch.setitem(sys.modules, "jax", None)
    return tmp_path / "minari"


def small_agent():
    weights = np.random.default_rng(0).normal(0, 0.05, (len(SUMMARY), 3)).astype(np.float32)
    return Agent([weights], [np.zeros(3, np.float32)], "ppo", True, 0.1, lookahead=2)


def assert_replays(dataset_id, count):
    dataset = minari.load_dataset(dataset_id)
    env, described = (
        dataset.recover_environment(),
        dataset.storage.get_episode_metadata(range(count)),
    )
    assert dataset.total_episodes == count
    for stored, metadata in zip(dataset, described, strict=True):
        assert np.array_equal(env.reset(seed=int(metadata["seed"]))[0], stored.observations[0])
        for t, action in enumerate(stored.actions):
            observation, reward, terminated, _, info = env.step(action)
            assert action in dataset.action_space
            assert np.array_equal(observation, stored.observations[t + 1])
            assert (reward, terminated) == (stored.rewards[t], stored.terminations[t])
            assert info == {key: values[t + 1] for key, values in stored.infos.items()}
        assert terminated


@pytest.mark.parametrize(
    ("policy", "options"),
    [
        ("oracle-prices", {"households": "planning"}),
        ("mpc", {"split": "validation", "seed": 7}),
        ("random", {"shortage_penalty": np.float32(0.5)}),
        (small_agent(), {}),
        (lambda seen: [seen[0] * 2], {"lookahead": np.int64(0), "observation": "households"}),
    ],
)
def test_each_kind_of_policy_replays_exactly(policy, options):
    export_minari("paper-small-noisy", "gridenv/noisy/any-v0", policy, episodes=3, **options)
    assert_replays("gridenv/noisy/any-v0", 3)


@pytest.mark.parametrize(
    ("policy", "options", "size"),
    [
        ("clearing", {}, 6),
        (lambda seen: seen[-2:], {}, 2),
        (lambda seen: seen[-6:], {"zonal": True}, 6),
    ],
)
def test_a_street_replays_exactly(policy, options, size):
    dataset = export_minari(random_street(), "street-v0", policy, episodes=2, **options)
    assert dataset.action_space.shape == (size,)
    assert_replays("street-v0", 2)


@pytest.mark.parametrize(
    ("policy", "options"), [("value-search", {}), (lambda _: [0.2, 0], {"guided": True})]
)
def test_a_guided_policy_replays_exactly(policy, options):
    export_minari("paper-small-noisy", "guided-v0", policy, episodes=2, **options)
    assert_replays("guided-v0", 2)


def test_uncontrolled_is_recorded_with_the_homes_that_it_is_scored_with():
    scenario = random_street()
    dataset = export_minari(scenario, "street-v0", "uncontrolled", episodes=2)
    assert dataset.env_spec.kwargs["households"] == "myopic"
    assert_replays("street-v0", 2)


@pytest.mark.parametrize("kind", ["toml", "data", "problem", "random"])
def test_each_kind_of_scenario_replays_without_its_files(tmp_path, kind):
    text = 'homes = 2\nsteps = 3\nsupply = 4\ndemand = { process = "noisy", mean = 5 }'
    scenario = {
        "toml": lambda: load_text(tmp_path, text),
        "data": lambda: load_data(tmp_path, readings(20)),
        "problem": lambda: random_problem(3, "spot", real_homes=True),
        "random": lambda: gridenv.RandomScenario(
            homes=2, steps=3, supply=4, demand=gridenv.processes.Noisy(5)
        ),
    }[kind]()
    repeats = pytest.warns(UserWarning, match="repeats") if kind == "problem" else nullcontext()
    with repeats:
        export_minari(scenario, "own-v0", episodes=2)
    for file in tmp_path.glob("*.*"):
        file.unlink()
    assert_replays("own-v0", 2)


def test_the_dataset_holds_the_episodes_that_are_scored():
    dataset = export_minari("paper-small-noisy", "gridenv/mpc-v0", "mpc", episodes=3, split="test")
    scores = gridenv.evaluate("paper-small-noisy", baselines=["mpc"], episodes=3).policies
    assert [one.rewards.sum() for one in dataset] == pytest.approx(scores["mpc"]["returns"])
    metadata = minari.list_local_datasets()["gridenv/mpc-v0"]
    assert metadata["gridenv"] == {"format": 1, "version": gridenv.__version__}
    assert metadata["algorithm_name"] == "mpc"
    code = "import minari; minari.load_dataset('gridenv/mpc-v0').recover_environment().reset()"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_model_behind_wrappers_is_stored_in_the_plain_envs_terms():
    sb3 = pytest.importorskip("stable_baselines3")

    def wrap(env):
        env = gym.wrappers.RescaleAction(env, np.float32(-0.5), np.float32(1))
        return gym.wrappers.FrameStackObservation(env, 2)

    model = sb3.PPO("MlpPolicy", wrap(by_hand.plain("train")), seed=0)
    dataset = export_minari(by_hand.SCENARIO, "wrapped-v0", model, episodes=3, split="test")
    expected = by_hand.model_returns(model, wrap(by_hand.plain()))
    assert [one.rewards.sum() for one in dataset] == pytest.approx(expected)
    assert_replays("wrapped-v0", 3)
    model.env = None
    with pytest.raises(gridenv.InputError, match="wrappers="):
        export_minari(by_hand.SCENARIO, "bare-v0", model)


def test_a_relative_datasets_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", "relative/sets")
    assert main(["export", "paper-small", "gridenv/near-v0"]) == 0
    assert_replays("gridenv/near-v0", 1)


def test_repeated_episodes_and_ignored_options_are_warned_of():
    with pytest.warns(UserWarning, match="holds 1. The dataset repeats"):
        export_minari("paper-small", "twice-v0", episodes=2)
    with pytest.warns(UserWarning, match="lookahead=1, not 3"):
        export_minari("paper-small", "flat-v0", "flat", lookahead=3)


def test_an_existing_dataset_is_left_as_it_is():
    export_minari("paper-small", "kept-v0", episodes=1)
    with pytest.raises(gridenv.InputError, match="already exists"):
        export_minari("paper-large", "kept-v0", episodes=2)
    assert_replays("kept-v0", 1)


def test_an_interrupted_export_leaves_nothing(root):
    calls = []

    def interrupted(observation):
        calls.append(minari.list_local_datasets())
        if len(calls) == 8:
            raise KeyboardInterrupt
        return [0, 0]

    with pytest.raises(KeyboardInterrupt):
        export_minari("paper-small-noisy", "gridenv/half-v0", interrupted, episodes=3)
    assert not any(calls) and not list(root.iterdir())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"dataset_id": "unversioned"}, "name-v0"),
        ({"dataset_id": "../outside-v0"}, "name-v0"),
        ({"policy": "mcp"}, "Did you mean 'mpc'"),
        ({"episodes": 0}, "episodes"),
        ({"seed": 2**63}, "seed"),
        ({"households": lambda situation: (0, 0)}, "Python code"),
    ],
)
def test_bad_input_is_refused(arguments, cause):
    with pytest.raises(gridenv.InputError, match=cause):
        export_minari(**{"scenario": "paper-small", "dataset_id": "new-v0"} | arguments)


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "minari", None)
    with pytest.raises(MissingExtraError, match=r"\[datasets\]"):
        export_minari("paper-small", "new-v0")


def test_the_command_exports_a_saved_agent(tmp_path, root):
    (tmp_path / "agent.npz").write_bytes(small_agent().to_bytes())
    parser = argparse.ArgumentParser()
    export.add_arguments(parser)
    words = ["solar-day", "mine/ppo-v0", "--episodes", "2", "--policy"]
    with pytest.raises(gridenv.InputError, match="Did you mean 'mpc'"):
        export.run(parser.parse_args([*words, "mcp"]))
    data, _ = export.run(parser.parse_args([*words, str(tmp_path)]))
    assert (data["steps"], data["path"]) == (48, str(root / "mine" / "ppo-v0"))
    assert_replays("mine/ppo-v0", 2)


def test_a_days_prices_replay_exactly():
    days = gridenv.load_scenario(fixed_street())
    dataset = export_minari(
        days, "days-v0", lambda seen: np.full(24, 0.1), episodes=1, day_ahead=True
    )
    env, episode = dataset.recover_environment(), dataset[0]
    assert np.array_equal(env.reset(seed=0)[0], episode.observations[0])
    assert [env.step(action)[1] for action in episode.actions] == episode.rewards.tolist()
    assert episode.actions.shape == (1, 24)
    with pytest.raises(gridenv.InputError, match="baseline"):
        export_minari(days, "held-v0", "flat", episodes=1, day_ahead=True)
