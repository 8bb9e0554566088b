"""`OwnUtilitySimulator`: one episode whose homes follow a user's utility, and are counted by it."""

from typing import Any

from gridenv.arrays import Floats, Floats32
from gridenv.errors import InputError
from gridenv.homes.accounts import benefits
from gridenv.homes.context import RESPONSE
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.households import Situation
from gridenv.simulation.observation.names import BOUND, SUMMARY
from gridenv.simulation.simulator import Options, Simulator
from gridenv.simulation.step import OUTCOME, Responses
from gridenv.simulation.variants.own_utility import OwnUtility, Reaction

_LAST_CURTAILED = SUMMARY.index("last_curtailed")


class OwnUtilitySimulator(Simulator):
    """The kernel would split a short delivery by the scenario's utility. So a step takes two
    passes: a preview rations the homes' requests, and they then ask for just what they got.
    """

    def __init__(
        self, calibration: Calibration, options: Options, shortage_penalty: float, utility: Any
    ) -> None:
        self._reactive = options.households == "reactive"
        if not self._reactive and not callable(options.households):
            raise InputError(
                f"households is {options.households!r}, which cannot follow your own utility. "
                'Use "reactive" or a function.'
            )
        if calibration.observed or calibration.has_export or calibration.feeders.size:
            raise InputError(
                "utility= does not cover a scenario with devices, exports or feeders. Give the "
                "scenario a LogUtility, QuadraticUtility or IsoelasticUtility instead."
            )
        if self._reactive:
            options = options._replace(households=self._respond)
        super().__init__(calibration, 1, options, shortage_penalty)
        self._utility = OwnUtility(utility, calibration)
        self._granted: Floats | None = None

    def step(self, actions: Floats) -> tuple[Floats, Floats32]:
        t, rationed = self.now, self._ration(actions)
        outcomes, observations = super().step(actions)
        self._recount(t, outcomes[0], self.responses, rationed)
        typical_load = self.calibration.homes * self.calibration.energy
        observations[0, _LAST_CURTAILED] = min(outcomes[0, OUTCOME.curtailed] / typical_load, BOUND)
        return outcomes, observations

    def preview(self, actions: Floats) -> tuple[Floats, Responses]:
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
