"""The baselines that allocate directly by marginal values, and so post no tariff."""

import numpy as np

from gridenv.arrays import Floats
from gridenv.causal.allocation import Allocator, Inputs
from gridenv.causal.catalogue import fits_by_default, value_function
from gridenv.causal.features import OF_HOME
from gridenv.causal.values import GIVEN
from gridenv.compiled.threads import one_blas_thread
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.recording import Trajectories

DIRECT = {
    "causal": "the past, a fitted value function; allocates directly",
    "greedy-paced": "the present, expected demand; allocates directly",
}


def suitable_direct(scenario: Scenario) -> list[str]:
    applies = {
        "causal": fits_by_default(scenario),
        "greedy-paced": bool(np.isfinite(scenario.draw().demand).any()),
    }
    return [name for name in DIRECT if applies[name]]


@one_blas_thread()
def allocate(name: str, scenario: Scenario, episodes: Episodes) -> Trajectories:
    def paced(inputs: Inputs) -> Floats:
        """Each budget is priced so that it would last, were later prices the reference one."""
        given = np.zeros((len(inputs.own), len(GIVEN)))
        mark_up = np.maximum(inputs.own[:, OF_HOME.paced_worth] - 1, 0)
        given[:, GIVEN.budget_price] = scenario.calibration.prices.reference * mark_up
        return given

    is_causal = name == "causal"
    allocator = Allocator(scenario, is_myopic=not is_causal)
    by_step = [
        (step.outcome.welfare, step.outcome.prices, step.position.responses, step.position.paths)
        for step in allocator.play(episodes, value_function(scenario) if is_causal else paced)
    ]
    welfare, prices, homes, paths = (np.stack(part, axis=1) for part in zip(*by_step, strict=True))
    return Trajectories(welfare, prices, None, np.zeros_like(welfare), homes, paths)
