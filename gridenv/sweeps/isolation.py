"""Does a task in a fresh process on one core.

Training seeds global generators and sets torch's threads, so tasks must not share a process.
This way a crash also ends only its own task.
"""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock

from gridenv import files
from gridenv.sweeps.tasks import CODE_FILE, PARENT_LOCK, SCENARIO_FILE, TASK_FILE, Outcome, Task

_THREAD_LIMITS = (
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_POLL_SECONDS = 0.2
# Ctrl-C is for the parent to act on, so a task gets a process group of its own.
if sys.platform == "win32":
    _OWN_GROUP: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _OWN_GROUP: dict[str, Any] = {"start_new_session": True}


@contextlib.contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for one task. If this process is killed, the task's process removes it."""
    with tempfile.TemporaryDirectory(prefix="gridenv-", ignore_cleanup_errors=True) as name:
        yield Path(name)


def perform(task: Task, is_cancelled: Callable[[], bool], scratch: Path, out: Path) -> Outcome:
    """Fill the folder `out`, going on from any run that it holds."""
    log = scratch / "log"
    files.replace(scratch / TASK_FILE, task.request)
    files.replace(scratch / SCENARIO_FILE, task.scenario)
    files.replace(scratch / CODE_FILE, task.code)
    with (
        FileLock(scratch / PARENT_LOCK),
        log.open("wb") as stream,
        subprocess.Popen(
            [sys.executable, "-P", "-m", task.worker, scratch, out],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=stream,
            env=os.environ | dict.fromkeys(_THREAD_LIMITS, "1"),
            **_OWN_GROUP,
        ) as process,
    ):
        while process.poll() is None and not is_cancelled():
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
        process.kill()
    # task.json is written last, so work that was done counts even if the exit was cut short.
    if (out / TASK_FILE).exists():
        try:
            return {file.name: file.read_bytes() for file in out.glob("[!.]*")}
        except OSError as error:
            return f"Cannot read {error.filename}: {error.strerror}."
    if process.returncode < 0:
        advice = " Check the free memory." if process.returncode == -9 else ""
        return f"Its process was ended by signal {-process.returncode}.{advice}"
    lines = log.read_text(errors="replace").strip().splitlines()
    return lines[-1] if lines else f"Its process ended with status {process.returncode}."
