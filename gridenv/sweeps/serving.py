"""`serve`: the life of the process that does one task, whatever its kind."""

import gc
import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from filelock import FileLock

from gridenv import __version__, files
from gridenv.errors import GridenvError, InputError
from gridenv.sweeps.tasks import FORMAT, PARENT_LOCK, SCENARIO_FILE, TASK_FILE


def serve(work: Callable[[dict[str, Any], Path, Path], None]) -> None:
    """Call `work` with the request and the two folders that the command line names, then exit."""
    scratch, out = map(Path, sys.argv[1:])
    threading.Thread(target=_end_with_parent, args=[scratch], daemon=True).start()
    signal.signal(signal.SIGTERM, _end_at_once)
    gc.set_threshold(50_000)  # importing torch would set off hundreds of collections
    try:
        work(_request_in(scratch), scratch, out)
        for name in (SCENARIO_FILE, TASK_FILE):
            files.replace(out / name, (scratch / name).read_bytes())
    except GridenvError as error:
        sys.exit(str(error))
    os._exit(0)  # every file is written, and unloading torch would take most of a second


def _request_in(scratch: Path) -> dict[str, Any]:
    request = files.read_json(scratch / TASK_FILE, FORMAT)
    # Another version's defaults and scores may differ.
    if (wanted := request.get("gridenv", __version__)) != __version__:
        raise InputError(
            f"The task is from gridenv {wanted}, and its worker has {__version__}. "
            "Install the same version on every machine."
        )
    return request


def _end_with_parent(scratch: Path) -> None:
    """The system frees the parent's lock when it ends, however it ends.

    Waiting on a pipe would do the same, but on Windows that can hang the import of NumPy.
    """
    try:
        FileLock(scratch / PARENT_LOCK).acquire(poll_interval=0.2)
        shutil.rmtree(scratch, ignore_errors=True)
    finally:
        os._exit(1)


def _end_at_once(number: int, _frame: object) -> None:
    """Left to `train`, a stop would add a check, and the result would depend on when it came."""
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
