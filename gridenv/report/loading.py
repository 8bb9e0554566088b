"""Finds the scores in run and sweep folders. Only JSON is read, so no stored code runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from gridenv import files
from gridenv.errors import InputError
from gridenv.evaluation import results
from gridenv.evaluation.results import Evaluation
from gridenv.rl.runs import Run
from gridenv.scenario_files import values
from gridenv.sweeps import tasks

_DEPTH = 3  # runs/, a sweep, a scenario, a run
_ADVICE = "Give folders made by gridenv sweep, run or train."


@dataclass(frozen=True)
class Sheet:
    """One file of scores, and where it came from."""

    folder: Path
    scenario_digest: str
    scores: Evaluation
    run: Run | None  # None for a sweep's baselines
    row: str | None  # the name that a sweep gave the run's agent


def load_sheets(roots: Sequence[Path]) -> tuple[list[Sheet], list[str]]:
    """The scores below these folders, and a note on each run that has none."""
    folders: dict[Path, Path] = {}
    for root in roots:
        if not root.is_dir():
            raise InputError(f"{root} is not a folder. {_ADVICE}")
        if not (found := list(_result_folders(root, _DEPTH))):
            raise InputError(f"{root} holds no runs. {_ADVICE}")
        folders |= {folder.resolve(): folder for folder in found}
    sheets = {folder: list(_sheets_in(folder)) for folder in folders.values()}
    if not any(sheets.values()):
        raise InputError(f"No run in {', '.join(map(str, roots))} has scores yet. {_ADVICE}")
    notes = [
        f"{folder.name} is left out: it has no scores." for folder in sheets if not sheets[folder]
    ]
    return [sheet for found_there in sheets.values() for sheet in found_there], notes


def _result_folders(folder: Path, depth: int) -> Iterator[Path]:
    if (folder / "run.json").exists() or (folder / tasks.TASK_FILE).exists():
        yield folder
    elif depth:
        for child in sorted(folder.glob("[!.]*/")):
            yield from _result_folders(child, depth - 1)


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
