"""Compiling ahead: the command, the spare cores, and processes that share a cache."""

import fcntl
import json
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from gridenv import precompile
from gridenv.cli import main
from gridenv.compiled import cache, waiting
from gridenv.compiled.jit import kernel


@pytest.fixture
def doubled(tmp_path, monkeypatch):
    """Makes a new dispatcher of one small kernel, with an empty cache that they all share."""
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path)
    waiting._say_once.cache_clear()
    return lambda: waiting.large("the doubler")(kernel(lambda x: 2 * x))


def test_a_large_kernel_is_named_only_while_it_is_missing(doubled, capsys, tmp_path):
    assert doubled()(1.5) == 3
    assert "gridenv: compiling the doubler\n" in capsys.readouterr().err
    waiting._say_once.cache_clear()
    assert doubled()(2.5) == 5 and not capsys.readouterr().err
    assert [file.suffix for file in tmp_path.iterdir()] == [".kernel"]


def test_it_waits_for_another_process_and_loads_its_code(doubled, tmp_path):
    doubled()(1.5)
    (file,) = tmp_path.iterdir()
    code, second = file.read_bytes(), doubled()
    file.unlink()
    with file.with_suffix(".lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        caller = threading.Thread(target=second, args=(1.5,))
        caller.start()
        caller.join(0.5)
        assert caller.is_alive()
        file.write_bytes(code)
    caller.join()
    assert (len(second.stats.cache_hits), len(second.stats.cache_misses)) == (1, 0)


def test_a_lock_that_is_never_released_costs_only_time(doubled, tmp_path, monkeypatch):
    doubled()(1.5)
    (file,) = tmp_path.iterdir()
    file.unlink()
    monkeypatch.setattr(waiting, "_LONGEST_WAIT", 0.1)
    with file.with_suffix(".lock").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert doubled()(4.0) == 8


def test_spare_cores_compile_the_other_kernels_and_are_stopped(doubled, monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(precompile, "thread_count", lambda: 3)
    monkeypatch.setattr(
        subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1]
    )
    with precompile.with_spare_cores():
        assert not started
        for name in ("the solver", "guidance"):
            waiting.listeners[0](name, True)
    jobs = [job for process in started for job in process.args[5:]]
    assert len(started) == 2 and {process.args[4] for process in started} == {"ev-street"}
    assert sorted(jobs) == sorted(precompile._FIRST_JOBS.keys() - {"the solver"})
    assert all(process.poll() is not None for process in started) and not waiting.listeners


def test_after_the_command_scoring_a_street_compiles_nothing(capsys):
    assert main(["compile", "winter-street", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {
        "cache": str(cache.cache_root()),
        "failed": False,
    }
    command = [sys.executable, "-m", "gridenv", "evaluate", "ev-street", "--episodes", "2"]
    done = subprocess.run(command, env=os.environ, capture_output=True, text=True, check=True)
    assert "compiling" not in done.stderr


def test_the_command_refuses_to_compile_for_nothing(capsys, monkeypatch):
    monkeypatch.setattr(precompile, "cache_root", lambda: None)
    assert main(["compile"]) == 2 and "NUMBA_CACHE_DIR" in capsys.readouterr().err
    assert main(["compile", "ev-stret"]) == 2 and "ev-street" in capsys.readouterr().err


def test_a_worker_that_fails_is_reported(capsys, monkeypatch):
    monkeypatch.setattr(precompile, "_WORKER", "raise SystemExit(3)")
    assert main(["compile"]) == 1 and "could not be compiled" in capsys.readouterr().out


def test_each_large_kernel_has_a_job_of_its_name():
    sources = (file.read_text("utf-8") for file in Path(precompile.__file__).parent.rglob("*.py"))
    assert set(re.findall(r'@large\("(.*)"\)', "".join(sources))) == set(precompile._FIRST_JOBS)
