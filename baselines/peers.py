"""Times gridenv and its peer on the same work, in turns, so that both meet the same machine."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import gymnasium as gym
import numpy as np

import gridenv
from baselines.cvxpy_model import program
from baselines.timers import batch_stepping, for_each, in_turns, repeated, stepping
from gridenv.scenarios.builtin import solar_day
from gridenv.scenarios.processes import Noisy, Solar, SpotPrice, home_sizes
from gridenv.scenarios.scenario import Scenario


def single_env() -> tuple[float, float]:
    envs = gym.make("gridenv/SolarDay-v0"), gym.make("Pendulum-v1")
    return in_turns(*(stepping(env, 24_000) for env in envs))  # type: ignore[arg-type]


def batched_envs(scenario: Scenario, days: int) -> tuple[float, float]:
    ours = batch_stepping(gym.make_vec("gridenv/Pricing-v0", 1024, scenario=scenario), days)
    # A shared machine may lend its second core elsewhere for seconds, so this spans many.
    return in_turns(ours, stepping(gym.make("Pendulum-v1"), 12_000), rounds=100)


def seasons(count: int = 1024) -> tuple[float, float]:
    """A day of `unknown-street`. The call that only resets counts as no day."""
    envs = gym.make_vec("gridenv/Season-v0", count)
    envs.reset(seed=0)
    actions = np.random.default_rng(0).uniform(-0.1, 0.3, (29, count, 24)).astype(np.float32)
    season = repeated(lambda: [envs.step(action)[1] for action in actions], 1)
    return in_turns(lambda: season() / (28 * count), stepping(gym.make("Pendulum-v1"), 24_000))


def street() -> Scenario:
    """40 homes behind four feeders, each with a car, a heat pump, a battery and a roof."""
    homes, sizes = range(40), 0.45 * np.resize(home_sizes(20), 40)
    car = gridenv.ElectricVehicle(
        homes, Noisy(7, 0.3), Noisy(20, 0.05), Noisy(11, 0.8), max_discharge_power=3.6, reserve=5
    )
    return gridenv.RandomScenario(
        homes=40,
        steps=24,
        start_hour=12,
        supply=0,
        spot_price=SpotPrice(0.15, variation=0.2, spike_rate=0),
        export_price=Noisy(0.05, variation=0),
        utility=gridenv.QuadraticUtility.calibrated(sizes, 0.15, 0.05),
        max_use=2 * sizes,
        battery=5,
        storage_cost=0.001,
        charge_efficiency=0.95,
        discharge_efficiency=0.95,
        rooftop_solar=3,
        sunshine=Solar(1),
        max_export=3,
        devices=[car, gridenv.HeatPump(homes, outdoor=Noisy(5, 0.4, 0.95), cop=3)],
        feeders=[gridenv.Feeder(homes, 90), *(gridenv.Feeder(homes[k::3], 35) for k in range(3))],
    )


def solving(scenario: Scenario, factoriser: str = "auto") -> tuple[float, float]:
    """`solve` as a user calls it, beside Clarabel's own solve time at its default tolerance."""
    problems = [scenario.draw(seed) for seed in range(10 if scenario.n_homes < 100 else 2)]
    models = [program(problem) for problem in problems]

    def clarabel() -> float:
        for model in models:
            model.solve(cp.CLARABEL, warm_start=False, direct_solve_method=factoriser)
        return statistics.fmean(model.solver_stats.solve_time for model in models)

    return in_turns(for_each(gridenv.solve, problems, 5), clarabel, rounds=3)


def planning() -> tuple[float, float]:
    """A first step, with all 24 to plan, beside one parametrised problem for each home."""
    env: Any = gym.make("gridenv/SolarDay-v0", households="planning", lookahead="full").unwrapped
    env.reset(seed=0)
    problem, tariff = env.problem, gridenv.solve(env.problem).prices
    action = env.action_for(tariff)
    prices, charge, budget = cp.Parameter(24), cp.Parameter(), cp.Parameter()
    models = []
    for i in range(problem.n_homes):
        x, y = cp.Variable(24, nonneg=True), cp.Variable(24, nonneg=True)
        z = x + cp.diff(cp.hstack([charge, y]))
        bought = cp.Variable(24, nonneg=True)
        utility = problem.utility.weight[i] @ cp.log(1 + x / problem.utility.scale[i])
        surplus = utility - problem.storage_cost / 2 * cp.sum_squares(y) - prices @ bought
        limits = [
            bought == z,
            y <= problem.battery[i],
            x <= problem.max_use[i],
            cp.sum(x) <= budget,
        ]
        models.append(cp.Problem(cp.Maximize(surplus), limits))

    def theirs() -> None:
        for model, demand in zip(models, problem.demand, strict=True):
            prices.value, charge.value, budget.value = tariff, 0.0, demand
            model.solve(cp.CLARABEL)

    return in_turns(repeated(lambda: env.preview(action), 100), repeated(theirs, 2))


def day_ahead() -> tuple[float, float]:
    """A day of `ev-street` under a random tariff, with its reset."""
    env = gym.make("gridenv/DayAhead-v0", scenario="ev-street", households="planning")
    return in_turns(stepping(env, 200), stepping(gym.make("Pendulum-v1"), 12_000))


def share_of_training(steps: int = 150_000) -> float:
    """The share of PPO's wall time on solar-day spent in the env, its shaping and its resets."""
    from gridenv.rl.models import build_model, set_noise
    from gridenv.rl.settings import Settings
    from gridenv.rl.training import lean_torch

    settings, spent = Settings(steps=steps), []
    with lean_torch():
        model: Any = build_model(solar_day(), settings, None)
        set_noise(model, settings, 0.0)
        env = model.env.venv

        def timed(method: Callable[..., Any]) -> Callable[..., Any]:
            def call(*arguments: Any) -> Any:
                start = time.perf_counter()
                result = method(*arguments)
                spent.append(time.perf_counter() - start)
                return result

            return call

        env.step_async, env.step_wait = timed(env.step_async), timed(env.step_wait)
        total = repeated(lambda: model.learn(steps), 1)()
    return sum(spent) / total
