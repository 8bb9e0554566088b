"""A run folder of format 1, as a release wrote it. It must open in every later one."""

import json
import shutil
from pathlib import Path

import pytest

import gridenv
from gridenv.cli import main
from gridenv.rl.runs import Run
from gridenv.rl.settings import Settings

STORED = Path(__file__).parents[1] / "stored" / "run-format-1"


def test_it_gets_the_scores_it_stored():
    stored = json.loads((STORED / "scores.json").read_text())
    scores = Run.load(STORED).evaluate(baselines=[], episodes=stored["episodes"])
    assert scores.policies["ppo"]["returns"] == pytest.approx(stored["policies"]["ppo"]["returns"])


def test_the_commands_take_it(tmp_path, capsys):
    assert main(["report", str(STORED), "--out", str(tmp_path / "report.html")]) == 0
    assert main(["evaluate", str(STORED / "agent.npz"), "--scenario", "paper-small"]) == 0
    assert capsys.readouterr().out.count("ppo") == 2


def test_it_is_written_back_as_it_was(tmp_path):
    run = Run.load(shutil.copytree(STORED, tmp_path / "run"))
    run.settings = Settings(**run.settings).to_dict()
    run.save()
    assert (run.folder / "run.json").read_text() == (STORED / "run.json").read_text()


@pytest.mark.parametrize(
    "damage",
    [
        {"settings": {}},
        {"settings": {"algorithm": "ppo", "households": "reactive", "seed": "x"}},
        {"status": "done"},
        {"seconds": "long"},
        {"seconds": float("nan")},
        {"curve": {"steps": [0], "returns": [float("inf")], "optimal": 1, "greedy": 1}},
        {"curve": {"steps": [0], "returns": [], "optimal": 1, "greedy": 1}},
        {"curve": {"steps": [0], "returns": [None], "optimal": 1, "greedy": 1}},
    ],
)
def test_a_damaged_record(tmp_path, damage):
    folder = shutil.copytree(STORED, tmp_path / "run")
    record = json.loads((folder / "run.json").read_text())
    (folder / "run.json").write_text(json.dumps(record | damage))
    with pytest.raises(gridenv.InputError, match="is damaged"):
        Run.load(folder)
