"""task.json: what a task is to do. `to_stored` also names its folder, so it must not change."""

from dataclasses import dataclass
from typing import Any

from gridenv import __version__, files
from gridenv.errors import InputError
from gridenv.sweeps.tasks import FORMAT, TASK_FILE

_TRAINING: files.Schema = {"row": str, "settings": dict, "episodes": int | None}
_BASELINES: files.Schema = {"baselines": list, "households": str, "episodes": int | None}


@dataclass(frozen=True)
class TrainingRequest:
    row: str  # the agent's name on a leaderboard
    settings: dict[str, Any]
    episodes: int | None

    def to_stored(self) -> dict[str, Any]:
        return {"row": self.row, "settings": self.settings, "episodes": self.episodes}


@dataclass(frozen=True)
class BaselinesRequest:
    names: list[str]
    households: str
    episodes: int | None

    def to_stored(self) -> dict[str, Any]:
        return {"baselines": self.names, "households": self.households, "episodes": self.episodes}


Request = TrainingRequest | BaselinesRequest


def to_text(request: Request) -> str:
    stored = {"format": FORMAT, "gridenv": __version__} | request.to_stored()
    return files.to_json(stored, indent=1)


def from_stored(stored: dict[str, Any]) -> Request:
    if "settings" in stored:
        files.check_schema(stored, _TRAINING, TASK_FILE)
        return TrainingRequest(stored["row"], stored["settings"], stored["episodes"])
    files.check_schema(stored, _BASELINES, TASK_FILE)
    return BaselinesRequest(stored["baselines"], stored["households"], stored["episodes"])


def check_version(stored: dict[str, Any]) -> None:
    """Refuse to do another version's task, whose defaults and scores may differ."""
    wanted = stored.get("gridenv", __version__)
    if wanted != __version__:
        raise InputError(
            f"The task is from gridenv {wanted}, and its worker has {__version__}. "
            "Install the same version on every machine."
        )
