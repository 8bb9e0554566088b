"""A resumed run is checked against the same run left alone."""

import json
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

import gridenv
from gridenv import files
from gridenv.rl.runs import Run

sb3 = pytest.importorskip("stable_baselines3")

from gridenv.rl import checkpoints  # noqa: E402
from gridenv.rl.training_env import TrainingEnv  # noqa: E402

STORED = Path(__file__).parents[1] / "stored"
NOISY = "paper-small-noisy"
SMALL = {"width": 8, "envs": 8, "seed": 3}
# An odd number of updates, since TD3 counts them. The replay buffer wraps before the stop.
OFF_POLICY = SMALL | {"steps": 400, "updates": 1, "batch_size": 16}
SETTINGS = {
    "ppo": SMALL | {"steps": 800, "rollout": 80},
    "sac": OFF_POLICY | {"algorithm": "sac"},
    "td3": OFF_POLICY | {"algorithm": "td3"},
}

pytestmark = pytest.mark.usefixtures("shared_optima")


class Killed(BaseException):
    """Nothing catches it, so it leaves a folder as SIGKILL would."""


def kill():
    raise Killed


def terminate():
    signal.raise_signal(signal.SIGTERM)


def stop_training(folder, stop, at_call, scenario=NOISY, place=(TrainingEnv, "step_wait"), **given):
    """Train until `stop` ends it, just before that call of the function at `place`."""
    function = getattr(*place)
    calls = []

    def counted(*arguments):
        calls.append(None)
        if len(calls) == at_call:
            stop()
        return function(*arguments)

    with pytest.MonkeyPatch.context() as patch, pytest.raises((Killed, KeyboardInterrupt)):
        patch.setattr(*place, counted)
        gridenv.train(scenario, folder, **given)


def outcome(run):
    agent = gridenv.load_agent(run.folder)
    arrays = [array.tolist() for array in (*agent.weights, agent.observation_range)]
    return run.curve, arrays, run.status, sorted(file.name for file in run.folder.iterdir())


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return {
        name: outcome(gridenv.train(NOISY, tmp_path_factory.mktemp(name), **given))
        for name, given in SETTINGS.items()
    }


@pytest.fixture
def stopped(tmp_path):
    stop_training(tmp_path / "run", terminate, 25, **SETTINGS["ppo"])
    return tmp_path / "run"


@pytest.mark.parametrize("at_step", [1, 29])
@pytest.mark.parametrize("algorithm", SETTINGS)
def test_a_killed_run_ends_as_an_unbroken_one(unbroken, tmp_path, algorithm, at_step):
    stop_training(tmp_path, kill, at_step, **SETTINGS[algorithm])
    assert outcome(gridenv.train(resume=tmp_path)) == unbroken[algorithm]


@pytest.mark.filterwarnings("ignore:.*holds no run")
@pytest.mark.parametrize("at_write", range(1, 10))
def test_a_kill_between_any_two_writes(unbroken, tmp_path, at_write):
    stop_training(tmp_path, kill, at_write, place=(files, "replace"), **SETTINGS["ppo"])
    files.draft_of(tmp_path / "agent.npz").write_bytes(b"half")
    run = gridenv.train(NOISY, tmp_path, resume=True, **SETTINGS["ppo"])
    assert outcome(run) == unbroken["ppo"]


def test_each_stop_adds_a_check_and_changes_nothing_else(unbroken, tmp_path):
    stop_training(tmp_path, terminate, 6, **SETTINGS["td3"])
    first = Run.load(tmp_path)
    assert (first.status, first.curve["steps"][-1]) == ("interrupted", 48)
    stop_training(tmp_path, terminate, 1 + 5, resume=True)  # it first replays one step
    second = Run.load(tmp_path)
    assert second.curve["steps"][-1] == 88
    run = gridenv.train(resume=tmp_path)
    assert first.seconds < second.seconds < run.seconds
    points = dict(zip(run.curve["steps"], run.curve["returns"], strict=True))
    assert points.pop(48) == first.curve["returns"][-1]
    assert points.pop(88) == second.curve["returns"][-1]
    curve = unbroken["td3"][0]
    assert points == dict(zip(curve["steps"], curve["returns"], strict=True))


def test_a_long_wait_between_checks_is_saved_too(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "_SECONDS_BETWEEN_SAVES", 0)
    stop_training(tmp_path, kill, 25, **SETTINGS["ppo"] | {"steps": 10**9})
    with np.load(tmp_path / "checkpoint.npz") as stored:
        assert stored["steps"] == 160
    assert Run.load(tmp_path).curve["steps"] == [0]


