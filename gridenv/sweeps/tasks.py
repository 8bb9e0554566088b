"""`Task`: one folder of a sweep, with all that a machine needs to fill it."""

import hashlib
import json
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gridenv import files
from gridenv.errors import InputError
from gridenv.rl.runs import CHECKPOINT_FILE, RUN_FILE
from gridenv.rl.runs import SCENARIO_FILE as SCENARIO_FILE
from gridenv.rl.runs import SCORE_FILES as SCORE_FILES

FORMAT = 1
TASK_FILE = "task.json"
CODE_FILE = "code.pkl"
PARENT_LOCK = "parent.lock"  # held by the process that started a task, for as long as it lives


@dataclass(frozen=True)
class Task:
    """A training run, the scoring of a scenario's baselines, or one trial of a benchmark.

    Attributes:
        folder: Below the sweep's. It ends in a digest, so a changed task gets another.
        request: The text of task.json.
        scenario: The text of scenario.json.
        worker: The module that does it, which is run with the task's scratch and output folders.
        code: What the worker finds as code.pkl. It is not kept with the results.
    """

    folder: str
    request: str
    scenario: str
    worker: str = "gridenv.sweeps.worker"
    code: bytes = b""


Outcome = dict[str, bytes] | str  # the folder's files by name, or why there are none
Deliver = Callable[[Task, Outcome], None]


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:10]


def task_folders(sweep: Path) -> list[Path]:
    """Those in a sweep's folder, less any hidden draft that a killed driver left."""
    return sorted(record.parent for record in sweep.glob(f"*/[!.]*/{TASK_FILE}"))


def is_finished(folder: Path) -> bool:
    return all((folder / name).is_file() for name in (TASK_FILE, SCORE_FILES["test"]))


def keep(folder: Path, contents: dict[str, bytes]) -> None:
    """Make the folder appear whole or not at all. One that is already finished stays as it is."""
    draft = files.draft_of(folder)
    try:
        write_files(draft, contents)
        files.move(draft, folder)
    except OSError as error:
        if not is_finished(folder):
            raise InputError(f"Cannot write {folder}: {error.strerror}. Move it away.") from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    shutil.rmtree(unfinished_folder(folder), ignore_errors=True)


def write_files(folder: Path, contents: dict[str, bytes]) -> None:
    for name, data in contents.items():
        files.replace(folder / Path(name).name, data)


def unfinished_folder(folder: Path) -> Path:
    """Where a task's run is kept until it is done. It is hidden, so reports pass it by."""
    return folder.with_name(f".{folder.name}.unfinished")


def read_progress(run: Path) -> dict[str, bytes]:
    """The files that a run needs to go on elsewhere, or none if it has no checkpoint."""
    try:
        names = (SCENARIO_FILE, RUN_FILE, CHECKPOINT_FILE)
        return {name: (run / name).read_bytes() for name in names}
    except FileNotFoundError:
        return {}
