"""Files of format 1, as the first release wrote or read them. They must open in every later one.

Stored scenarios are in tests/pins, and a single run in tests/rl/test_stored_run.py.
"""

import csv
import json
import shutil
from pathlib import Path

import minari
import numpy as np
import pytest

import gridenv
from gridenv.cli import main

STORED = Path(__file__).parent / "stored"
SWEEP = STORED / "sweep-format-1"


def read(file):
    return json.loads(file.read_text("utf-8"))


def assert_holds(found, stored, place="", rel=1e-6):
    """A later release may add keys, but keeps each one that was stored, with its value."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(found[key], value, f"{place}/{key}", rel)
    elif isinstance(stored, list):
        assert len(found) == len(stored), place
        for index, value in enumerate(stored):
            assert_holds(found[index], value, f"{place}/{index}", rel)
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=rel, abs=rel), place
    else:
        assert found == stored, place


def rows_of(file):
    def number_or_text(cell):
        try:
            return float(cell)
        except ValueError:
            return cell

    rows = csv.DictReader(file.read_text("utf-8-sig").splitlines())
    return [{key: number_or_text(cell) for key, cell in row.items()} for row in rows]


def test_a_finished_sweep_is_not_run_again(tmp_path):
    folder = shutil.copytree(SWEEP, tmp_path / "sweep")
    before = {file: file.read_bytes() for file in folder.glob("tasks/*/*/*")}
    assert main(["sweep", str(folder / "sweep.toml"), "--out", str(folder / "tasks")]) == 0
    assert {file: file.read_bytes() for file in folder.glob("tasks/*/*/*")} == before


def test_a_sweep_gives_the_report_it_gave(tmp_path, capsys):
    outputs = ["--out", str(tmp_path / "report.html"), "--csv", str(tmp_path / "report.csv")]
    assert main(["report", str(SWEEP / "tasks"), *outputs, "--json"]) == 0
    assert_holds(json.loads(capsys.readouterr().out), read(SWEEP / "report.json"))
    assert_holds(rows_of(tmp_path / "report.csv"), rows_of(SWEEP / "report.csv"))


@pytest.mark.parametrize(
    ("split", "file"), [("test", "scores.json"), ("stress", "scores-stress.json")]
)
def test_a_run_on_data_gets_the_scores_it_stored(split, file, capsys):
    (run,) = SWEEP.glob("tasks/data-*/ppo-*")
    assert main(["evaluate", str(run), "--split", split, "--baselines", "greedy", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    stored = read(run / file)
    assert stored.keys() <= found.keys()
    assert_holds(found["policies"]["ppo"], stored["policies"]["ppo"], rel=1e-4)


def test_a_run_on_python_code_reports_and_asks_for_its_scenario(tmp_path, capsys):
    run = shutil.copytree(STORED / "run-format-1", tmp_path / "run")
    (run / "scenario.json").write_text('{"format": 1, "python": "mine"}\n')
    assert main(["report", str(run), "--out", str(tmp_path / "report.html")]) == 0
    assert main(["evaluate", str(run)]) == 2
    assert "Pass it again" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["fixed", "random"])
def test_a_scenario_file_means_what_it_meant(name):
    from_file = gridenv.load_scenario(STORED / "scenarios-format-1" / f"{name}.toml")
    as_read_then = gridenv.load_scenario(read(STORED / "scenarios-format-1" / f"{name}.json"))
    assert from_file.draw(3) == as_read_then.draw(3)
    for attribute in ("name", "steps_per_day", "shortage_penalty"):
        assert getattr(from_file, attribute) == getattr(as_read_then, attribute)


def test_a_dataset_replays(tmp_path, monkeypatch):
    folder = shutil.copytree(STORED / "dataset-format-1", tmp_path / "datasets")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(folder))
    dataset = minari.load_dataset("clearing-v0")
    env = dataset.recover_environment()
    episode = dataset[0]
    observations = [env.reset(seed=4)[0]]
    for action, stored_reward in zip(episode.actions, episode.rewards, strict=True):
        observation, reward, *_ = env.step(action)
        observations.append(observation)
        assert reward == pytest.approx(stored_reward, rel=1e-8)
    assert np.array(observations) == pytest.approx(episode.observations, abs=1e-6)
    assert dataset.storage.metadata["gridenv"] == {"format": 1, "version": "0.1.0"}