@pytest.mark.filterwarnings("ignore:.*was started with")
@pytest.mark.parametrize("algorithm", SETTINGS)
def test_a_stored_run_without_a_checkpoint_goes_on_from_its_best_agent(tmp_path, algorithm):
    folder = shutil.copytree(STORED / f"stopped-{algorithm}-format-1", tmp_path / "run")
    before = Run.load(folder)
    best = int(np.argmax(before.curve["returns"]))
    assert best > 0
    weights = gridenv.load_agent(folder).weights
    with pytest.warns(UserWarning, match=f"best agent, at step {before.curve['steps'][best]} "):
        stop_training(folder, kill, 1, place=(checkpoints.Checkpoints, "_check"), resume=True)
    # The agent was made anew from the restored weights and normaliser.
    for old, new in zip(weights, gridenv.load_agent(folder).weights, strict=True):
        assert new == pytest.approx(old, abs=1e-6)
    with pytest.warns(UserWarning, match="best agent"):
        run = gridenv.train(resume=folder)
    assert run.curve["returns"][: best + 1] == before.curve["returns"][: best + 1]
    assert run.curve["steps"] == sorted(run.curve["steps"])
    assert (run.status, run.curve["steps"][-1]) == ("finished", run.settings["steps"])


@pytest.mark.filterwarnings("ignore:.*best agent")
def test_a_run_without_a_checkpoint_keeps_its_best_agents_range(stopped):
    before = gridenv.load_agent(stopped).observation_range
    (stopped / "checkpoint.npz").unlink()
    stop_training(stopped, kill, 1, place=(checkpoints.Checkpoints, "_check"), resume=True)
    assert np.array_equal(gridenv.load_agent(stopped).observation_range, before)


@pytest.mark.filterwarnings("ignore:.*was started with")
def test_a_stored_checkpoint_goes_on(tmp_path):
    folder = shutil.copytree(STORED / "checkpoint-format-1", tmp_path / "run")
    before = Run.load(folder).curve["returns"]
    run = gridenv.train(resume=folder)
    assert run.curve["returns"][: len(before)] == before
    assert gridenv.load_agent(folder).observation_range is None  # its first part left no record
    assert (run.status, run.curve["steps"][-1]) == ("finished", run.settings["steps"])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"seed": 4}, "seed is 4, but .* started with 3"),
        ({"steps": 1600}, "steps is 1600"),
        ({"algorithm": "sac"}, "algorithm is 'sac'"),
        ({"zonal": False, "day_ahead": True}, "day_ahead is True, but .* started with False"),
        ({"sed": 3}, "Did you mean 'seed'"),
        ({"scenario": "paper-small"}, "is not the 'paper-small-noisy'"),
    ],
)
def test_a_conflict_is_refused_and_changes_nothing(stopped, given, message):
    before = {file: file.read_bytes() for file in stopped.iterdir()}
    with pytest.raises(gridenv.InputError, match=message):
        gridenv.train(resume=stopped, **given)
    assert {file: file.read_bytes() for file in stopped.iterdir()} == before


def test_edited_settings_and_damaged_files_are_refused(stopped):
    record = (stopped / "run.json").read_text()
    (stopped / "run.json").write_text(record.replace('"seed": 3', '"seed": 4'))
    with pytest.raises(gridenv.InputError, match="Undo the edit"):
        gridenv.train(resume=stopped)
    (stopped / "run.json").write_text(record)
    for name, advice in (("checkpoint.npz", "Remove that file"), ("model.zip", "Restore them")):
        (stopped / name).write_bytes((stopped / name).read_bytes()[:-100])
        with pytest.raises(gridenv.InputError, match=advice):
            gridenv.train(resume=stopped)
        (stopped / name).unlink()


def test_other_versions_are_warned_of_and_old_scores_go(stopped):
    record = json.loads((stopped / "run.json").read_text())
    record["versions"]["torch"] = "0.1"
    (stopped / "run.json").write_text(json.dumps(record))
    (stopped / "scores.json").write_text("{}")
    with pytest.warns(UserWarning, match="started with torch 0.1"):
        gridenv.train(resume=stopped)
    assert not (stopped / "scores.json").exists()


def test_a_scenario_that_holds_code_is_passed_again(tmp_path):
    def scenario(peak):
        return gridenv.RandomScenario(
            homes=2, steps=5, demand=3, supply=lambda rng, n: peak * rng.random(n)
        )

    stop_training(tmp_path, terminate, 25, scenario(1), **SETTINGS["ppo"])
    with pytest.raises(gridenv.InputError, match="Pass it again"):
        gridenv.train(resume=tmp_path)
    with pytest.raises(gridenv.InputError, match="not the one"):
        gridenv.train(scenario(2), resume=tmp_path)
    assert gridenv.train(scenario(1), resume=tmp_path).status == "finished"


def test_tensorboard_logs_go_on(tmp_path):
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    stop_training(tmp_path, terminate, 25, tensorboard=True, **SETTINGS["ppo"])
    run = gridenv.train(resume=tmp_path)
    logged = events.EventAccumulator(str(tmp_path / "tensorboard" / "PPO_1")).Reload()
    assert [point.step for point in logged.Scalars("validation/return")] == run.curve["steps"]
