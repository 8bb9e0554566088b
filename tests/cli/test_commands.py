import json
import os
import signal
import subprocess
import sys

import pytest

from gridenv.cli import COMMANDS, main
from gridenv.rl.runs import Run
from gridenv.scenarios.names import BUILT_IN
from tests.sweeps.processes import PATIENCE, fork_gridenv, until

GRIDENV = [sys.executable, "-m", "gridenv"]


def as_json(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("command", COMMANDS)
def test_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert "--json" in capsys.readouterr().out


def test_help_loads_nothing_heavy():
    code = "import sys, gridenv.cli; gridenv.cli.build_parser()\n"
    code += "print({'numba', 'torch', 'pandas'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_solve_and_scenarios(capsys):
    solved = as_json(capsys, "solve", "paper-small")
    assert (solved["welfare"], solved["greedy"]) == pytest.approx((23.05216638, 22.79756121))
    assert as_json(capsys, "scenarios")["scenarios"].keys() == {*BUILT_IN, "unknown-street"}
    assert main(["solve", "paper-small", "--method", "newton"]) == 0
    assert "23.05216" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["sys-spot", "sys2", "opt-control", "paper-small-noisy"])
def test_run(name, capsys, tmp_path):
    pytest.importorskip("stable_baselines3")
    ran = as_json(capsys, "run", name, "--steps", 3000, "--episodes", 5, "--out", tmp_path)
    assert {"optimal", "greedy", "flat", "clearing", "mpc", "ppo"} <= ran["policies"].keys()
    assert ran["policies"] == json.loads((tmp_path / "scores.json").read_text())["policies"]
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_scores_the_same_in_a_new_process_and_is_never_overwritten(
    capsys, tmp_path, monkeypatch
):
    monkeypatch.setattr("gridenv.causal.catalogue._MOST_ROUNDS", 2)  # the new process finds it kept
    pytest.importorskip("stable_baselines3")
    scenario, out = tmp_path / "mine.toml", tmp_path / "run"
    scenario.write_text(
        "supply = { process = 'solar', peak = 9 }\nsteps = 24\nhomes = 2\ndemand = 30"
    )
    words = ["train", str(scenario), "--steps", "3000", "--out", str(out)]
    trained = as_json(capsys, *words)
    before = {file: file.read_bytes() for file in out.iterdir()}
    assert main(words) == 2 and "never overwritten" in capsys.readouterr().err
    scenario.unlink()
    printed = subprocess.check_output([*GRIDENV, "evaluate", out, "--baselines", "none", "--json"])
    assert json.loads(printed)["policies"] == trained["policies"]
    assert {file: file.read_bytes() for file in out.iterdir()} == before


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_stopped_run_loads_and_resumes(name, capsys, tmp_path):
    pytest.importorskip("stable_baselines3")
    out = tmp_path / "run"
    words = ["run", "paper-small", "--steps", "40000", "--out", str(out), "--baselines", "none"]
    process = fork_gridenv(words, tmp_path / "errors")
    try:
        until(lambda: not process.is_alive() or (out / "agent.npz").exists())
        os.kill(process.pid, signal.SIGSTOP)  # so that it cannot finish first
        assert main(["train", "--resume", str(out)]) == 2
        assert "Another process is training" in capsys.readouterr().err
        os.kill(process.pid, getattr(signal, name))
        if name != "SIGKILL":
            os.kill(process.pid, signal.SIGCONT)
        process.join(PATIENCE)
    finally:
        if process.is_alive():
            process.kill()
    if name != "SIGKILL":
        errors = (tmp_path / "errors").read_text()
        assert process.exitcode == 130 and "Traceback" not in errors
        assert "gridenv evaluate" in errors and "gridenv train --resume" in errors
        assert Run.load(out).status == "interrupted"
    assert as_json(capsys, "evaluate", out, "--baselines", "none")["policies"]["ppo"]["return"] > 0
    assert main(words) == 2 and "--resume" in capsys.readouterr().err

    again = {
        "SIGINT": ["run", "--resume", out, "--baselines", "none"],
        "SIGTERM": ["train", "--resume", out],
        "SIGKILL": [*words, "--resume"],
    }
    scores = as_json(capsys, *again[name])
    assert scores["policies"] == json.loads((out / "scores.json").read_text())["policies"]
    assert Run.load(out).curve["steps"][-1] == 40_960

    before = {file: file.read_bytes() for file in out.iterdir()}
    assert main(["train", "--resume", str(out)]) == 0
    assert "nothing is trained" in capsys.readouterr().err
    assert {file: file.read_bytes() for file in out.iterdir()} == before


@pytest.mark.parametrize(
    "words",
    [
        ["--set", "seed=1", "--seed", "2"],
        ["--set", "seed=1", "--set", "seed=2"],
        ["--seed", "1", "--seed", "2"],
    ],
)
def test_a_setting_given_twice_is_warned_of(words, capsys, tmp_path):
    pytest.importorskip("stable_baselines3")
    assert main(["train", "paper-small", "--steps", "1", "--out", str(tmp_path), *words]) == 0
    assert "seed is given as both 1 and 2, and 2 is used" in capsys.readouterr().err
    assert Run.load(tmp_path).settings["seed"] == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["solve", "paper-smal"], "Did you mean 'paper-small'"),
        (["solve", "absent.toml"], "absent.toml"),
        (["solve", "paper-small", "--seed", "-1"], "0 or more"),
        (["solve", "sys2", "--method", "gradient"], "unit_cost"),
        (["evaluate", "runs/absent"], "does not exist"),
        (["evaluate", "."], "has no run.json"),
        (["evaluate", "paper-small", "--split", "tset"], "Did you mean 'test'"),
        (["run", "paper-small", "--baselines", "mcp"], "Did you mean 'mpc'"),
        (["train", "paper-small", "--set", "out=x"], "Unknown setting"),
        (["train", "paper-small", "--set", "steps"], "NAME=VALUE"),
        (["train"], "No scenario is given"),
        (["run"], "No scenario is given"),
        (["train", "paper-small", "--out", ""], "Give a folder's path"),
        (["train", "paper-small", "--resume"], "--resume FOLDER"),
        (["run", "--resume", "absent"], "has no run.json"),
        (["train", "--resume", "one", "--out", "other"], "give only one"),
    ],
)
def test_bad_input_gets_a_message_and_leaves_nothing(words, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(words) == 2
    printed = capsys.readouterr()
    assert message in printed.err and not printed.out and not list(tmp_path.iterdir())


def test_without_the_train_extra(capsys, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    assert main(["run", "paper-small", "--out", str(tmp_path / "run")]) == 2
    assert 'pip install ".[train]"' in capsys.readouterr().err and not list(tmp_path.iterdir())
