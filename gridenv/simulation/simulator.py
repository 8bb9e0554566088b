"""`Simulator`: the dynamics, an action map and a reward, put together as a config says."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from gridenv.arrays import Floats, Floats32, Integers
from gridenv.errors import InputError
from gridenv.simulation.action_map import checked_actions
from gridenv.simulation.calibration import Calibration
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.dynamics import Dynamics
from gridenv.simulation.episodes import Episodes
from gridenv.simulation.pricing import Part, Pricing
from gridenv.simulation.recording import Recording
from gridenv.simulation.step import OUTCOME, Responses
from gridenv.simulation.variants.day_ahead import DayAheadPricing
from gridenv.simulation.variants.guided import GuidedPricing
from gridenv.simulation.variants.own_utility_dynamics import OwnUtilityDynamics
from gridenv.simulation.variants.shaping import Credit, RewardTerm

_IDLE_ACTION = (-1.0, 0.0)  # guided. It stores nothing, so its rewards depend little on its past


class Simulator(Part):
    """Plays a batch of episodes. It knows nothing of seeds or of any library's API.

    Attributes:
        reward_terms: Each changes the reward in turn. With none, it is the plain reward.
    """

    def __init__(self, pricing: Pricing, reward_terms: Sequence[RewardTerm] = ()) -> None:
        self.dynamics, self.pricing, self.reward_terms = pricing.dynamics, pricing, reward_terms
        config = self.dynamics.config
        self._is_kernel_alone = not (config.guided or config.day_ahead or reward_terms)

    @classmethod
    def of(cls, config: EnvConfig, calibration: Calibration, size: int) -> Self:
        """The config must have been checked, and have a `shortage_penalty`."""
        dynamics = (Dynamics if config.utility is None else OwnUtilityDynamics)(
            config, calibration, size
        )
        if config.day_ahead:
            return cls(DayAheadPricing(dynamics))
        if not config.guided:
            return cls(Pricing(dynamics))
        pricing = GuidedPricing(dynamics)
        if not config.shaped:
            return cls(pricing)
        idle_config = EnvConfig(lookahead=2, shortage_penalty=0, guided=True)
        idle = GuidedPricing(Dynamics(idle_config, calibration, size))
        luck = LessFixedPlay(cls(idle, [Credit(idle)]), _IDLE_ACTION)
        return cls(pricing, [Credit(pricing), luck])

    def copy(self, rows: slice = slice(None), **changes: Any) -> Self:
        """These rows' episodes at the step they have reached, with the plain reward."""
        return type(self)(self.pricing.copy_to(self.dynamics.copy(rows, **changes), rows))

    def checked(self, actions: Any, rows: int | None = None) -> Floats:
        """A user's action, or that many rows of them, as the rows that `step` takes."""
        size = self.pricing.action_size
        shape = (size,) if rows is None else (rows, size)
        return checked_actions(actions, shape, self.pricing.action_entries)

    def begin(self, episodes: Episodes, rows: Integers | None = None) -> Floats32:
        """Start these episodes in all rows, or in `rows`. Only those rows' observations count."""
        observations = self.pricing.observe_start(self.dynamics.begin(episodes, rows), rows)
        for term in self.reward_terms:
            term.begin(self.dynamics, episodes, rows, observations)
        return observations

    def step(self, actions: Floats, recording: Recording | None = None) -> tuple[Floats, Floats32]:
        """Outcomes [size, Outcome fields] and observations. Finished episodes give zeros.

        Where an action prices several steps, the outcomes are their sums, with their mean price.
        """
        for term in self.reward_terms:
            term.prepare(self.dynamics)
        played = []
        for posted in self.pricing.posted(actions):
            outcomes, observations = self.dynamics.step(posted)
            played.append(outcomes)
            for term in self.reward_terms:
                term.note(posted)
            if recording is not None:
                recording.add(self.dynamics, posted, outcomes)
        if len(played) > 1:
            outcomes = np.sum(played, axis=0)
            outcomes[:, OUTCOME.price] /= len(played)
        observations = self.pricing.observe(observations)
        for term in self.reward_terms:
            rewards = outcomes[:, OUTCOME.reward]
            rewards[:] = term.apply(rewards, observations)
        return outcomes, observations

    def step_one(self, action: Any, recording: Recording | None) -> tuple[list[float], Floats32]:
        """`step` for a user's action, in a simulator of one row."""
        lone_step = self.dynamics.lone_step if self._is_kernel_alone and recording is None else None
        if lone_step and (taken := lone_step.take(action)):
            return taken
        outcomes, observations = self.step(self.checked(action), recording)
        return outcomes[0].tolist(), observations[0]

    def preview(self, actions: Floats) -> tuple[Floats, Responses]:
        """The outcomes, with the plain reward, and the homes' responses. It changes nothing."""
        if self.pricing.steps > 1:
            raise InputError("A day ahead there is no preview. Step a copy.deepcopy of the env.")
        return self.dynamics.preview(next(self.pricing.posted(actions)))


class LessFixedPlay(RewardTerm):
    """Takes out an episode's luck: its reward in `simulator`, under a fixed action."""

    def __init__(self, simulator: Simulator, action: Sequence[float], steps: int = 1) -> None:
        self._simulator, self._steps = simulator, steps
        self._actions = np.tile(action, (simulator.dynamics.size, 1))

    def begin(
        self, dynamics: Dynamics, episodes: Episodes, rows: Integers | None, observations: Floats32
    ) -> None:
        self._simulator.dynamics.progress.places[:] = dynamics.progress.places
        self._simulator.begin(episodes, rows)

    def prepare(self, dynamics: Dynamics) -> None:
        # A step limit ends both plays of an episode.
        self._simulator.dynamics.progress.clocks[:] = dynamics.progress.clocks

    def apply(self, rewards: Floats, observations: Floats32) -> Floats:
        for _ in range(self._steps):
            rewards = rewards - self._simulator.step(self._actions)[0][:, OUTCOME.reward]
        return rewards
