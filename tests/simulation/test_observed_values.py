"""The observation's entries, worked out from their definitions in docs/env-reference.md."""

import numpy as np
import pytest

from gridenv import LogUtility, Problem, RandomScenario
from gridenv.scenarios.processes import Noisy
from tests.playing import make

STEPS = 15
WINDOWS = {"now": (0, 0), "next": (1, 1), "2_to_4": (2, 4), "5_to_12": (5, 12), "rest": (1, STEPS)}
PRICES = 0.3 + 0.2 * np.sin(np.arange(STEPS))
SUPPLY = 5.0 + np.arange(STEPS)


def seen_by_step(env):
    """Each step's entries by name, under the reference price."""
    observations = [env.reset(seed=0)[0]]
    for _ in range(env.unwrapped.problem.n_steps - 1):
        observations.append(env.step([0, 0])[0])
    return [dict(zip(env.unwrapped.observation_names, one, strict=True)) for one in observations]


def window_means(values, step):
    """For each window that begins within the horizon."""
    parts = {
        name: values[step + first : step + last + 1] for name, (first, last) in WINDOWS.items()
    }
    return {name: part.mean() for name, part in parts.items() if len(part)}


def posted_price(env, entry):
    return env.unwrapped.prices_for([entry, 0])[0]


@pytest.mark.parametrize(
    "fields",
    [{"spot_price": PRICES}, {"unit_cost": PRICES}, {"spot_price": PRICES, "unit_cost": 0.05}],
)
def test_market_prices_are_the_actions_that_post_them(fields):
    env = make(Problem(SUPPLY, [9, 20], **fields))
    for step, seen in enumerate(seen_by_step(env)):
        for window, mean in window_means(PRICES, step).items():
            assert posted_price(env, seen[f"market_price_{window}"]) == pytest.approx(mean, 1e-5)


def test_without_a_market_its_entries_are_zero():
    for seen in seen_by_step(make(Problem(SUPPLY, [9, 20]))):
        assert [seen[f"market_price_{window}"] for window in WINDOWS] == [0] * 5


def test_an_unforeseeable_price_is_forecast_by_its_mean():
    env = make(RandomScenario(homes=1, steps=STEPS, supply=0, demand=9, spot_price=Noisy(0.4, 0.2)))
    steps = seen_by_step(env)
    now = [posted_price(env, seen["market_price_now"]) for seen in steps]
    foreseen = [posted_price(env, seen["market_price_next"]) for seen in steps[:-1]]
    assert now == pytest.approx(env.unwrapped.problem.spot_price, rel=1e-5)
    assert np.std(now) > 0.04
    assert foreseen == pytest.approx([0.4] * (STEPS - 1), abs=0.02)


def test_demand_is_use_at_the_reference_price_less_rooftop_solar():
    weights = np.outer([1, 3], 1 + PRICES)
    roofs = np.outer([0, 2], np.arange(STEPS) % 4)
    env = make(Problem(SUPPLY, max_use=[50, 6], utility=LogUtility(weights), rooftop_solar=roofs))
    use = np.clip(weights / posted_price(env, 0) - 1, 0, [[50], [6]])
    typical_use = float(f"{use.mean():.2g}")
    for step, seen in enumerate(seen_by_step(env)):
        for signal, total in (("demand", (use - roofs).sum(axis=0)), ("supply", SUPPLY)):
            means = window_means(total / (2 * typical_use), step)
            for window in WINDOWS:
                assert seen[f"{signal}_{window}"] == pytest.approx(means.get(window, 0), abs=1e-6)


def totals(problem, seen):
    """The entries as energy over all homes. The known supply gives their unit."""
    return {name: value * problem.supply[0] / seen["supply_now"] for name, value in seen.items()}


def test_charge_in_reach_counts_each_home_up_to_twice_its_size():
    utility = LogUtility(scale=[1, 1, 3])
    problem = Problem([9] * 4, 8, battery=10, initial_charge=[1.5, 5, 7], utility=utility)
    found = totals(problem, seen_by_step(make(problem))[0])
    assert (found["charge"], found["battery"]) == pytest.approx((13.5, 30), rel=1e-5)
    assert found["charge_in_reach"] == pytest.approx(1.5 + 2 + 6, rel=1e-5)


def test_paced_entries_count_each_share_up_to_a_multiple_of_the_home_size():
    # The first step has a quarter of each home's sizes, so the shares are 0.25, 0.75, 3 and 5.
    sizes = np.outer([1, 1, 2, 1], [1, 2, 1])
    problem = Problem([20] * 3, [1, 3, 12, 20], utility=LogUtility(sizes, sizes))
    env = make(problem)
    names = ("paced_to_half", "paced_to_one", "paced_to_two")
    first = totals(problem, seen_by_step(env)[0])
    by_hand = [0.25 + 0.5 + 1 + 0.5, 0.25 + 0.75 + 2 + 1, 0.25 + 0.75 + 3 + 2]
    assert [first[name] for name in names] == pytest.approx(by_hand, rel=1e-5)

    # Priced out of that step, they keep their budgets, and the second has two thirds of the rest.
    env.reset(seed=0)
    observation = env.step(env.unwrapped.action_for([1.2, 1.2]))[0]
    second = totals(problem, dict(zip(env.unwrapped.observation_names, observation, strict=True)))
    by_hand = [2 / 3 + 1 + 2 + 1, 2 / 3 + 2 + 4 + 2, 2 / 3 + 2 + 8 + 4]
    assert [second[name] for name in names] == pytest.approx(by_hand, rel=1e-5)
