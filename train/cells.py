"""How a recorded score is written in a table's cell. A score that is absent gives an empty one."""

from typing import Any

from gridenv.evaluation.promises import misleads
from gridenv.evaluation.results import percent

Score = dict[str, Any] | None


def figure(value: float, key: str) -> str:
    """Money with two decimals, or a share as a percentage."""
    return f"{value:z.2f}" if key.startswith("absolute") else percent(value, 2)


def marked(score: Score, key: str = "gap") -> str:
    """With an asterisk if the policy misleads."""
    return "" if score is None else figure(score[key], key) + "\\*" * misleads(score)


def with_interval(score: Score, key: str = "gap") -> str:
    return "" if score is None else marked(score, key) + _span(score[f"{key}_ci"], key)


def with_seeds(score: Score, key: str = "gap") -> str:
    """The mean, and the range of the seeds' means."""
    return "" if score is None else marked(score, key) + _span(score[f"{key}_by_seed"], key)


def _span(values: list[float], key: str) -> str:
    low, high = (figure(end(values), key).removesuffix("%") for end in (min, max))
    return f" ({low} to {high})"


def skill(score: dict[str, Any]) -> str:
    return f"{score['outlook_skill']:z.2f}" + "\\*" * misleads(score)


def code(name: str) -> str:
    return f"`{name}`"


def scenario_of(board: dict[str, Any]) -> str:
    return code(board["scenario"]) + f", {board['case']}" * bool(board["case"])
