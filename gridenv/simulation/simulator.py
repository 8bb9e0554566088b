"""`Simulator`: the state of a batch of episodes, and the calls into the kernel."""

import functools
import math
from typing import Any

import numpy as np

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.compiled.threads import in_shares
from gridenv.errors import InputError
from gridenv.model.checks import choice, number, whole
from gridenv.model.copies import map_arrays, private_copy
from gridenv.simulation import scene
from gridenv.simulation.episodes import Calibration, Episodes
from gridenv.simulation.forecast import Forecaster
from gridenv.simulation.households import Response, Situation, ask, plan
from gridenv.simulation.observation import SUMMARY, observation_names
from gridenv.simulation.step import BEGIN, COMMIT, OUTCOME, PENALTY, PREVIEW, advance
from gridenv.simulation.tariff import tariffs_of

HOUSEHOLDS = {"reactive": scene.REACTIVE, "planning": scene.PLANNED, "myopic": scene.MYOPIC}
OBSERVATIONS = ("summary", "households")
_WORK_PER_THREAD = 16_384  # homes × prices; less costs more to hand over than to do


class Simulator:
    """Plays `size` episodes side by side. It knows nothing of seeds or of any library's API."""

    episodes: Episodes

    def __init__(
        self,
        calibration: Calibration,
        size: int,
        *,
        households: str | Response,
        lookahead: int | str,
        shortage_penalty: float,
        observation: str,
    ) -> None:
        c = self.calibration = calibration
        self.size, self.households = size, households
        self.action_size = 1 + _lookahead(lookahead, c.steps)
        by_home = choice("observation", observation, OBSERVATIONS) == "households"
        self.observation_names = observation_names(c.homes, by_home)
        self.kind = scene.PLANNED
        if not callable(households):
            self.kind = HOUSEHOLDS[choice("households", households, HOUSEHOLDS)]
        rules = (0.0, self.kind, c.plain)
        lens = (c.energy, c.steps_per_day, c.has_market_price, by_home)
        self.states = np.zeros((size, len(scene.State._fields), c.homes))
        self.clocks = np.full(size, c.steps, dtype=np.int64)
        self._settings = np.array([*c.prices, *rules, *lens])
        self.shortage_penalty = shortage_penalty
        self._gains = private_copy(c.forecaster.gains)
        self._tariffs = np.zeros((size, self.action_size + 1))
        self._no_actions = np.zeros((size, self.action_size))
        self._shapes = (size, len(OUTCOME)), (size, len(self.observation_names))
        self._least_share = max(_WORK_PER_THREAD // (c.homes * max(self.action_size, 2)), 1)

    @property
    def shortage_penalty(self) -> float:
        return float(self._settings[PENALTY])

    @shortage_penalty.setter
    def shortage_penalty(self, penalty: float) -> None:
        self._settings[PENALTY] = number("shortage_penalty", penalty, "non-negative")

    def __getstate__(self) -> dict[str, Any]:
        # joblib would turn each second reference to an array into another array.
        return {name: value for name, value in vars(self).items() if name != "_inputs"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(map_arrays(state, private_copy, (Calibration, Forecaster)))
        if "episodes" in state:
            self._load(self.episodes)

    def _load(self, episodes: Episodes) -> None:
        self.episodes = episodes
        self._inputs = (*episodes, self._gains, self._settings, self.clocks, self._tariffs)

    def alone(self, row: int) -> "Simulator":
        """A simulator of its own for this row's episode, at the step it has reached."""
        single = Simulator(
            self.calibration,
            1,
            households=self.households,
            lookahead=self.action_size - 1,
            shortage_penalty=self.shortage_penalty,
            observation="summary" if self.observation_names == SUMMARY else "households",
        )
        single._load(self.episodes.part(row, row + 1))
        single.states[0] = self.states[row]
        single.clocks[0] = self.clocks[row]
        return single

    def begin(self, episodes: Episodes, rows: Integers | None = None) -> Floats32:
        """Start these episodes in all rows, or in `rows`. Other rows' observations are zero."""
        self._load(episodes if rows is None else self.episodes.replaced(rows, episodes))
        self.clocks[slice(None) if rows is None else rows] = -1
        return self._advance(self.states, self._no_actions, BEGIN)[1]

    def step(self, actions: Floats) -> tuple[Floats, Floats32]:
        """Returns OUTCOME [size, …] and observations. Finished episodes give zeros."""
        return self._advance(self.states, actions, COMMIT)

    def preview(self, actions: Floats) -> tuple[Floats, Floats]:
        """Returns OUTCOME and the homes' response, as `states`, and changes nothing."""
        states = self.states.copy()
        return self._advance(states, actions, PREVIEW)[0], states

    def checked(self, actions: Any, shape: tuple[int, ...]) -> Floats:
        """A user's actions of that shape, as the [rows, action_size] array the kernel takes."""
        try:
            array = np.array(actions, np.float64, order="C")
        except (TypeError, ValueError):
            raise InputError(f"The action {actions!r:.60} is not numeric. Give floats.") from None
        if array.shape != shape:
            raise InputError(
                f"The action has shape {array.shape}, but this env takes {shape}: the price and "
                f"{self.action_size - 1} of outlook. Match action_space, or change lookahead."
            )
        # One Python sum is several times quicker than isfinite on a single action.
        if (array.ndim > 1 or not math.isfinite(sum(array.tolist()))) and not np.isfinite(
            array
        ).all():
            place = np.argwhere(~np.isfinite(array))[0].tolist()
            raise InputError(
                f"action{place} is {array[tuple(place)]}. Actions must be finite, not NaN or inf: "
                "the policy has probably diverged, so check its inputs and learning rate."
            )
        return array.reshape(-1, self.action_size)

    def _advance(self, states: Floats, actions: Floats, mode: int) -> tuple[Floats, Floats32]:
        if self.kind == scene.PLANNED and mode != BEGIN:
            self._collect_wishes(states, actions)
        outcomes, observations = np.zeros(self._shapes[0]), np.zeros(self._shapes[1], "f")
        if self.size == 1:
            advance(*self._inputs, states, actions, outcomes, observations, mode, 0, 1)
        else:
            work = functools.partial(
                advance, *self._inputs, states, actions, outcomes, observations, mode
            )
            in_shares(work, self.size, self._least_share)
        return outcomes, observations

    def situation(self, row: int, tariff: Floats) -> Situation:
        """What the homes in this row know, facing that tariff."""
        t, episodes = int(self.clocks[row]), self.episodes
        prices = tariff[np.minimum(np.arange(self.calibration.steps - t), len(tariff) - 1)]
        charge, budget = self.states[row, : scene.BUDGET + 1].copy()
        homes = episodes.homes[row % len(episodes.homes)]
        return Situation(t, prices, charge, budget, homes, episodes.outlook(row, t))

    def _collect_wishes(self, states: Floats, actions: Floats) -> None:
        tariffs, response = tariffs_of(self.calibration.prices, actions), self.households
        wishes = plan if isinstance(response, str) else functools.partial(ask, response)

        def collect(start: int, stop: int) -> None:
            for row in range(start, stop):
                if self.clocks[row] < self.calibration.steps:
                    wish = wishes(self.situation(row, tariffs[row]))
                    states[row, (scene.USE, scene.NEXT_CHARGE, scene.FLOW)] = wish

        # A user's function is called in order, from one thread.
        in_shares(collect, self.size, 1 if wishes is plan else self.size)


def _lookahead(lookahead: int | str, steps: int) -> int:
    if isinstance(lookahead, str):
        choice("lookahead", lookahead, ["full"])
        return steps - 1
    if whole("lookahead", lookahead, 0) > max(steps, 24):
        raise InputError(f'lookahead is {lookahead}, but there are {steps} steps. Use "full".')
    return int(lookahead)
