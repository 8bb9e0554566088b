"""`OwnUtilityDynamics`: one episode whose homes follow a user's utility, and are counted by it."""

from gridenv.arrays import Booleans, Floats, Floats32
from gridenv.homes.accounts import benefits
from gridenv.homes.context import RESPONSE
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.dynamics import Dynamics
from gridenv.simulation.households import Situation
from gridenv.simulation.observation.names import BOUND, SUMMARY
from gridenv.simulation.step import OUTCOME, Responses
from gridenv.simulation.variants.own_utility import OwnUtility, Reaction

_LAST_CURTAILED = SUMMARY.index("last_curtailed")


class OwnUtilityDynamics(Dynamics):
    """The kernel would split a short delivery by the scenario's utility. So a step takes two
    passes: a preview rations the homes' requests, and they then ask for just what they got.
    """

    def __init__(self, config: EnvConfig, calibration: Calibration, size: int) -> None:
        self._reactive = config.households == "reactive"
        own = config.replace(households=self._respond) if self._reactive else config
        super().__init__(own, calibration, size)
        self._utility = OwnUtility(config.utility, calibration)
        self._granted: Floats | None = None

    def step(self, actions: Floats) -> tuple[Floats, Floats32]:
        t, rationed = self.now, self._ration(actions)
        outcomes, observations = super().step(actions)
        self._recount(t, outcomes[0], self.responses, rationed)
        typical_load = self.calibration.homes * self.calibration.energy
        observations[0, _LAST_CURTAILED] = min(outcomes[0, OUTCOME.curtailed] / typical_load, BOUND)
        return outcomes, observations

    def preview(self, actions: Floats, rows: Booleans | None = None) -> tuple[Floats, Responses]:
        rationed = self._ration(actions)
        outcomes, responses = super().preview(actions)
        self._recount(self.now, outcomes[0], responses, rationed)
        return outcomes, responses

    def _ration(self, actions: Floats) -> float | None:
        """The first pass. Returns the energy curtailed, or None for a user's own households."""
        if not self._reactive:
            return None
        self._granted = None
        outcomes, responses = super().preview(actions)
        self._granted = responses.homes[0, RESPONSE.purchase]
        return float(outcomes[0, OUTCOME.curtailed])

    def _respond(self, situation: Situation) -> tuple[Floats, Floats]:
        if self._granted is None:
            self._reaction = Reaction(self._utility, situation)
            return self._reaction.wanted()
        return self._reaction.split(self._granted)

    def _recount(
        self, t: int, outcome: Floats, responses: Responses, rationed: float | None
    ) -> None:
        if rationed is not None:
            outcome[OUTCOME.curtailed] = rationed
        use, levels = responses.homes[:, RESPONSE.use], responses.homes[:, RESPONSE.level]
        holding = -benefits(self.episodes.tables(0), t, 0 * use, levels, responses.paths).sum()
        welfare = self._utility.value(use.T, t).sum() - holding - outcome[OUTCOME.cost]
        outcome[OUTCOME.welfare] = welfare
        outcome[OUTCOME.reward] = welfare - self.shortage_penalty * outcome[OUTCOME.curtailed]
