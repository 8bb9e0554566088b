"""The env that agents train on. Shaping uses rewards and observations, never an oracle."""

import numpy as np
from scipy.fft import dct

from gridenv.arrays import Floats32
from gridenv.envs.batch import Batch
from gridenv.envs.sb3 import PricingVecEnv, Step
from gridenv.errors import InputError
from gridenv.policies.agent import to_env_action
from gridenv.policies.observation_range import Extremes
from gridenv.rl.honesty import BrokenPromises
from gridenv.rl.settings import Settings
from gridenv.scenarios.harder import HarderEpisodes
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.pricing import Pricing
from gridenv.simulation.simulator import LessFixedPlay, Simulator
from gridenv.simulation.variants.shaping import Credit, LessTwins, RewardTerm

_LEVEL_GAIN = 48


class DivergedError(InputError):
    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "Training diverged: the network's numbers are no longer finite. Start a new run "
            "with a lower learning_rate, or with first_noise and last_noise nearer their defaults."
        )


class TrainingEnv(PricingVecEnv):
    """Rewards are in units of a typical step's turnover, with two terms that move no optimum.

    One is a `Credit` for stored energy. The other takes out the episode's luck. PPO compares envs
    that share an episode; the others subtract what that episode gives under a constant action.
    The settings `honesty` and `harder` do change what is best.

    Attributes:
        episodes_played: By each env, to their end.
        episode_actions: Those of the episode under way. `reset` returns to the point that these
            two describe, which is how a run resumes.
        extremes: Of the observations that the agent has been given to act on.
    """

    def __init__(self, scenario: Scenario, settings: Settings) -> None:
        trained_on = HarderEpisodes(scenario, settings.harder) if settings.harder else scenario
        super().__init__(
            trained_on, settings.envs, full_info=False, **settings.env_config().chosen()
        )
        self._is_on_policy = settings.algorithm == "ppo"
        has_outlook = self.batch.dynamics.action_map.leads > 1
        is_plain_env = not (settings.guided or settings.day_ahead)
        has_rise = is_plain_env and (has_outlook or not settings.zonal)
        self.rise_step = _rise_step(scenario) if has_rise else 0.0
        self.observation_names = self.batch.observation_names
        self.mixing = None  # of a network's outputs into a day's action
        if settings.day_ahead and self._is_on_policy:
            self.mixing = _smooth_mixing(self.batch.simulator.pricing)
        self.extremes = Extremes(settings.envs, len(self.observation_names))
        self.episodes_played = 0
        self.episode_actions: list[Floats32] = []
        # Each run has 2**20 seeds of its own, so runs share no stream of episodes.
        self._episode_seeds = [
            (settings.seed << 20) + row // settings.envs_per_episode for row in range(settings.envs)
        ]
        self._simulators = [
            _simulator(self.batch, settings, kind) for kind in settings.household_kinds
        ]

    def reset(self) -> Floats32:
        self.batch.simulator = self._next_simulator()
        self.batch.seed(self._episode_seeds)
        for _ in range(self.episodes_played + 1):
            self._seen = self.batch.reset()
        self.extremes.record(self._seen)
        actions, self.episode_actions = self.episode_actions, []
        for action in actions:
            self.step(action)
        return self._seen

    def _next_simulator(self) -> Simulator:
        return self._simulators[self.episodes_played % len(self._simulators)]

    def step_async(self, actions: np.ndarray) -> None:
        if not np.isfinite(actions).all():
            raise DivergedError
        self.episode_actions.append(actions.copy())
        mixed = actions.copy() if self.mixing is None else actions @ self.mixing
        super().step_async(to_env_action(mixed, self._seen, self.rise_step))

    def step_wait(self) -> Step:
        self._seen, rewards, dones, infos = super().step_wait()
        if dones[0]:
            self.episodes_played += 1
            self.episode_actions = []
            if self._is_on_policy:  # only a replay buffer reads the last observations
                infos = [{}] * self.num_envs
            if len(self._simulators) > 1:
                episodes, self.batch.simulator = (
                    self.batch.dynamics.episodes,
                    self._next_simulator(),
                )
                self._seen = self.batch.simulator.begin(episodes)
        self.extremes.record(self._seen)
        return self._seen, rewards, dones, infos


def _simulator(like: Batch, settings: Settings, households: str) -> Simulator:
    calibration, twins = like.scenario.calibration, settings.envs_per_episode
    config = like.config.replace(households=households, shaped=settings.guided and twins == 1)
    simulator = Simulator.of(config, calibration, like.size)
    pricing, luck = simulator.pricing, list[RewardTerm]()
    promises = [BrokenPromises(simulator.dynamics, settings.honesty)] if settings.honesty else []
    if config.shaped:
        return Simulator(pricing, [*simulator.reward_terms, *promises])
    if twins > 1:
        # This moves no comparison. Float32 would lose them all in a steep utility's constant.
        luck = [LessTwins(twins)]
    elif settings.algorithm != "ppo":
        constant = EnvConfig(households=settings.households, lookahead=0, shortage_penalty=0)
        luck = [LessFixedPlay(Simulator.of(constant, calibration, like.size), [0.0], pricing.steps)]
    terms = [Credit(pricing), *luck] if config.guided else [*luck, Credit(pricing)]
    return Simulator(pricing, [*terms, *promises])


def _smooth_mixing(days: Pricing) -> Floats32:
    """Amplifies the slow swings of a day's prices, and its level most.

    Cars answer the smallest difference between two hours, so noise on each price must be slight.
    The level and the broad shape matter far less for each unit, and such noise would not show them.
    """
    waves = dct(np.eye(days.steps), norm="ortho", axis=0)
    gains = np.maximum(_LEVEL_GAIN / (1 + np.arange(days.steps)), 1)
    zones = np.eye(days.action_size // days.steps)
    return np.kron(zones, waves.T * gains @ waves).astype(np.float32)


def _rise_step(scenario: Scenario) -> float:
    """The change of a₁ that stores three steps' use, and pays for the losses of doing so."""
    prices = scenario.calibration.prices
    problem = scenario.draw()
    if problem.devices and not problem.battery.any():  # then a rise holds no level
        return 0.0
    loss = np.mean(1 / (problem.charge_efficiency * problem.discharge_efficiency)) - 1
    rise = 3 * scenario.calibration.energy * problem.storage_cost + 2 * loss * prices.reference
    return float(np.clip(rise / prices.slope_next, 0.05, 1))
