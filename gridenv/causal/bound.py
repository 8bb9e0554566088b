"""The bound on every policy that cannot see the future, by information relaxation.

Each level and each remaining budget is charged the surprise in its marginal value in the next step.
The surprise has mean zero given the past, so the charge has mean zero for any policy that knows
only the past. So the hindsight optimum of the welfare less the charge bounds its mean return.
"""

from typing import NamedTuple

import numpy as np

from gridenv.arrays import Floats
from gridenv.causal.allocation import Allocated, Allocator, levels_of
from gridenv.causal.value_function import ValueFunction
from gridenv.causal.values import FOUND
from gridenv.compiled.threads import map_threads, one_blas_thread
from gridenv.homes.context import RESPONSE
from gridenv.model.store import PATH
from gridenv.oracles.interior.charges import Charges
from gridenv.oracles.interior.driver import charged_bound
from gridenv.scenarios.branches import branches
from gridenv.scenarios.noise import EpisodeIds
from gridenv.scenarios.synthetic import RandomScenario


class Surprises(NamedTuple):
    """The charges on a batch, and the path at which they are nil. Each has an axis of episodes."""

    charges: Charges
    use: Floats
    level: Floats

    def times(self, share: float) -> "Surprises":
        return self._replace(charges=Charges._make(share * part for part in self.charges))

    def paid(self, use: Floats, level: Floats) -> Floats:
        """[B]: by paths of the same shapes."""
        on_use = (self.charges.use * (use - self.use)).sum(axis=(1, 2))
        return np.asarray(on_use + (self.charges.level * (level - self.level)).sum(axis=(1, 2, 3)))


@one_blas_thread()
def surprises(
    scenario: RandomScenario, ids: EpisodeIds, function: ValueFunction, count: int
) -> Surprises:
    """With each mean estimated, without bias, from `count` branches."""
    allocator = Allocator(scenario)
    played = list(allocator.play(scenario.episodes(ids), function))

    def surprise_after(t: int) -> Floats:
        states, levels, *_ = played[t].position
        before = allocator.position(states.repeat(count, axis=0), levels.repeat(count, axis=0))
        drawn = branches(scenario, ids, t + 1, count)
        found = allocator.step(drawn, before, t + 1, function).outcome.found
        actual = played[t + 1].outcome.found
        surprise = actual - found.reshape(len(actual), count, *actual.shape[1:]).mean(axis=1)
        return np.asarray(surprise * played[t].inputs.is_live[:, :, None])

    last = np.zeros_like(played[0].outcome.found)
    found = np.stack([*map_threads(surprise_after, range(len(played) - 1)), last], axis=2)
    # A unit used in one step is missing from the budget after that step and every later one.
    on_use = -found[:, 0, ::-1, FOUND.budget_worth].cumsum(axis=1)[:, ::-1]
    charges = Charges(np.ascontiguousarray(on_use), found[:, :, :, FOUND.level_worth].copy())
    return Surprises(charges, *path_of(played))


def path_of(played: list[Allocated]) -> tuple[Floats, Floats]:
    """The use and the levels, as `Surprises.paid` takes them."""
    responses = np.stack([step.position.responses for step in played], axis=2)
    of_devices = np.stack([step.position.paths[:, :, PATH.level] for step in played], axis=2)
    return responses[:, RESPONSE.use], levels_of(responses[:, RESPONSE.level], of_devices)


def episode_bounds(scenario: RandomScenario, ids: EpisodeIds, found: Surprises) -> Floats:
    """[B]. Only their mean is a bound: a policy may beat any one of them by luck."""
    episodes = scenario.episodes(ids)

    def bound(k: int) -> float:
        return charged_bound(episodes.tables(k), Charges._make(part[k] for part in found.charges))

    nothing = np.zeros_like(found.use), np.zeros_like(found.level)
    return np.subtract(map_threads(bound, range(episodes.size)), found.paid(*nothing))
