"""A season's two learners. After every update, each yields its steps and a way to its agent."""

import itertools
import math
from collections.abc import Callable, Generator

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecNormalize

from gridenv.arrays import Floats32
from gridenv.envs.sb3 import PricingVecEnv, Step
from gridenv.envs.season_batch import SeasonBatch
from gridenv.policies.agent import Agent, SharedAgent, Sharing
from gridenv.policies.observation_range import Extremes
from gridenv.policies.step_inputs import step_inputs
from gridenv.rl.models import log_to, set_noise, to_agent
from gridenv.rl.ppo import SharedEpisodePPO
from gridenv.rl.season_settings import TWINS, SeasonSettings
from gridenv.rl.settings import Settings
from gridenv.rl.training_env import DivergedError
from gridenv.scenarios.scenario import Scenario
from gridenv.season.slopes import reward_slopes
from gridenv.simulation.step import OUTCOME
from gridenv.simulation.variants.shaping import LessTwins

Updates = Generator[tuple[int, Callable[[], Agent]], None, None]

_WINDOW = 2  # steps on either side
_INPUT_GAIN = 3.0  # since most inputs vary by far less than 1


def _seeds(settings: SeasonSettings, twins: int = 1) -> list[int]:
    """Each run has 2**20 of its own, so runs share no street."""
    return [(settings.seed << 20) + row // twins for row in range(settings.envs)]


def learn_shared(scenario: Scenario, settings: SeasonSettings) -> Updates:
    """One small network for all of a day's steps. Adam climbs each day's `reward_slopes`.

    It counts the day's reward alone, so it never explores on purpose.
    """
    batch = SeasonBatch(scenario, settings.envs, settings.env_config())
    seasons, steps = batch.seasons, scenario.n_steps
    batch.seed(_seeds(settings))
    observations, extremes = batch.reset(), Extremes(batch.size, len(batch.observation_names))
    centre = step_inputs(observations, steps, _WINDOW)[0].mean(axis=(0, 1))
    layers = _new_layers([len(centre), *[settings.width] * settings.depth, 2], settings.seed)
    network = torch.nn.Sequential(
        *[one for layer in layers for one in (layer, torch.nn.SiLU())][:-1]
    )
    optimiser = torch.optim.Adam(network.parameters(), betas=(0.9, 0.99), fused=True)

    def agent() -> Agent:
        weights = [layer.weight.detach().numpy().T.copy() for layer in layers]
        biases = [layer.bias.detach().numpy().copy() for layer in layers]
        weights[0] *= _INPUT_GAIN
        biases[0] -= centre @ weights[0]
        return SharedAgent(
            *(weights, biases, "learned", False, 0.0),
            sharing=Sharing(steps, _WINDOW, seasons.charge_map.bend),
            config=settings.env_config(),
            observation_names=batch.observation_names,
            observation_range=extremes.range(),
        )

    reference, updates = seasons.charge_map.reference, math.ceil(settings.steps / batch.size)
    for update in range(updates):
        extremes.record(observations)
        inputs, swings = step_inputs(observations, steps, _WINDOW)
        outputs = network(torch.from_numpy(_INPUT_GAIN * (inputs - centre)))
        charges = outputs[..., 0] + outputs[..., 1] * torch.from_numpy(swings)
        if not charges.isfinite().all():
            raise DivergedError
        actions = seasons.charge_map.actions(reference * charges.detach().numpy()).astype(float)
        days, prices = seasons.coming, seasons.prices_for(actions)
        played = days.play(prices, batch.config)
        slopes = reward_slopes(days, prices, batch.config, played)
        optimiser.zero_grad()
        scale = -reference / (scenario.calibration.turnover * batch.size)
        charges.backward(torch.from_numpy(scale * slopes).float())
        optimiser.param_groups[0]["lr"] = settings.learning_rate * (1 - update / updates)
        optimiser.step()
        seasons.end_day(prices, played)
        # The first seasons end on different days, so that each update sees all ages of a season.
        is_cut = (np.arange(batch.size) % settings.days == update) & (batch.size > 1)
        ended = np.flatnonzero(is_cut | (batch.clocks == batch.horizon))
        observations = batch.reset(ended) if len(ended) else seasons.next_days()
        yield (update + 1) * batch.size, agent


def _new_layers(sizes: list[int], seed: int) -> list[torch.nn.Linear]:
    """Their outputs start at zero, which posts the market price as it is."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        layers = [torch.nn.Linear(*pair) for pair in itertools.pairwise(sizes)]
    for values in layers[-1].parameters():
        values.data.zero_()
    return layers


class _TwinSeasons(PricingVecEnv):
    """Neighbouring envs play the same days, and each reward has their mean taken out."""

    rise_step, mixing = 0.0, None  # as `to_agent` asks

    def __init__(self, scenario: Scenario, settings: SeasonSettings) -> None:
        options = {"households": settings.households, "days": settings.days}
        super().__init__(scenario, settings.envs, full_info=False, **options)
        self.observation_names = self.batch.observation_names
        self.extremes = Extremes(settings.envs, len(self.observation_names))
        self._twin_seeds = _seeds(settings, TWINS)

    def reset(self) -> Floats32:
        self.batch.seed(self._twin_seeds)
        return self.batch.reset()

    def step_async(self, actions: np.ndarray) -> None:
        if not np.isfinite(actions).all():
            raise DivergedError
        super().step_async(actions)

    def step_wait(self) -> Step:
        outcomes, observations = self.batch.stepper.step(self._actions)
        if done := self.batch.clocks[0] == self.batch.horizon:
            observations = self.batch.reset()
        self.extremes.record(observations)
        scaled = outcomes[:, OUTCOME.reward] / self.scenario.calibration.turnover
        rewards = LessTwins(TWINS).apply(scaled, observations).astype(np.float32)
        return observations, rewards, np.full(self.num_envs, done), [{}] * self.num_envs


def learn_ppo(scenario: Scenario, settings: SeasonSettings) -> Updates:
    """Stable-Baselines3's PPO with a plain network. It too counts each day's reward alone."""
    twins = _TwinSeasons(scenario, settings)
    env = VecNormalize(twins, norm_reward=False, clip_obs=math.inf, epsilon=1e-2)
    progress, noise = 0.0, Settings(first_noise=0.06, last_noise=0.02)
    model = SharedEpisodePPO(
        "MlpPolicy",
        env,
        envs_per_episode=TWINS,
        equalise=False,
        learning_rate=lambda _: settings.learning_rate * (1 - progress),
        n_steps=settings.days,
        batch_size=settings.days * settings.envs // math.gcd(settings.envs, 8),
        n_epochs=4,
        gamma=0.0,
        policy_kwargs={
            "net_arch": [settings.width] * settings.depth,
            "activation_fn": torch.nn.SiLU,
        },
        seed=settings.seed,
        device="cpu",
    )
    log_to(model, None)
    while (progress := model.num_timesteps / settings.steps) < 1:
        set_noise(model, noise, progress)
        model.learn(1, reset_num_timesteps=False)
        yield model.num_timesteps, lambda: to_agent(model, settings)
