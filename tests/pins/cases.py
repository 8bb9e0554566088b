"""What is pinned. Each case works its values out through the public interface alone."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import gymnasium as gym
import numpy as np

import gridenv
from gridenv.envs.parallel import parallel_env
from tests.pins.scenarios import DIFFERENCES, NAMES, scenario

FOLDER = Path(__file__).parents[1] / "stored" / "pins"

# Shares of a series' largest value.
CLOSED_FORM = 1e-8
OPTIMAL_WELFARE = 1e-6
CLEARED = 1e-3  # a search for the price stops at its own precision
SOLVED = 5e-4  # an allocation is only as good as the square root of the solver's gap

INFO = ("welfare", "price", "load", "curtailed", "revenue", "cost", "supply")
RESPONSE = ("consumption", "storage", "purchase")
METRICS = (
    *("returns", "curtailments", "bills", "revenue", "cost", "peak_load", "load_factor"),
    *("ramping", "unused_supply", "price_volatility", "surplus_gini"),
)
GAPS = ("return", "gap", "gap_iqm", "absolute_gap", "gap_closed")
_HOMES_KEPT = 4


class Case(NamedTuple):
    values: Callable[[Path], dict]  # given a scratch folder; arrays by name, steps first
    tolerance: float = CLOSED_FORM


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


def day_ahead_trajectory(folder):
    env = gym.make("gridenv/DayAhead-v0", scenario="ev-street-week", households="reactive")
    days = [{"observation": env.reset(seed=11)[0], "reward": 0.0}]
    for day in range(7):
        observation, reward, *_ = env.step(0.2 * action_at(day, env.action_space.shape[0]))
        days.append({"observation": observation, "reward": reward})
    return by_name(days)


def batched_trajectory(name, folder):
    """Three envs, through the end of one episode and into the next."""
    envs = gym.make_vec("gridenv/Pricing-v0", 3, scenario=scenario(name, folder), lookahead=2)
    envs.reset(seed=5)
    steps = []
    for step in range(18):
        actions = np.array([action_at(step + row, 3) for row in range(3)])
        observation, reward, ended, _, _ = envs.step(actions)
        steps.append({"observation": observation, "reward": reward, "terminated": ended})
    return by_name(steps)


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


def _trajectory_cases():
    cases = {}

    def add(label, name, tolerance=CLOSED_FORM, **options):
        cases[label] = Case(partial(trajectory, name, **options), tolerance)

    for env_id in gym.registry:
        if env_id == "gridenv/DayAhead-v0":
            cases["id-DayAhead-v0"] = Case(day_ahead_trajectory)
        elif env_id.startswith("gridenv/") and "Simbench" not in env_id:  # its data is not ours
            tolerance = CLEARED if env_id == "gridenv/Guided-v0" else CLOSED_FORM
            add(env_id.replace("gridenv/", "id-"), env_id, tolerance, lookahead=2)
    for name in ("random", "random-market"):
        add(f"{name}.guided", name, CLEARED, guided=True, shaped=True, lookahead=3)
    for name in NAMES:
        add(f"{name}.reactive", name, lookahead=2)
    for name in ("plain", "capped", "random", "data"):
        for lookahead in (0, 1, "full"):
            add(f"{name}.lookahead-{lookahead}", name, lookahead=lookahead)
        add(f"{name}.households-observed", name, observation="households", split="test")
        add(f"{name}.myopic", name, households="myopic")
        add(f"{name}.function", name, households=creatures_of_habit, lookahead=2)
    for name in ("plain", "losses", "roofs", "quadratic", "capped", "random", "data-market"):
        add(f"{name}.planning", name, SOLVED, households="planning", lookahead=3)
    add("capped-market.planning", "capped-market", SOLVED, households="planning", lookahead="full")
    for name in ("roofs", "capped"):
        add(f"{name}.price-of-zero", name, posts_zero=True)
    for name in ("plain", "capped"):
        add(f"{name}.own-utility", name, 1e-6, utility=(root_value, root_marginal), lookahead=2)
    add("data.stress", "data", split="stress", shortage_penalty=0.3)
    return cases


def _other_cases():
    cases = {"optimal-welfare": Case(partial(optimal_welfare, NAMES), OPTIMAL_WELFARE)}
    for name in ("random", "data"):
        cases[f"{name}.batched"] = Case(partial(batched_trajectory, name))
    cases["capped.parallel"] = Case(partial(parallel_trajectory, "capped", lookahead=2))
    cases["random.parallel"] = Case(
        partial(parallel_trajectory, "random", observation="households")
    )
    for name in [*DIFFERENCES, "random", "data"]:
        cases[f"{name}.greedy"] = Case(partial(greedy_allocation, name), 1e-7)
    for name in ("losses", "capped", "capped-market", "random"):
        cases[f"{name}.optimum"] = Case(partial(optimal_allocation, name), SOLVED)
    for name in ("capped", "random-market", "data"):
        cases[f"{name}.metrics"] = Case(partial(scores, name, ["clearing"], METRICS), 1e-6)
        cases[f"{name}.gaps"] = Case(partial(scores, name, [], GAPS), 1e-4)
    tariffs = ["flat", "time-of-use", "pass-through", "online-gradient"]
    cases["wind-spot.metrics"] = Case(partial(scores, "wind-spot", tariffs, METRICS), 1e-6)
    solving = ["mpc", "oracle-prices"]
    cases["solar-day.returns"] = Case(partial(scores, "solar-day", solving, ["returns"]), SOLVED)
    return cases


CASES = _trajectory_cases() | _other_cases()
