"""`BoardRow`: one policy of a leaderboard, pooled over its training seeds."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.evaluation.results import ENERGY_METRICS, PROMISES
from gridenv.evaluation.statistics import against_references, tail_scores
from gridenv.report.loading import Sheet
from gridenv.rl.runs import Run


class Entry(NamedTuple):
    """One policy's scores in one sheet."""

    score: dict[str, Any]
    decision_seconds: float | None
    run: Run | None  # if the policy was learned
    sheet: Sheet


@dataclass(frozen=True)
class BoardRow:
    name: str
    summary: dict[str, Any]  # docs/sweeps.md lists the keys
    samples: list[dict[str, Any]]  # the first episodes, as the median seed played them
    returns: list[float]  # of every episode, by that seed
    curves: list[dict[str, Any]]  # one for each seed; none for a baseline


def pool(name: str, entries: list[Entry], references: Mapping[str, Floats]) -> BoardRow:
    scores = [entry.score for entry in entries]
    returns, curtailed = (np.array([s[key] for s in scores]) for key in ("returns", "curtailments"))
    ranked = sorted(entries, key=lambda entry: entry.score["return"])
    worst, runs = ranked[0], [entry.run for entry in entries if entry.run]
    timings = [entry.decision_seconds for entry in entries if entry.decision_seconds is not None]
    summary = {
        **against_references(returns, references, curtailed),
        "knows": str(worst.score["knows"]),
        "seeds": len(runs) or None,
        "worst_seed": worst.run.settings["seed"] if worst.run else None,
        "worst_seed_gap": worst.score["gap"] if worst.run else None,
        "training_minutes": max((run.seconds / 60 for run in runs), default=None),
        "decision_seconds": median(timings) if timings else None,
        **{key: _mean_if_known(scores, key) for key in ENERGY_METRICS | PROMISES},
        **tail_scores(returns, references["optimal"]),
        **{key: _mean_if_known(scores, key) for key in ("outlook_skill", "outside_training_range")},
        "settings": shared_settings(worst.run) if worst.run else None,
    }
    middle = ranked[(len(ranked) - 1) // 2].score
    return BoardRow(
        name, summary, middle["samples"], middle["returns"], [run.curve for run in runs]
    )


def _mean_if_known(scores: list[dict[str, Any]], key: str) -> float | None:
    is_known = all(score.get(key) is not None for score in scores)
    return float(np.mean([score[key] for score in scores])) if is_known else None


def shared_settings(run: Run) -> dict[str, Any]:
    """What the seeds of one row have in common."""
    return {key: value for key, value in run.settings.items() if key != "seed"}
