"""The process that does one task: `python -m gridenv.sweeps.worker SCRATCH OUT`."""

import gc
import os
import shutil
import signal
import sys
import threading
from functools import partial
from pathlib import Path

from filelock import FileLock

from gridenv import __version__, files
from gridenv.errors import GridenvError, InputError
from gridenv.evaluation.compare import evaluate
from gridenv.loading import load_scenario
from gridenv.rl.runs import RUN_FILE, Run, installed_versions
from gridenv.rl.training import train
from gridenv.sweeps.tasks import FORMAT, PARENT_LOCK, SCENARIO_FILE, SCORE_FILES, TASK_FILE


def _work(scratch: Path, out: Path) -> None:
    request = files.read_json(scratch / TASK_FILE, FORMAT)
    # Another version's defaults and scores may differ.
    if (wanted := request.get("gridenv", __version__)) != __version__:
        raise InputError(
            f"The task is from gridenv {wanted}, and its worker has {__version__}. "
            "Install the same version on every machine."
        )
    scenario = load_scenario(files.read_json(scratch / SCENARIO_FILE, sys.maxsize))
    if "settings" in request:
        _check_started_by_this_version(out)
        run = train(scenario, out, resume=True, **request["settings"])
        score = partial(run.evaluate, baselines=[])
    else:
        score = partial(evaluate, baselines=request["baselines"], households=request["households"])
    for split, name in SCORE_FILES.items():
        if split in scenario.splits:
            scores = score(scenario, split=split, episodes=request["episodes"])
            files.replace(out / name, files.to_json(scores.to_dict()))
    for name in (SCENARIO_FILE, TASK_FILE):
        files.replace(out / name, (scratch / name).read_bytes())


def _check_started_by_this_version(out: Path) -> None:
    """`train` would only warn, and nobody reads this process's warnings."""
    if (out / RUN_FILE).exists():
        started_by = Run.load(out).versions.get("gridenv")
        if started_by != installed_versions()["gridenv"]:
            raise InputError(
                f"Its run was started by gridenv {started_by}. Finish it with that version, or "
                "remove the hidden .unfinished folder of this task to start it afresh."
            )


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


if __name__ == "__main__":
    given_scratch, given_out = map(Path, sys.argv[1:])
    threading.Thread(target=_end_with_parent, args=[given_scratch], daemon=True).start()
    signal.signal(signal.SIGTERM, _end_at_once)
    gc.set_threshold(50_000)  # importing torch would set off hundreds of collections
    try:
        _work(given_scratch, given_out)
    except GridenvError as error:
        sys.exit(str(error))
    os._exit(0)  # every file is written, and unloading torch would take most of a second
