"""How a pin's values are worked out. Each function returns arrays by name, steps first."""

import gymnasium as gym
import numpy as np

import gridenv
from gridenv.envs.parallel import parallel_env
from gridenv.envs.sb3 import PricingVecEnv
from gridenv.envs.wrappers import DiscretePrices
from gridenv.rl.settings import Settings
from gridenv.rl.training_env import TrainingEnv
from tests.pins.scenarios import scenario
from tests.playing import episode

INFO = ("welfare", "price", "load", "curtailed", "revenue", "cost", "supply")
RESPONSE = ("consumption", "storage", "purchase")
_HOMES_KEPT = 4


def action_at(step, size):
    """Prices around the reference, with outlooks that rise and fall. Each fifth is negative."""
    action = 0.6 * np.sin(1.3 * step + 2.0 * np.arange(size))
    action[0] = -0.9 if step % 5 == 3 else 0.4 * action[0]
    return action.astype(np.float32)


def by_name(steps):
    return {name: np.array([step[name] for step in steps]) for name in steps[0]}


def trajectory(name, folder, *, posts_zero=False, **options):
    if name.startswith("gridenv/"):
        env = gym.make(name, **options)
    else:
        env = gym.make("gridenv/Pricing-v0", scenario=scenario(name, folder), **options)
    observations = [env.reset(seed=11)[0]]
    steps = []
    ended = False
    while not ended:
        action = action_at(len(steps), env.action_space.shape[0])
        if posts_zero and len(steps) % 2 == 0:
            action = env.unwrapped.action_for([0, 0.1])
        tariff = env.unwrapped.prices_for(action)
        observation, reward, ended, _, info = env.step(action)
        response = env.unwrapped.last_response
        observations.append(observation)
        steps.append(
            {"tariff": tariff, "reward": reward}
            | {key: info[key] for key in INFO}
            | {key: response[key][-_HOMES_KEPT:] for key in RESPONSE}
        )
    return by_name(steps) | {"observation": np.array(observations)}


def totals_trajectory(name, folder, **options):
    """With no home's own values, for data that is not ours to copy."""
    played = trajectory(name, folder, **options)
    return {key: values for key, values in played.items() if key not in RESPONSE}


def checksums(env_ids, households, folder):
    """Weighted sums of each id's rewards, observations and levels, under a wave of actions."""
    sums = {}
    for name in env_ids:
        lookahead = 1 if households == "reactive" else 3
        env = gym.make(f"gridenv/{name}", households=households, lookahead=lookahead)
        size = env.action_space.shape[0]
        played = episode(env, lambda t, _: 0.5 * np.sin(t + 2.0 * np.arange(size)), seed=11)
        for key in ("rewards", "observations", "storage"):
            values = getattr(played, key).ravel()
            sums[f"{name} {key}"] = values @ (2 + np.cos(np.arange(len(values))))
    return sums


def discrete_trajectory(name, folder, **menu):
    env = DiscretePrices(gym.make("gridenv/Pricing-v0", scenario=scenario(name, folder)), **menu)
    played = episode(env, lambda t, _: 7 * t % env.action_space.n, seed=11)
    return {"tariffs": env.tariffs, "reward": played.rewards, "observation": played.observations}


def day_ahead_trajectory(name, folder, **options):
    env = gym.make("gridenv/DayAhead-v0", scenario=scenario(name, folder), **options)
    days = [{"observation": env.reset(seed=11)[0], "reward": 0.0} | dict.fromkeys(INFO, 0.0)]
    ended = False
    while not ended:
        action = 0.2 * action_at(len(days) - 1, env.action_space.shape[0])
        observation, reward, ended, _, info = env.step(action)
        days.append({"observation": observation, "reward": reward} | {k: info[k] for k in INFO})
    return by_name(days)


def season_trajectory(name, folder, env_id="gridenv/Season-v0", **options):
    env = gym.make(env_id, scenario=scenario(name, folder), **options)
    observation, info = env.reset(seed=11)
    days, ended = [{"observation": observation, "reward": 0.0} | info], False
    while not ended:
        action = 0.3 * action_at(len(days), env.action_space.shape[0])
        observation, reward, ended, _, info = env.step(action)
        days.append({"observation": observation, "reward": reward} | info)
    return by_name(days)


def _actions_at(step, envs, space):
    return np.array([action_at(step + row, space.shape[0]) for row in range(envs)])


