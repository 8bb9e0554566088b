"""`Pricing`: the part of a simulator that maps actions to tariffs, and adds to the observation."""

from collections.abc import Iterator
from typing import Any, Self

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.model.copies import map_arrays, private_copy
from gridenv.simulation.action_map import ActionMap
from gridenv.simulation.dynamics import Dynamics


class Part:
    """Of a simulator. A copy gets arrays of its own, which kernels can write to."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(map_arrays(state, private_copy, (ActionMap,)))


class Pricing(Part):
    """The plain map: an action is one step's tariff. The guided and day-ahead ones extend it.

    Attributes:
        steps: How many steps one action prices.
        action_entries: What an action holds, for a message on one of the wrong shape.
    """

    steps = 1

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self.action_size = dynamics.action_map.size
        self.observation_names = dynamics.observation_names
        self.action_entries = self._entries("the price and {} of outlook")

    def _entries(self, common: str) -> str:
        leads = self.dynamics.action_map.leads
        offsets = f", and {leads} for each feeder" * self.dynamics.config.zonal
        return f"{common.format(leads - 1)}{offsets}. Match action_space, or change lookahead"

    def posted(self, actions: Floats) -> Iterator[Floats]:
        """For each step that these actions price, the actions that the kernel takes."""
        yield actions

    def tariffs(self, actions: Floats) -> Floats:
        """[B, zones, leads]: what these actions would post in this step."""
        return self.dynamics.action_map.tariffs(next(self.posted(actions)))

    def actions(self, tariffs: Floats) -> Floats32:
        """The actions nearest to tariffs [B, zones, any]."""
        return self.dynamics.action_map.actions(tariffs)

    def observe(self, observations: Floats32) -> Floats32:
        """The kernel's observations, with this part's own entries."""
        return observations

    def observe_start(self, observations: Floats32, rows: Integers | None) -> Floats32:
        """The same for episodes that have just begun: in all rows, or in `rows`."""
        return self.observe(observations)

    def copy_to(self, dynamics: Dynamics, rows: slice) -> Self:
        """For dynamics that were copied from these rows."""
        return type(self)(dynamics)
