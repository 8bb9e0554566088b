"""`OwnUtilityBatch`: one env whose homes follow a user's utility, and are counted by it."""

from typing import Any

from gridenv.arrays import Floats, Floats32
from gridenv.envs.batch import Batch
from gridenv.errors import InputError
from gridenv.model.problem import Problem
from gridenv.scenarios.catalogue import ScenarioLike
from gridenv.simulation import scene
from gridenv.simulation.by_home import storage_costs
from gridenv.simulation.households import Response, Situation
from gridenv.simulation.observation import BOUND, SUMMARY
from gridenv.simulation.own_utility import OwnUtility, Reaction
from gridenv.simulation.step import OUTCOME

_REWARD, _WELFARE, _CURTAILED, _COST = map(
    OUTCOME.index, ("reward", "welfare", "curtailed", "cost")
)
_LAST_CURTAILED = SUMMARY.index("last_curtailed")


class OwnUtilityBatch(Batch):
    """The kernel would split a short delivery by the scenario's utility. So a step takes two
    passes: a preview rations the homes' wishes, and they then ask for just what they were granted.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        utility: Any,
        *,
        households: str | Response = "reactive",
        **options: Any,
    ) -> None:
        self._reactive = households == "reactive"
        if not self._reactive and not callable(households):
            raise InputError(
                f"households is {households!r}, which cannot follow your own utility. "
                'Use "reactive" or a function.'
            )
        response = self._respond if self._reactive else households
        super().__init__(scenario, 1, households=response, **options)
        self.made_with |= {"households": households, "utility": utility}
        self._utility = OwnUtility(utility, self.calibration)
        self._granted: Floats | None = None

    def step(self, actions: Floats) -> tuple[Floats, Floats32]:
        t, rationed = self.now, self._ration(actions)
        outcomes, observations = super().step(actions)
        self._recount(t, outcomes[0], self.states[0], rationed)
        typical_load = self.calibration.homes * self.calibration.energy
        observations[0, _LAST_CURTAILED] = min(outcomes[0, _CURTAILED] / typical_load, BOUND)
        return outcomes, observations

    def preview(self, actions: Floats) -> tuple[Floats, Floats]:
        rationed = self._ration(actions)
        outcomes, states = super().preview(actions)
        self._recount(self.now, outcomes[0], states[0], rationed)
        return outcomes, states

    def problem(self, row: int) -> Problem:
        raise InputError(
            "This env has your own utility, which no Problem can hold, so it has no certified "
            "optimum. To keep the certificate, give the scenario a LogUtility, QuadraticUtility "
            "or IsoelasticUtility instead."
        )

    def _ration(self, actions: Floats) -> float | None:
        """The first pass. Returns the energy curtailed, or None for a user's own households."""
        if not self._reactive:
            return None
        self._granted = None
        outcomes, states = super().preview(actions)
        self._granted = states[0, scene.PURCHASE]
        return float(outcomes[0, _CURTAILED])

    def _respond(self, situation: Situation) -> tuple[Floats, Floats]:
        if self._granted is None:
            self._reaction = Reaction(self._utility, situation)
            return self._reaction.wish()
        return self._reaction.split(self._granted)

    def _recount(self, t: int, outcome: Floats, state: Floats, rationed: float | None) -> None:
        if rationed is not None:
            outcome[_CURTAILED] = rationed
        worth = self._utility.value(state[scene.USE, :, None], t).sum()
        wear = storage_costs(self.episodes.tables(0), state[scene.NEXT_CHARGE]).sum()
        outcome[_WELFARE] = worth - wear - outcome[_COST]
        outcome[_REWARD] = outcome[_WELFARE] - self.shortage_penalty * outcome[_CURTAILED]
