"""The env that agents train on. Shaping uses rewards and observations, never an oracle."""

import numpy as np
from scipy.fft import dct

from gridenv.arrays import Floats32
from gridenv.envs.batch import Batch
from gridenv.envs.days import Days
from gridenv.envs.sb3 import PricingVecEnv, Step
from gridenv.errors import InputError
from gridenv.policies.agent import to_env_action
from gridenv.policies.observation_range import Extremes
from gridenv.rl.settings import Settings
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.simulator import Simulator
from gridenv.simulation.step import OUTCOME
from gridenv.simulation.variants.shaped import CreditedSimulator, ShapedSimulator, stored_energy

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

    One is a potential: stored energy is worth the reference price until the episode ends. The other
    takes out the episode's luck. PPO compares envs that share an episode (`SharedEpisodePPO`); the
    others subtract the welfare of that episode under a constant action.

    Attributes:
        episodes_played: By each env, to their end.
        episode_actions: Those of the episode under way. `reset` returns to the point that these
            two describe, which is how a run resumes.
        extremes: Of the observations that the agent has been given to act on.
    """

    def __init__(self, scenario: Scenario, settings: Settings) -> None:
        super().__init__(scenario, settings.envs, full_info=False, **settings.env_options())
        calibration, self._envs_per_episode = scenario.calibration, settings.envs_per_episode
        self._is_on_policy = settings.algorithm == "ppo"
        has_outlook = self.batch.simulator.action_map.leads > 1
        is_plain_env = not (settings.guided or settings.day_ahead)
        has_rise = is_plain_env and (has_outlook or not settings.zonal)
        self.rise_step = _rise_step(scenario) if has_rise else 0.0
        self.days = Days(self.batch) if settings.day_ahead else None
        self.observation_names = (self.days or self.batch).observation_names
        if self.days:
            self.action_space = self.days.action_space
            self.observation_space = self.days.observation_space
        self.mixing = None  # of a network's outputs into a day's action
        if self.days and self._is_on_policy:
            self.mixing = _smooth_mixing(self.days)
        self._stored = stored_energy(calibration, self.observation_names)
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
        self._constant_action_batch = None
        if not (self._is_on_policy or settings.guided):
            self._constant_action_batch = Batch(
                scenario, settings.envs, lookahead=0, households=settings.households
            )

    def reset(self) -> Floats32:
        self.batch.simulator = self._simulators[self.episodes_played % len(self._simulators)]
        self._seen = self._observed(self._begin_episode(self.batch))
        self.extremes.record(self._seen)
        if self._constant_action_batch:
            self._begin_episode(self._constant_action_batch)
        actions = self.episode_actions
        self.episode_actions = []
        for action in actions:
            self.step(action)
        return self._seen

    def _observed(self, observations: Floats32) -> Floats32:
        return self.days.observe(observations) if self.days else observations

    def _begin_episode(self, batch: Batch) -> Floats32:
        batch.seed(self._episode_seeds)
        for _ in range(self.episodes_played):
            batch.reset()
        return batch.reset()

    def step_async(self, actions: np.ndarray) -> None:
        if not np.isfinite(actions).all():
            raise DivergedError
        self.episode_actions.append(actions.copy())
        if self.days:
            mixed = actions if self.mixing is None else actions @ self.mixing
            self._actions = mixed.astype(np.float64)
        else:
            super().step_async(to_env_action(actions.copy(), self._seen, self.rise_step))

    def _play_day(self, days: Days) -> Step:
        outcomes, observations = days.play(self._actions)
        rewards = outcomes[..., OUTCOME.reward].sum(axis=0)
        done = self.batch.simulator.now == self.scenario.n_steps
        infos = [{"terminal_observation": last} if done else {} for last in observations]
        if done:
            observations = days.observe(self.batch.reset())
        return observations, rewards, np.full(self.num_envs, done), infos

    def _begin_with_next_households(self) -> Floats32:
        episodes = self.batch.simulator.episodes
        self.batch.simulator = self._simulators[self.episodes_played % len(self._simulators)]
        return self._observed(self.batch.simulator.begin(episodes))

    def _step_in_full_precision(self) -> Step:
        observations, rewards, dones, infos = (
            self._play_day(self.days) if self.days else super()._step_in_full_precision()
        )
        if self._constant_action_batch:
            constant = self._constant_action_batch.simulator
            for _ in range(self.days.length if self.days else 1):
                rewards -= constant.step(np.zeros((self.num_envs, 1)))[0][:, OUTCOME.welfare]
            if dones[0]:
                self._constant_action_batch.reset()
        if self._envs_per_episode > 1:
            # This moves no comparison. Float32 would lose them all in a steep utility's constant.
            shared = rewards.reshape(-1, self._envs_per_episode)
            rewards = (shared - shared.mean(axis=1, keepdims=True)).ravel()
        if dones[0]:
            self.episodes_played += 1
            self.episode_actions = []
            if self._is_on_policy:  # only a replay buffer reads the last observations
                infos = [{}] * self.num_envs
            if len(self._simulators) > 1:
                observations = self._begin_with_next_households()
        self.extremes.record(observations)
        if self.guided:  # its rewards are shaped already
            return observations, rewards, dones, infos
        potential = (observations @ self._stored) * ~dones - self._seen @ self._stored
        self._seen = observations
        return observations, rewards / self.scenario.calibration.turnover + potential, dones, infos


def _simulator(like: Batch, settings: Settings, households: str) -> Simulator:
    kind = Simulator
    if settings.guided:  # twins take out the luck themselves, at less cost
        kind = CreditedSimulator if settings.envs_per_episode > 1 else ShapedSimulator
    options = like.simulator.options._replace(households=households)
    return kind(like.scenario.calibration, like.size, options, like.simulator.shortage_penalty)


def _smooth_mixing(days: Days) -> Floats32:
    """Amplifies the slow swings of a day's prices, and its level most.

    Cars answer the smallest difference between two hours, so noise on each price must be slight.
    The level and the broad shape matter far less for each unit, and such noise would not show them.
    """
    waves = dct(np.eye(days.length), norm="ortho", axis=0)
    gains = np.maximum(_LEVEL_GAIN / (1 + np.arange(days.length)), 1)
    zones = np.eye(days.action_size // days.length)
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
