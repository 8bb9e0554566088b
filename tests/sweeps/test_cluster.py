import functools
import json
import os
import signal
import socket

import pytest

from gridenv.errors import InputError
from gridenv.sweeps import cluster
from gridenv.sweeps.driver import sweep
from gridenv.sweeps.tasks import task_folders
from tests.sweeps import processes
from tests.sweeps.processes import PATIENCE, has_ended, results, start_sweep, tasks_of, until


@pytest.fixture
def start_cluster(launch, tmp_path):
    return functools.partial(processes.start_cluster, launch, tmp_path)


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_matches_the_local_run(
    local_sweep, sweep_file, tmp_path, launch, start_cluster
):
    address, _, (doomed, survivor) = start_cluster(2, 2)
    driver = start_sweep(launch, sweep_file, tmp_path / "out", "--scheduler", address)
    children = until(lambda: tasks_of(survivor) and tasks_of(doomed))
    for name in ("days.toml", "data.csv"):
        (tmp_path / name).unlink()  # the workers must not need them
    doomed.kill()
    until(lambda: len(tasks_of(survivor)) == 2)  # two tasks side by side in one worker
    output, errors = driver.communicate(timeout=PATIENCE)
    assert driver.returncode == 0, errors
    assert len(json.loads(output)["finished"]) == 3
    assert results(tmp_path / "out") == results(local_sweep)
    assert all(map(has_ended, children))


@pytest.mark.long
def test_interrupting_the_driver_or_losing_the_scheduler_keeps_what_is_done(
    sweep_file, tmp_path, launch, start_cluster, monkeypatch
):
    sweep_file.write_text(sweep_file.read_text().replace("2000", "10_000_000_000"))
    address, scheduler, (worker,) = start_cluster(3)
    out = tmp_path / "out"
    driver = start_sweep(launch, sweep_file, out, "--scheduler", address)
    (baselines,) = until(lambda: task_folders(out))
    children = until(lambda: tasks_of(worker))
    until(lambda: len(list(tmp_path.glob("worker-0/*/run/agent.npz"))) == 2)
    os.killpg(driver.pid, signal.SIGINT)
    assert "Traceback" not in driver.communicate(timeout=PATIENCE)[1]
    assert driver.returncode == 130
    until(lambda: all(map(has_ended, children)))
    assert worker.poll() is None
    fetched = {file.read_bytes() for file in out.glob("*/.*.unfinished/checkpoint.npz")}
    assert len(fetched) == 2

    with monkeypatch.context() as patch, pytest.raises(InputError, match="same version"):
        patch.setattr(cluster, "__version__", "0.0.1")
        sweep(sweep_file, out, scheduler=address)

    driver = start_sweep(launch, sweep_file, out, "--scheduler", address)
    children = until(lambda: len(tasks_of(worker)) == 2 and tasks_of(worker))
    assert {file.read_bytes() for file in tmp_path.glob("worker-0/*/run/checkpoint.npz")} == fetched
    scheduler.kill()
    output, errors = driver.communicate(timeout=PATIENCE)
    tally = json.loads(output)
    assert (driver.returncode, tally["kept"]) == (1, [baselines.relative_to(out).as_posix()])
    assert ["scheduler" in cause for cause in tally["failed"].values()] == [True, True]
    assert "Traceback" not in errors
    until(lambda: all(map(has_ended, children)))


@pytest.mark.parametrize("listens", [False, True])
def test_no_scheduler_at_the_address(sweep_file, tmp_path, monkeypatch, listens):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            sweep(sweep_file, tmp_path / "out", scheduler=address)


@pytest.mark.parametrize("address", ["", "127.0.0.1", "http://127.0.0.1:1", "127.0.0.1:99999"])
def test_a_malformed_address(sweep_file, tmp_path, address):
    with pytest.raises(InputError, match="is not a host and a port"):
        sweep(sweep_file, tmp_path / "out", scheduler=address)
