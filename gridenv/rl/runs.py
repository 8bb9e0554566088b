"""A run folder. docs/training-reference.md lists its files. Reading it needs no torch or SB3."""

import os
import platform
import warnings
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any, Self

from gridenv import files
from gridenv.errors import InputError
from gridenv.evaluation.compare import evaluate
from gridenv.evaluation.results import Evaluation
from gridenv.loading import load_scenario
from gridenv.model.checks import number, whole
from gridenv.model.schema import check_required, check_type
from gridenv.policies.agent import load_agent
from gridenv.scenario_files.storing import stored_form
from gridenv.scenario_files.values import FORMAT as SCENARIO_FORMAT
from gridenv.scenarios.scenario import Scenario

FORMAT = 2  # which adds the runs on seasons. Any other is stored in format 1
RUN_FILE = "run.json"
SCENARIO_FILE = "scenario.json"
AGENT_FILE = "agent.npz"
MODEL_FILE = "model.zip"
NORMALISER_FILE = "normaliser.pkl"
BEST_FILES = (AGENT_FILE, MODEL_FILE, NORMALISER_FILE)
CHECKPOINT_FILE = "checkpoint.npz"
PICTURE_FILE = "picture.png"
TENSORBOARD_FOLDER = "tensorboard"
SCORE_FILES = {"test": "scores.json", "stress": "scores-stress.json"}
_RECORDED = ("scenario_name", "settings", "curve", "status", "seconds", "versions")
_STATUSES = ("training", "finished", "interrupted")
_LIBRARIES = ("gridenv", "gymnasium", "stable-baselines3", "torch", "numpy", "numba")


def installed_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {
        name: metadata.version(name) for name in _LIBRARIES
    }


@dataclass
class Run:
    """What run.json holds, and the way to the folder's other files."""

    folder: Path
    scenario_name: str
    settings: dict[str, Any]
    curve: dict[str, Any]  # "steps" and "returns" on validation episodes; "optimal" and "greedy"
    status: str = "training"
    seconds: float = 0.0
    versions: dict[str, str] = field(default_factory=installed_versions)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        record = Path(folder) / RUN_FILE
        if not record.is_file():
            raise InputError(f"{folder} has no run.json. Give a folder that gridenv trained into.")
        stored = files.read_json(record, FORMAT)
        try:
            _check_record(stored)
        except InputError as error:
            raise files.damaged(record, str(error).removesuffix(".")) from None
        return cls(Path(folder), **{key: stored[key] for key in _RECORDED})

    def save(self) -> None:
        stored = {"format": 2 if self.is_of_seasons else 1} | {
            key: getattr(self, key) for key in _RECORDED
        }
        files.replace(self.folder / RUN_FILE, files.to_json(stored, indent=1))

    @property
    def is_of_seasons(self) -> bool:
        return "days" in self.settings

    def is_finished(self) -> bool:
        """Removing the checkpoint is a run's last act."""
        return self.status == "finished" and not (self.folder / CHECKPOINT_FILE).exists()

    def scenario_is_code(self) -> bool:
        return "python" in files.read_json(self.folder / SCENARIO_FILE, SCENARIO_FORMAT)

    def scenario(self) -> Scenario:
        if self.scenario_is_code():
            raise InputError(
                f"{self.folder} was trained on a scenario that holds Python code, or is a family "
                "of data, and so is not stored. Pass it again: "
                "gridenv.evaluate(scenario, gridenv.load_agent(folder))."
            )
        return load_scenario(files.read_json(self.folder / SCENARIO_FILE, SCENARIO_FORMAT))

    def evaluate(self, scenario: Any = None, **options: Any) -> Evaluation:
        """`gridenv.evaluate` the agent: by default on its own scenario and kind of household."""
        agents, own = self.agent_and_options()
        return evaluate(scenario or self.scenario(), agents, **own | options)

    def agent_and_options(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """`evaluate`'s policies, and its keywords for what the agent was trained on. Internal."""
        agent, households = load_agent(self.folder), self.settings["households"]
        options = {"households": households, "day_ahead": agent.day_ahead, "days": agent.days}
        return {agent.algorithm: agent}, options

    def save_scores(self, scores: Evaluation) -> None:
        """Scores that the run already has stay as they are."""
        file = self.folder / SCORE_FILES.get(scores.split, f"scores-{scores.split}.json")
        if file.exists():
            warnings.warn(f"{file} is kept as it is. These scores are not stored.", stacklevel=2)
        else:
            files.replace(file, files.to_json(scores.to_dict()))


def stored_scenario(scenario: Scenario) -> dict[str, Any]:
    """What scenario.json holds: the scenario, or only its name if it holds Python code."""
    try:
        return stored_form(scenario)
    except InputError:
        return {"format": 1, "python": scenario.name}


def _check_record(stored: dict[str, Any]) -> None:
    check_required("the record", stored, _RECORDED)
    check_type("scenario_name", stored["scenario_name"], str)
    check_type("versions", stored["versions"], dict)
    number("seconds", stored["seconds"], "non-negative")
    if stored["status"] not in _STATUSES:
        raise InputError(f"status is {stored['status']!r:.60}")
    # What scoring and reports read. Resuming checks every setting.
    check_required("settings", stored["settings"], ("algorithm", "households", "seed"))
    for key in ("algorithm", "households"):
        check_type(key, stored["settings"][key], str)
    whole("seed", stored["settings"]["seed"], 0)
    if not _is_curve(check_type("curve", stored["curve"], dict)):
        raise InputError("its curve is not whole")
    try:
        files.to_json(stored)
    except ValueError:
        raise InputError("it holds NaN or inf") from None


def _is_curve(curve: dict[str, Any]) -> bool:
    steps = curve.get("steps")
    returns = curve.get("returns")
    if not (isinstance(steps, list) and isinstance(returns, list) and len(steps) == len(returns)):
        return False
    values = [*steps, *returns, curve.get("optimal"), curve.get("greedy")]
    return all(isinstance(value, int | float) for value in values)
