"""Records what each street loses to 1% of noise on its optimal prices, beside a flat price.

python -m baselines.conditioning
"""

import numpy as np

import gridenv
from gridenv.arrays import Floats
from gridenv.evaluation.results import Evaluation
from gridenv.policies.hindsight import OraclePrices
from gridenv.policies.view import HindsightView
from train.records import board_of, save_record

STREETS = {"ev-street": 100, "winter-street": 50, "solar-street": 100, "ev-street-week": 3}
NOISE = 0.01


class NoisyOraclePrices(OraclePrices):
    def tariffs(self, view: HindsightView, row: int) -> Floats:
        optimal = super().tariffs(view, row)
        rng = np.random.default_rng([row, view.size])
        return np.asarray(optimal * (1 + NOISE * rng.normal(size=optimal.shape[1])))


def scores_of(name: str, episodes: int) -> Evaluation:
    """Of the noisy prices and the flat one, with planning homes."""
    return gridenv.evaluate(
        name,
        {"noisy": NoisyOraclePrices()},
        baselines=["flat"],
        episodes=episodes,
        split="validation",
        households="planning",
    )


if __name__ == "__main__":
    boards = [board_of(scores_of(*pair)) for pair in STREETS.items()]
    save_record("conditioning", "python -m baselines.conditioning", boards)