def batched_trajectory(name, folder, **options):
    """Three envs, through the end of one episode and into the next."""
    envs = gym.make_vec("gridenv/Pricing-v0", 3, scenario=scenario(name, folder), **options)
    envs.reset(seed=5)
    steps = []
    for step in range(18):
        observation, reward, ended, _, _ = envs.step(_actions_at(step, 3, envs.single_action_space))
        steps.append({"observation": observation, "reward": reward, "terminated": ended})
    return by_name(steps)


def _sb3_steps(envs, count, size=1.0):
    envs.reset()
    steps = []
    for step in range(count):
        actions = size * _actions_at(step, envs.num_envs, envs.action_space)
        observation, reward, ended, _ = envs.step(actions)
        steps.append({"observation": observation, "reward": reward, "terminated": ended})
    return by_name(steps)


def sb3_trajectory(name, folder, **options):
    envs = PricingVecEnv(scenario(name, folder), 2, **options)
    envs.seed(5)
    return _sb3_steps(envs, 18)


def training_rewards(name, folder, **settings):
    """What a learner is paid, through two episodes. It alone has no public interface."""
    found = gridenv.load_scenario(scenario(name, folder))
    chosen = Settings(**{"envs": 4, "seed": 3} | settings)
    size = 0.02 if chosen.day_ahead else 0.5  # a day's outputs are amplified
    played = _sb3_steps(TrainingEnv(found, chosen), 2 * chosen.episode_steps(found), size)
    return {key: played[key] for key in ("reward", "terminated")}


def parallel_trajectory(name, folder, **options):
    env = parallel_env(scenario(name, folder), **options)
    env.reset(seed=11)
    homes = env.possible_agents[1:]
    rounds = []
    while env.agents:
        step = len(rounds) // 2
        actions = {"provider": action_at(step, env.action_space("provider").shape[0])}
        for number, home in enumerate(homes):
            actions[home] = np.sin([step + number, 2 * step - number]).astype(np.float32)
        observations, rewards, _, _, infos = env.step(actions)
        values = {
            "provider observation": observations["provider"],
            "home observation": [observations[home] for home in homes],
            "reward": [rewards[agent] for agent in env.possible_agents],
        }
        for key in (*RESPONSE, "bill"):
            values[key] = [infos[home].get(key, 0.0) for home in homes]
        rounds.append(values)
    return by_name(rounds)


def creatures_of_habit(situation):
    """It reads every field, and at times asks for more than is feasible."""
    even = np.minimum(situation.budget, 20) / len(situation.prices)
    use = even * (1.5 - np.tanh(situation.prices[0])) + 0.1 * situation.problem.battery
    return use, situation.charge + 2 * np.cos(situation.step) + situation.prices[-1]


def steady_homes(situation):
    """It reads only what a street's homes have too, whose prices may differ."""
    return 0.5 + 0.1 * np.cos(situation.step), 0.5 * situation.charge + 1


def root_value(use, step):
    return (1 + step % 3) * np.sqrt(use + 0.01)


def root_marginal(use, step):
    return (1 + step % 3) * 0.5 / np.sqrt(use + 0.01)


def _problem(name, folder):
    return gridenv.load_scenario(scenario(name, folder)).draw(1, "test")


def greedy_allocation(name, folder):
    found = gridenv.greedy(_problem(name, folder))
    return {key: np.transpose(getattr(found, key)) for key in ("welfare", "prices", *RESPONSE)}


def optimal_welfare(names, folder):
    return {name: gridenv.solve(_problem(name, folder)).welfare for name in names}


def optimal_allocation(name, folder):
    """Only use and storage: prices and purchases need not be unique."""
    found = gridenv.solve(_problem(name, folder))
    return {"consumption": found.consumption.T, "storage": found.storage.T}


def rising_prices(observation):
    return [0.3 * observation[0] - 0.1, 0.4 - observation[0]]


def scores(name, baselines, keys, folder):
    found = gridenv.evaluate(scenario(name, folder), rising_prices, baselines=baselines, episodes=3)
    policies = ["agent", "greedy", *baselines]
    return {f"{policy} {key}": found.policies[policy][key] for policy in policies for key in keys}


def baseline_scores(name, baselines, keys, folder, **options):
    found = gridenv.evaluate(scenario(name, folder), baselines=baselines, episodes=2, **options)
    return {f"{policy} {key}": found.policies[policy][key] for policy in baselines for key in keys}
