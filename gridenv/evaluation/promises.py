"""Whether a policy keeps to its outlook, and whether the provider covers its costs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridenv.evaluation.records import Record

_ROUNDING = 1e-5  # of the prices, or of the cost


def promise_scores(records: Sequence[Record]) -> dict[str, Any]:
    revenue, cost = (np.array([one.metrics[key] for one in records]) for key in ("revenue", "cost"))
    scores: dict[str, Any] = {
        "margin": float((revenue - cost).mean()),
        "at_a_loss": float((revenue - cost < -_ROUNDING * np.abs(cost)).mean()),
        "outlook_error": None,
        "outlook_correlation": None,
    }
    if records[0].announced is None or len(records[0].prices) == 1:
        return scores
    prices = np.array([one.prices for one in records])
    announced = np.array([one.announced for one in records])[:, :-1] - prices[:, :-1]
    charged = np.diff(prices)
    scores["outlook_error"] = float(np.abs(announced - charged).mean())
    if min(announced.std(), charged.std()) > _ROUNDING * np.abs(prices).mean():
        scores["outlook_correlation"] = float(np.corrcoef(announced.ravel(), charged.ravel())[0, 1])
    return scores
