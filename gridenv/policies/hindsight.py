"""Policies that replay prices worked out from the whole episode: references, not rivals."""

from typing import cast

import numpy as np

from gridenv.arrays import Floats, Floats32
from gridenv.compiled.threads import map_threads
from gridenv.envs.batch import Batch
from gridenv.oracles.paper.control import solve_control
from gridenv.policies.optimal_tariffs import optimal_tariffs
from gridenv.policies.policy import Policy
from gridenv.policies.view import HindsightView, PolicyView


class OraclePrices(Policy):
    knows = "the whole episode"
    lookahead = "full"
    zonal = None

    def view_of(self, batch: Batch) -> HindsightView:
        return HindsightView(batch)

    def tariffs(self, view: HindsightView, row: int) -> Floats:
        """[zones, T]."""
        return optimal_tariffs(view.tables(row))

    def act(self, view: PolicyView, observations: Floats32) -> Floats32:
        if view.now == 0:
            whole = cast(HindsightView, view)
            self._tariffs = np.array(
                map_threads(lambda row: self.tariffs(whole, row), range(view.size))
            )
        return view.actions_for(self._tariffs[..., view.now :])


class Control(OraclePrices):
    """Section V's policy: it posts ρ, and the home's own rules (27) and (25) do the rest."""

    def tariffs(self, view: HindsightView, row: int) -> Floats:
        return solve_control(view.problem(row)).prices[None]
