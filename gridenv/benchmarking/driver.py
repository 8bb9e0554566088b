"""`benchmark`: every task of a suite with every seed, on the sweep engine."""

import io
import os
import pickle
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from gridenv import __version__, files
from gridenv.benchmarking import trial
from gridenv.benchmarking.result import ARRAY_FILE, RESULT_FILE, BenchmarkResult
from gridenv.benchmarking.suite import SUITES, Suite, SuiteTask, load_suite
from gridenv.benchmarking.user_code import Train, UserCode, file_digest, user_code
from gridenv.errors import GridenvError, InputError
from gridenv.model.checks import flag
from gridenv.model.schema import check_type
from gridenv.rl.folders import slug
from gridenv.sweeps.driver import complete
from gridenv.sweeps.tasks import FORMAT, SCORE_FILES, Task, digest, task_folders, unfinished_folder

_WORKER = "gridenv.benchmarking.worker"


class TrialsFailedError(GridenvError):
    """Some trials failed, so there is no score. `failed` has each one's cause, by its folder."""

    def __init__(self, message: str, failed: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.failed = failed or {}


def benchmark(
    train: Train | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    name: str | None = None,
    suite: str = SUITES[0],
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> BenchmarkResult:
    """Train an algorithm on each task of a suite with each seed, and score it on test episodes.

    Each trial runs in a process of its own. A second call keeps the trials that have finished.

    Args:
        train: A function `train(make_env, steps, seed)` that returns any policy that `evaluate`
            takes, or its place as "FILE.py:train".
        out: The benchmark's folder. By default one under runs/, named after the code and the suite.
        name: The algorithm's, in tables. By default that of its file or function.
        quick: Try it with two seeds and a sixteenth of the steps.
        workers: How many local processes to use. By default one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
    """
    return benchmark_into(train, out, name, suite, quick, workers, scheduler)[0]


def benchmark_into(
    train: Train | str | os.PathLike[str],
    out: str | os.PathLike[str] | None,
    name: str | None,
    suite_name: str,
    quick: bool,
    workers: int | None,
    scheduler: str | None,
) -> tuple[BenchmarkResult, Path]:
    """`benchmark`, and the folder that it chose."""
    if getattr(getattr(sys.modules["__main__"], "__spec__", None), "name", None) == _WORKER:
        raise InputError(
            "A trial's own code calls gridenv.benchmark, which would start trials without end. "
            'Put that call under if __name__ == "__main__":'
        )
    code, suite = user_code(train), load_suite(suite_name)
    suite = suite.quick() if flag("quick", quick) else suite
    name = code.name if name is None else check_type("name", name, str)
    if not isinstance(out, str | os.PathLike | None) or out == "":
        raise InputError(f"out is {out!r:.60}. Give a folder's path.")
    folder = Path(out or Path("runs", f"{slug(name)}-{suite.name}-{code.digest}"))
    tasks = [[_task(suite, one, seed, code) for seed in suite.seeds] for one in suite.tasks]
    # Seed by seed, so that a fault in any task shows early.
    in_order = [task for of_seed in zip(*tasks, strict=True) for task in of_seed]
    _check_folder(folder, in_order)
    if failed := complete(in_order, folder, workers, scheduler).failed:
        raise TrialsFailedError(_failures(folder, failed, len(in_order)), failed)
    trials = [[_scores_in(folder / task.folder) for task in own] for own in tasks]
    result, array = BenchmarkResult.of(name, suite, trials), io.BytesIO()
    np.save(array, result.scores)
    files.replace(folder / ARRAY_FILE, array.getvalue())
    files.replace(folder / RESULT_FILE, files.to_json(result.to_dict(), indent=1))
    return result, folder


def _task(suite: Suite, task: SuiteTask, seed: int, code: UserCode) -> Task:
    request = {"suite": suite.name, "task": task._asdict(), "seed": seed, "code": code.digest}
    return Task(
        f"{task.scenario}/seed{seed}-{digest(request)}",
        files.to_json({"format": FORMAT, "gridenv": __version__} | request, indent=1),
        files.to_json({"format": 1, "built_in": task.scenario}),
        _WORKER,
        pickle.dumps(code),
    )


def _scores_in(folder: Path) -> dict[str, Any]:
    file = folder / SCORE_FILES["test"]
    stored = files.read_json(file, trial.FORMAT)
    if missing := {"returns", "outlook_skill", "knows", "steps", "seconds", "modules"} - {*stored}:
        raise files.damaged(file, f"it has no {min(missing)}")
    return stored


def _check_folder(folder: Path, tasks: list[Task]) -> None:
    """One score must never mix trials of two versions of an algorithm."""
    present, own = task_folders(folder), {folder / task.folder for task in tasks}
    has_results = any((folder / name).exists() for name in (RESULT_FILE, ARRAY_FILE))
    if set(present) - own or (has_results and not present):
        raise InputError(
            f"{folder} holds results of other code, another suite or a sweep, and is left as it "
            "is. Choose another --out."
        )
    for finished in [one for one in present if (one / SCORE_FILES["test"]).exists()]:
        for path, then in _scores_in(finished)["modules"].items():
            if file_digest(Path(path)) not in (then, None):  # it may be on a worker alone
                raise InputError(
                    f"{path} has changed since the trials in {folder} imported it. Choose "
                    "another --out, or undo the change."
                )


def _failures(folder: Path, failed: dict[str, str], count: int) -> str:
    by_cause = defaultdict(list)
    for name, cause in sorted(failed.items()):
        by_cause[cause].append(name)
    lines = [f"{len(failed)} of {count} trials failed, so there is no score."]
    for cause, names in by_cause.items():
        lines.append(f"{names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {cause}")
    output = unfinished_folder(folder / min(failed)) / trial.OUTPUT_FILE
    lines += [f"The first one's whole output is in {output}"] if output.exists() else []
    return "\n".join(lines)
