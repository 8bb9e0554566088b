"""`sweep`: do what a sweep's folder still lacks."""

import os
import sys
import tempfile
import threading
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path

from gridenv.compiled.threads import thread_count
from gridenv.errors import InputError, require
from gridenv.model.checks import whole
from gridenv.progress import is_terminal, progress_bar
from gridenv.sweeps.cluster import run_on_cluster
from gridenv.sweeps.local import run_locally
from gridenv.sweeps.plan import read_sweep
from gridenv.sweeps.tasks import Outcome, Task, is_finished, keep, task_folders


@dataclass
class Tally:
    """Task folders, named from the sweep's."""

    finished: list[str] = field(default_factory=list)  # by this call
    kept: list[str] = field(default_factory=list)  # from earlier calls
    failed: dict[str, str] = field(default_factory=dict)  # with the cause
    unlisted: list[str] = field(default_factory=list)  # there, but not asked for by this file


def sweep(
    file: Path, out: Path, *, workers: int | None = None, scheduler: str | None = None
) -> Tally:
    """Run the file's missing tasks on `workers` local processes, or on a Dask scheduler."""
    tasks = read_sweep(file)
    # Importing it takes seconds, and only tasks use it.
    if scheduler is None and not find_spec("stable_baselines3"):
        require("stable_baselines3", "train")
    return complete(tasks, out, workers, scheduler)


def complete(tasks: list[Task], out: Path, workers: int | None, scheduler: str | None) -> Tally:
    """Do those of the tasks that `out` does not hold yet."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers is for local processes. Leave it out with --scheduler.")
    processes = thread_count() if workers is None else whole("workers", workers, 1)
    tally = Tally()
    missing = []
    present = {folder.relative_to(out).as_posix() for folder in task_folders(out)}
    tally.unlisted = sorted(present - {task.folder for task in tasks})
    for task in tasks:
        if is_finished(out / task.folder):
            tally.kept.append(task.folder)
        elif os.path.lexists(out / task.folder):
            tally.failed[task.folder] = "The folder has lost files. Remove it to run it again."
        else:
            missing.append(task)
    if missing:
        _check_writable(out)
        _run(missing, out, tally, processes, scheduler)
    tally.finished.sort()
    return tally


def _check_writable(out: Path) -> None:
    """Better to learn it now than after the first run."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(f"Cannot write in {out}: {error.strerror}. Choose a new --out.") from error


def _run(tasks: list[Task], out: Path, tally: Tally, workers: int, scheduler: str | None) -> None:
    lock = threading.Lock()

    def deliver(task: Task, outcome: Outcome) -> None:
        try:
            if not isinstance(outcome, str):
                keep(out / task.folder, outcome)
        except InputError as error:
            outcome = str(error)
        with lock:
            if isinstance(outcome, str):
                tally.failed[task.folder] = outcome
                bar.write(f"failed {task.folder}: {outcome}", sys.stderr)
            else:
                tally.finished.append(task.folder)
                bar.write(f"finished {task.folder}", sys.stderr)
            bar.update()

    with progress_bar("sweep", len(tasks), "task", disable=not is_terminal()) as bar:
        try:
            if scheduler is None:
                run_locally(tasks, out, deliver, workers)
            else:
                run_on_cluster(tasks, out, deliver, scheduler)
        except KeyboardInterrupt:
            raise KeyboardInterrupt(
                f"The work so far is kept in {out}. The same command does the rest."
            ) from None
