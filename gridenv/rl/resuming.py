"""Finds the run that `resume` names, and refuses to go on with it as anything but what it was."""

import json
import math
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridenv import files
from gridenv.errors import InputError
from gridenv.loading import ScenarioLike, load_scenario
from gridenv.rl.runs import Run, installed_versions, stored_scenario
from gridenv.rl.season_settings import SeasonSettings
from gridenv.rl.settings import Settings, check_names
from gridenv.scenarios.scenario import Scenario

NO_SCENARIO = "No scenario is given. Name one, or a run to go on with: --resume FOLDER."
_ADVICE = "Leave it out, or start a new run."


def named_folder(out: object, resume: object) -> Path | None:
    """The folder that `train`'s two arguments name, if they name one."""
    folder = None if out is None else _path("out", out)
    if resume is True and folder is None:
        raise InputError("--resume needs the run's folder. Write --resume FOLDER.")
    if resume is None or isinstance(resume, bool):
        return folder
    resumed = _path("resume", resume)
    if folder is not None and folder.resolve() != resumed.resolve():
        raise InputError(
            f"--resume names {resumed}, but --out names {folder}. A run goes on in its own "
            "folder, so give only one."
        )
    Run.load(resumed)  # refuses a folder that holds no run
    return resumed


def _path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or value == "":
        raise InputError(f"{name} is {value!r:.60}. Give a folder's path.")
    return Path(value)


def same_scenario(run: Run, given: ScenarioLike | None) -> Scenario:
    """The run's scenario. One that is given must be that one."""
    if run.scenario_is_code():
        if given is None:
            raise InputError(
                f"{run.folder} was trained on a scenario that holds Python code, which is not "
                "stored. Pass it again: gridenv.train(scenario, resume=folder)."
            )
        return load_scenario(given)  # `check_references` vouches for it
    stored = run.scenario()
    if given is not None and _content(load_scenario(given)) != _content(stored):
        raise InputError(
            f"The scenario given is not the {run.scenario_name!r} that {run.folder} was trained "
            f"on, or has changed since. {_ADVICE}"
        )
    return stored


def _content(scenario: Scenario) -> Any:
    return json.loads(files.to_json(stored_scenario(scenario)))


def check_references(run: Run, references: Mapping[str, float]) -> None:
    """Code cannot be compared, but the optimum and greedy on its validation episodes can."""
    for name, value in references.items():
        if not math.isclose(value, run.curve[name], rel_tol=1e-5):
            raise InputError(
                f"The scenario given is not the one that {run.folder} was trained on: its {name} "
                f"return is {value:.6g}, not {run.curve[name]:.6g}. Pass the same scenario, or "
                "start a new run."
            )


def same_settings(run: Run, given: Mapping[str, Any]) -> Settings | SeasonSettings:
    """The run's settings. Any that are given must agree with them."""
    kind = SeasonSettings if run.is_of_seasons else Settings
    (SeasonSettings.check_names if run.is_of_seasons else check_names)([*given, *run.settings])
    own, asked = kind(**run.settings), kind(**run.settings | dict(given))
    for name in given:
        value, stored = getattr(asked, name), getattr(own, name)
        if value != stored:
            raise InputError(
                f"{name} is {value!r}, but {run.folder} was started with {stored!r}, and a run "
                f"keeps its settings. {_ADVICE}"
            )
    return own


def warn_of_other_versions(run: Run) -> None:
    changes = [
        f"{name} {run.versions[name]} (now {version})"
        for name, version in installed_versions().items()
        if run.versions.get(name, version) != version
    ]
    if changes:
        warnings.warn(
            f"{run.folder} was started with {', '.join(changes)}. It may end with another agent "
            "than an unbroken run would.",
            stacklevel=2,
        )
