"""Score records: the measured figures from which `train.tables` writes the manual's tables.

A record is a file in docs/records. It holds the command that made it, and boards. A board has the
scores of several policies on the same episodes, each pooled over its training seeds.
"""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gridenv import files
from gridenv.evaluation.results import Evaluation
from gridenv.rl.runs import installed_versions

FORMAT = 1
FOLDER = Path(__file__).parents[1] / "docs" / "records"
Board = dict[str, Any]
_KEYS = (
    *("return", "gap", "gap_ci", "gap_median", "gap_worst", "gap_closed", "loss_closed"),
    *("absolute_gap", "absolute_gap_ci", "absolute_gap_median", "absolute_gap_worst"),
    *("causal_gap", "causal_gap_ci", "outlook_skill", "outside_training_range", "at_a_loss"),
    *("headroom_closed", "headroom_closed_ci", "absolute_gap_by_half", "overload"),
    *("gap_by_seed", "absolute_gap_by_seed", "training_minutes"),
)


def board_of(
    scores: Evaluation, policies: Mapping[str, Any] | None = None, case: str = ""
) -> Board:
    """`policies` stand in for those of `scores`. `case` tells apart boards of one scenario."""
    bound = scores.causal_bound
    return {
        "scenario": scores.scenario,
        "split": scores.split,
        "case": case or "a day ahead" * scores.households.startswith("day-ahead"),
        "episodes": scores.episodes,
        "causal_bound": bound and {key: bound[key] for key in ("return", "gap", "gap_ci")},
        "policies": scores.policies if policies is None else policies,
    }


def by_seed(scores: Sequence[Mapping[str, Any]]) -> dict[str, list[float]]:
    return {f"{key}_by_seed": [one[key] for one in scores] for key in ("gap", "absolute_gap")}


def save_record(name: str, command: str, boards: Sequence[Board]) -> None:
    """A line for each policy, so that a new measurement shows in a diff."""

    def line(value: Any) -> str:
        return files.to_json(_rounded(value)).strip()

    def text_of(board: Board) -> str:
        heading = line({key: value for key, value in board.items() if key != "policies"})
        rows = ",\n".join(
            f"  {line(name)}: {line({k: score[k] for k in _KEYS if score.get(k) is not None})}"
            for name, score in board["policies"].items()
        )
        return f' {heading[:-1]}, "policies": {{\n{rows}\n }}}}'

    heading = line({"format": FORMAT, "command": command, "versions": installed_versions()})
    body = ",\n".join(map(text_of, boards))
    files.replace(FOLDER / f"{name}.json", f'{heading[:-1]}, "boards": [\n{body}\n]}}\n')
    print(f"Recorded {name}. Next: python -m train.tables")


def _rounded(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _rounded(one) for key, one in value.items()}
    if isinstance(value, list):
        return [*map(_rounded, value)]
    return float(f"{value:.9g}") if isinstance(value, float | np.floating) else value


@functools.cache
def boards_in(name: str) -> list[Board]:
    return list(files.read_json(FOLDER / f"{name}.json", FORMAT)["boards"])


def board_in(name: str, scenario: str, case: str = "", split: str = "test") -> Board:
    wanted = scenario, case, split
    return next(b for b in boards_in(name) if (b["scenario"], b["case"], b["split"]) == wanted)
