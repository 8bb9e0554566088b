"""Finds the scores in the folders of runs, sweeps and benchmarks. It runs no stored code."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gridenv import files
from gridenv.benchmarking.result import RESULT_FILE, BenchmarkResult
from gridenv.errors import InputError
from gridenv.evaluation import results
from gridenv.evaluation.results import Evaluation
from gridenv.rl.runs import Run
from gridenv.scenario_files import values
from gridenv.sweeps import tasks

_DEPTH = 3  # runs/, a sweep, a scenario, a run
_ADVICE = "Give folders made by gridenv benchmark, sweep, run or train."


@dataclass(frozen=True)
class Sheet:
    """One file of scores, and where it came from."""

    folder: Path
    scenario_digest: str
    scores: Evaluation
    run: Run | None  # None for a sweep's baselines
    row: str | None  # the name that a sweep gave the run's agent


class Found(NamedTuple):
    sheets: list[Sheet]
    benchmarks: list[BenchmarkResult]
    notes: list[str]  # on each folder that is left out


def load_results(roots: Sequence[Path]) -> Found:
    """All that is below these folders. A benchmark's result may also be given as a file."""
    folders: dict[Path, Path] = {}
    shared = [root for root in roots if root.suffix == ".json" and root.is_file()]
    for root in (root for root in roots if root not in shared):
        if not root.is_dir():
            raise InputError(f"{root} is not a folder. {_ADVICE}")
        if not (found := list(_result_folders(root, _DEPTH))):
            raise InputError(f"{root} holds no runs. {_ADVICE}")
        folders |= {folder.resolve(): folder for folder in found}
    finished = [one for one in folders.values() if (one / RESULT_FILE).exists()]
    results = {one.resolve(): one for one in (*shared, *(one / RESULT_FILE for one in finished))}
    benchmarks = [*map(BenchmarkResult.load, results.values())]
    trials = [one for one in folders.values() if one not in finished and _is_trial(one)]
    unfinished = [
        f"{folder} is a benchmark that has not finished. Run its command again."
        for folder in dict.fromkeys(one.resolve().parents[1] for one in trials)
    ]
    runs = [one for one in folders.values() if one not in (*finished, *trials)]
    if not (runs or benchmarks):
        raise InputError(unfinished[0])
    sheets, notes = _load_sheets(runs, roots, may_be_empty=bool(benchmarks))
    return Found(sheets, benchmarks, notes + unfinished)


def _is_trial(folder: Path) -> bool:
    record = folder / tasks.TASK_FILE
    return record.exists() and "suite" in files.read_json(record, tasks.FORMAT)


def _load_sheets(
    folders: list[Path], roots: Sequence[Path], may_be_empty: bool
) -> tuple[list[Sheet], list[str]]:
    seasons = [one for one in folders if _holds_seasons(one)]
    if seasons and len(seasons) == len(folders) and not may_be_empty:
        raise InputError(
            f"{seasons[0]} is a run on seasons, which reports do not cover. "
            "See its picture.png, or score it with gridenv evaluate."
        )
    sheets = {one: list(_sheets_in(one)) for one in folders if one not in seasons}
    if not (any(sheets.values()) or may_be_empty):
        raise InputError(f"No run in {', '.join(map(str, roots))} has scores yet. {_ADVICE}")
    notes = [
        f"{folder.name} is left out: it has no scores." for folder in sheets if not sheets[folder]
    ]
    notes += [f"{one.name} is left out: reports do not cover seasons." for one in seasons]
    return [sheet for found_there in sheets.values() for sheet in found_there], notes


def _result_folders(folder: Path, depth: int) -> Iterator[Path]:
    if any((folder / name).exists() for name in ("run.json", tasks.TASK_FILE, RESULT_FILE)):
        yield folder
    elif depth:
        for child in sorted(folder.glob("[!.]*/")):
            yield from _result_folders(child, depth - 1)


def _holds_seasons(folder: Path) -> bool:
    return (folder / "run.json").exists() and Run.load(folder).is_of_seasons


def _sheets_in(folder: Path) -> Iterator[Sheet]:
    run = Run.load(folder) if (folder / "run.json").exists() else None
    record = folder / tasks.TASK_FILE
    row = files.read_json(record, tasks.FORMAT).get("row") if record.exists() else None
    digest = tasks.digest(files.read_json(folder / tasks.SCENARIO_FILE, values.FORMAT))
    for name in tasks.SCORE_FILES.values():
        if (folder / name).exists():
            yield Sheet(folder, digest, _read_scores(folder / name), run, row)


def _read_scores(file: Path) -> Evaluation:
    stored = files.read_json(file, results.FORMAT)
    try:
        return Evaluation.from_dict(stored)
    except InputError as error:
        raise InputError(
            f"{file} is damaged. {error} No report is made while a run is damaged: "
            "restore the file from a copy, or remove the run."
        ) from None
