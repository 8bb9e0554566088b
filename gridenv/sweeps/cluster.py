"""Does tasks on a Dask cluster that is already running. Its workers need no shared disk."""

import asyncio
import contextlib
import importlib
import logging
import sys
import time
import uuid
from collections.abc import Iterator
from dataclasses import astuple
from pathlib import Path
from typing import Any, cast

from gridenv import __version__
from gridenv.errors import InputError, require
from gridenv.sweeps.isolation import perform, scratch_folder
from gridenv.sweeps.tasks import (
    Deliver,
    Outcome,
    Task,
    read_progress,
    unfinished_folder,
    write_files,
)

_CONNECT_SECONDS = 5
_POLL_SECONDS = 0.2
_FETCH_SECONDS = 60
_RUNS_ON_WORKER: dict[str, Path] = {}  # the folders of the tasks under way, by Dask's key


def run_on_cluster(tasks: list[Task], out: Path, deliver: Deliver, address: str) -> None:
    with _without_client_log(), _connect(address) as client:
        _check_versions(client)
        waiting = {_submit(client, task, out): task for task in tasks}

        def collect() -> None:
            # A worker holds a run's bytes for as long as its future lives.
            for future in [future for future in waiting if future.done()]:
                deliver(waiting[future], _outcome(future))
                del waiting[future]

        if not client.nthreads():
            print(f"The scheduler at {address} has no workers. Waiting for one.", file=sys.stderr)
        fetched_at = time.monotonic()
        try:
            while waiting:
                time.sleep(_POLL_SECONDS)
                collect()
                if time.monotonic() - fetched_at > _FETCH_SECONDS:
                    _fetch_progress(client, waiting, out)
                    fetched_at = time.monotonic()
        except KeyboardInterrupt:
            collect()
            _fetch_progress(client, waiting, out)
            raise


def _check_versions(client: Any) -> None:
    """Refuse before any work is done. Each task checks again, for workers that join later."""

    def version() -> str:  # nested, so that it is sent whole and any release can run it
        try:
            return str(importlib.import_module("gridenv").__version__)
        except ImportError:
            return "no version"

    for worker, found in client.run(version, on_error="ignore").items():
        if found != __version__:
            raise InputError(
                f"The worker at {worker} has {found} of gridenv, and this machine has "
                f"{__version__}. Install the same version on every machine."
            )


def _submit(client: Any, task: Task, out: Path) -> Any:
    progress = read_progress(unfinished_folder(out / task.folder))
    # Built-in types, since Dask takes a dataclass apart and builds it again.
    arguments = ([*astuple(task)], progress)
    return client.submit(_perform_on_worker, *arguments, key=f"gridenv-{uuid.uuid4().hex}")


def _fetch_progress(client: Any, waiting: dict[Any, Task], out: Path) -> None:
    """Copy the running tasks' checkpoints here, one at a time, for a later call to go on from."""
    folders = {future.key: out / task.folder for future, task in waiting.items()}
    # A lost worker or scheduler shows in the tasks' own outcomes.
    with contextlib.suppress(Exception):
        for worker, keys in client.processing().items():
            for key in folders.keys() & keys:
                replies = client.run(_progress_on_worker, key, workers=[worker], on_error="ignore")
                write_files(unfinished_folder(folders[key]), replies.get(worker, {}))


@contextlib.contextmanager
def _without_client_log() -> Iterator[None]:
    """Dask logs a traceback for a lost scheduler, which each failed task already reports."""
    log = logging.getLogger("distributed.client")
    was_disabled = log.disabled
    log.disabled = True
    try:
        yield
    finally:
        log.disabled = was_disabled


def _connect(address: str) -> Any:
    distributed = require("distributed", "cluster")
    advice = "Give the address that `dask scheduler` prints, as tcp://HOST:8786."
    scheme, _, location = address.rpartition("://")
    host, _, port = location.rpartition(":")
    # Given no address, Dask would start a cluster of its own.
    if scheme not in ("", "tcp", "tls") or not (host and port.isdecimal() and int(port) < 2**16):
        raise InputError(f"The scheduler {address!r} is not a host and a port. {advice}")
    try:
        asyncio.run(_greet(distributed, address))
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = str(error) or f"no reply in {_CONNECT_SECONDS} seconds"
        raise InputError(f"No Dask scheduler answers at {address} ({cause}). {advice}") from None


async def _greet(distributed: Any, address: str) -> None:
    """A client waits for ever on a port that accepts a connection and stays silent."""
    options = distributed.Security().get_connection_args("client")
    async with asyncio.timeout(_CONNECT_SECONDS):
        connection = await distributed.comm.connect(address, **options)
        await connection.close()


def _outcome(future: Any) -> Outcome:
    try:
        return cast(Outcome, future.result())
    except Exception as error:
        return f"The cluster could not run it ({type(error).__name__}: {error})"


def _progress_on_worker(key: str) -> dict[str, bytes]:
    run = _RUNS_ON_WORKER.get(key)
    return read_progress(run) if run else {}


def _perform_on_worker(task: list[Any], progress: dict[str, bytes]) -> Outcome:
    distributed = require("distributed", "cluster")
    worker = distributed.get_worker()
    key = worker.get_current_task()
    state = worker.state.tasks[key]

    def is_unwanted() -> bool:
        # Dask cannot stop a thread. It only marks the task when the driver has left.
        return bool(state.state == "cancelled" or worker.status.name in ("closing", "closed"))

    with scratch_folder() as scratch:
        run = scratch / "run"
        write_files(run, progress)
        _RUNS_ON_WORKER[key] = run
        try:
            outcome = perform(Task(*task), is_unwanted, scratch, run)
        finally:
            del _RUNS_ON_WORKER[key]
    if isinstance(outcome, str) and is_unwanted():
        raise distributed.Reschedule  # not the run's failure: another worker may take it
    return outcome
