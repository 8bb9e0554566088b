"""Chooses and claims a run's folder, so that no run is overwritten or trained twice at once."""

import contextlib
import os
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from gridenv import files
from gridenv.errors import InputError
from gridenv.rl import runs

LOCK_FILE = ".lock"


def slug(text: str) -> str:
    """A user's text as a harmless part of a file name."""
    return re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:60] or "scenario"


def fresh_folder(scenario: str, algorithm: str, seed: int) -> Path:
    """runs/SCENARIO-ALGORITHM-SEED, numbered if that is taken."""
    stem = f"{slug(scenario)}-{algorithm}-seed{seed}"
    folder = Path("runs", stem)
    copy = 1
    while folder.exists():
        copy += 1
        folder = Path("runs", f"{stem}-{copy}")
    return folder


def check_free(folder: Path, *allowed: str) -> None:
    """Refuse a path that holds anything but these files, a lock and half-written drafts."""
    if not os.path.lexists(folder):
        return
    if folder.is_dir():
        held = {path.name for path in folder.iterdir() if not files.is_draft(path)}
        if held <= {LOCK_FILE, *allowed}:
            return
    advice = "Choose a new --out"
    if (folder / runs.RUN_FILE).exists():
        advice += ", or add --resume to go on with that run"
    raise InputError(f"{folder} already exists, and a run is never overwritten. {advice}.")


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder and hold it. The system frees the lock however the process ends."""
    lock = FileLock(folder / LOCK_FILE)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another process is training into {folder}. Stop it, or wait for it to end."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot start a run in {folder}: {error.strerror}. Choose a new --out."
        ) from error
    try:
        for draft in filter(files.is_draft, folder.iterdir()):
            draft.unlink()
        yield
    finally:
        lock.release()


def give_back(folder: Path, was_new: bool) -> None:
    """Remove what a run that failed at its start has written."""
    shutil.rmtree(folder / runs.TENSORBOARD_FOLDER, ignore_errors=True)
    with contextlib.suppress(OSError):
        for name in (runs.RUN_FILE, runs.SCENARIO_FILE, runs.CHECKPOINT_FILE, *runs.BEST_FILES):
            (folder / name).unlink(missing_ok=True)
        (folder / LOCK_FILE).unlink()
        if was_new:
            folder.rmdir()
