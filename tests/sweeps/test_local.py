import json
import os
import shutil
import signal
import sys
from pathlib import Path

import pytest

import gridenv
from gridenv.cli import main
from gridenv.errors import InputError, MissingExtraError
from gridenv.rl.runs import Run
from gridenv.sweeps.driver import sweep
from gridenv.sweeps.isolation import perform
from gridenv.sweeps.plan import read_sweep
from gridenv.sweeps.tasks import Task, keep, task_folders
from tests.sweeps.processes import (
    PATIENCE,
    has_ended,
    results,
    saved_steps,
    start_sweep,
    tasks_of,
    until,
)

STORED = Path(__file__).parents[1] / "stored"


def stamps(out):
    return {file: file.stat().st_mtime_ns for file in out.rglob("*") if file.is_file()}


def test_a_sweep_leaves_ordinary_runs_that_can_be_reported(local_sweep, tmp_path, capsys):
    folder = task_folders(local_sweep)[-1]
    stored = json.loads((folder / "scores.json").read_text())["policies"]["ppo"]["returns"]
    again = Run.load(folder).evaluate(baselines=[], episodes=3).policies["ppo"]["returns"]
    assert again == pytest.approx(stored)
    assert main(["report", str(local_sweep), "--out", str(tmp_path / "r.html"), "--json"]) == 0
    boards = json.loads(capsys.readouterr().out)["leaderboards"]
    assert [(board["split"], board["episodes"]) for board in boards] == [("test", 3), ("stress", 2)]
    for board in boards:
        seeds = {name: row["seeds"] for name, row in board["policies"].items()}
        assert seeds == {"optimal": None, "greedy": None, "clearing": None, "ppo": 2}


def test_a_second_call_touches_nothing_and_names_what_is_amiss(local_sweep, sweep_file, tmp_path):
    out = shutil.copytree(local_sweep, tmp_path / "out")
    baselines, first, second = results(out)
    (out / first / "scores.json").unlink()
    sweep_file.write_text(sweep_file.read_text().replace("[0, 1]", "[0]"))
    before, tally = stamps(out), sweep(sweep_file, out)
    assert (tally.finished, tally.kept, tally.unlisted) == ([], [baselines], [second])
    assert "lost files" in tally.failed[first]
    assert stamps(out) == before


def test_interruption_and_a_dead_process_cost_only_their_own_runs(
    local_sweep, sweep_file, tmp_path, launch
):
    out, expected = tmp_path / "out", results(local_sweep)
    baselines, first, second = expected
    driver = start_sweep(launch, sweep_file, out, "--workers", 1)
    until(lambda: task_folders(out))
    (child,) = until(lambda: tasks_of(driver))
    os.killpg(driver.pid, signal.SIGINT)
    errors = driver.communicate(timeout=PATIENCE)[1]
    assert driver.returncode == 130
    assert "same command" in errors and "Traceback" not in errors and "failed" not in errors
    assert has_ended(child)
    assert results(out) == {baselines: expected[baselines]}

    driver = start_sweep(launch, sweep_file, out, "--workers", 1)
    until(lambda: tasks_of(driver))[0].kill()
    tally = json.loads(driver.communicate(timeout=PATIENCE)[0])
    assert (driver.returncode, tally["kept"], tally["finished"]) == (1, [baselines], [second])
    assert "signal 9" in tally["failed"][first]
    assert results(out) == {name: expected[name] for name in (baselines, second)}


def test_a_killed_driver_leaves_no_process_and_no_scratch(
    sweep_file, tmp_path, launch, monkeypatch
):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    sweep_file.write_text('scenarios = ["sys2"]\nbaselines = []\nsettings.a.steps = 10_000_000_000')
    driver = start_sweep(launch, sweep_file, tmp_path / "out")
    (child,) = until(lambda: tasks_of(driver))
    assert child.environ()["NUMBA_NUM_THREADS"] == "1"
    assert list(tmp_path.glob("gridenv-*"))
    driver.kill()
    until(lambda: has_ended(child))
    assert not list(tmp_path.glob("gridenv-*"))


def test_a_sweep_stopped_by_sigterm_resumes_its_run(sweep_file, tmp_path, launch):
    sweep_file.write_text('scenarios = ["sys2"]\nbaselines = []\nsettings.a.steps = 50_000')
    out = tmp_path / "out"
    driver = start_sweep(launch, sweep_file, out)
    (child,) = until(lambda: tasks_of(driver))
    until(lambda: any(saved_steps(out)))
    child.suspend()  # so that it cannot finish first
    driver.terminate()
    errors = driver.communicate(timeout=PATIENCE)[1]
    assert driver.returncode == 130
    assert "same command" in errors and "Traceback" not in errors
    assert has_ended(child)
    assert not task_folders(out)
    (unfinished,) = out.glob("*/.*.unfinished")
    stopped = Run.load(unfinished)
    stopped.versions["mark"] = "a run that began again would lack this"
    stopped.save()

    (name,) = sweep(sweep_file, out).finished
    resumed = Run.load(out / name)
    assert resumed.versions == stopped.versions
    assert resumed.curve["steps"][-1] >= 50_000
    assert [path.name for path in unfinished.parent.iterdir()] == [resumed.folder.name]
    assert not list(resumed.folder.glob("checkpoint*"))


def test_a_task_of_another_version_is_refused(sweep_file, tmp_path):
    task = read_sweep(sweep_file)[-1]
    request = json.loads(task.request)
    assert request["gridenv"] == gridenv.__version__
    task = Task(task.folder, json.dumps(request | {"gridenv": "0.0.1"}), task.scenario)
    cause = perform(task, lambda: False, tmp_path / "scratch", tmp_path / "run")
    assert f"from gridenv 0.0.1, and its worker has {gridenv.__version__}" in cause
    assert not (tmp_path / "run").exists()


def test_a_run_that_another_version_began_is_refused(sweep_file, tmp_path):
    run = Run.load(shutil.copytree(STORED / "checkpoint-format-1", tmp_path / "run"))
    run.versions["gridenv"] = "0.0.1"
    run.save()
    cause = perform(read_sweep(sweep_file)[-1], lambda: False, tmp_path / "scratch", run.folder)
    assert "started by gridenv 0.0.1" in cause


def test_a_failing_task_gives_its_cause(tmp_path):
    task = Task("a/b", '{"format": 1}', '{"format": 1, "built_in": "from-a-later-release"}')
    cause = perform(task, lambda: False, tmp_path, tmp_path / "run")
    assert "Unknown scenario 'from-a-later-release'" in cause


def test_without_the_train_extra_no_task_starts(sweep_file, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "stable_baselines3", None)
    with pytest.raises(MissingExtraError, match=r"\.\[train\]"):
        sweep(sweep_file, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_folder_is_never_replaced(tmp_path):
    for content in (b"first", b"second"):
        keep(tmp_path / "run", {"task.json": content, "scores.json": content})
    assert (tmp_path / "run" / "scores.json").read_bytes() == b"first"
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers is 0"),
        ({"workers": 1, "scheduler": "127.0.0.1:1"}, "Leave it out"),
        ({}, "Cannot write in"),
    ],
)
def test_bad_options(sweep_file, options, message):
    with pytest.raises(InputError, match=message):
        sweep(sweep_file, sweep_file / "out", **options)
