"""How much each street loses to 1% of noise on its optimal prices, beside the best flat price.

python -m baselines.conditioning
"""

import numpy as np

import gridenv
from baselines.paper import markdown
from gridenv.arrays import Floats
from gridenv.policies.hindsight import OraclePrices
from gridenv.policies.view import HindsightView

STREETS = {"ev-street": 100, "winter-street": 50, "solar-street": 100, "ev-street-week": 3}
NOISE = 0.01


class NoisyOraclePrices(OraclePrices):
    def tariffs(self, view: HindsightView, row: int) -> Floats:
        optimal = super().tariffs(view, row)
        rng = np.random.default_rng([row, view.size])
        return np.asarray(optimal * (1 + NOISE * rng.normal(size=optimal.shape[1])))


def losses(name: str, episodes: int) -> tuple[float, float]:
    """The absolute gaps of the noisy prices and the flat one, with planning homes."""
    scores = gridenv.evaluate(
        name,
        NoisyOraclePrices(),
        baselines=["flat"],
        episodes=episodes,
        split="validation",
        households="planning",
    ).policies
    return scores["agent"]["absolute_gap"], scores["flat"]["absolute_gap"]


def main() -> None:
    rows = []
    for name, episodes in STREETS.items():
        noisy, flat = losses(name, episodes)
        rows.append(
            [f"`{name}`", str(episodes), f"{noisy:.2f}", f"{flat:.2f}", f"{noisy / flat:.2f}"]
        )
    print(markdown(["Scenario", "Episodes", "Optimal prices ± 1%", "Flat", "Ratio"], rows))


if __name__ == "__main__":
    main()
