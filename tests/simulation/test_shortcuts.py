"""Where the step takes a shorter way for a common case, the result is that of the long way."""

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from gridenv.model.rationing import FEW_ZONES
from tests.playing import make


def street(feeders, energy, **cars):
    homes = len(energy)
    return gridenv.Problem(
        supply=np.zeros(6),
        spot_price=0.2,
        max_use=[2] * homes,
        utility=gridenv.QuadraticUtility(3, 4),
        devices=[gridenv.ElectricVehicle(range(homes), 0, 6, energy, **cars)],
        feeders=feeders,
    )


def first_step(problem, prices, **options):
    env = make(problem, lookahead=len(prices) - 1, **options).unwrapped
    env.reset(seed=0)
    action = env.action_for(prices)
    return env.preview(action), env.step(action)[0], env.observation_names


@pytest.mark.parametrize("later", [0.05, 0.19, 0.2, 0.23, 0.6])
def test_the_closed_form_for_two_prices_is_what_the_search_finds(later):
    problem = street([gridenv.Feeder(range(12), 30)], np.linspace(0.5, 38, 12))
    short, long = (first_step(problem, [0.2] + [later] * leads)[0] for leads in (1, 2))
    assert short["curtailed"] == pytest.approx(long["curtailed"], abs=1e-3)
    assert short["devices"][0].draw == pytest.approx(long["devices"][0].draw, abs=1e-3)


def test_rounding_gives_no_choice_to_a_car_that_needs_every_step():
    """In a shortage, such a choice would set how long it holds out against the home's own use."""
    energy = 6 * 7.2 * 0.9 * (1 + np.array([-3e-16, 0, 3e-16]))
    draws = first_step(street([gridenv.Feeder(range(3), 3)], energy), [0.2, 2])[0]["devices"][
        0
    ].draw
    assert draws == pytest.approx([1 - (3 - 0.9) / 4] * 3)  # use takes all that is worth over 0.9


def test_many_feeders_add_up_as_few_do():
    binding = [gridenv.Feeder(range(0, 16, 2), 9), gridenv.Feeder(range(16), 25)]
    idle = [gridenv.Feeder([home], 1e3) for home in range(FEW_ZONES)]
    (few, seen, names), (many, also_seen, _) = (
        first_step(street(feeders, np.linspace(2, 30, 16)), [0.1, 0.3])
        for feeders in (binding, binding + idle)
    )
    assert few["curtailed"] > 1
    assert many["purchase"] == pytest.approx(few["purchase"], abs=1e-12)
    assert also_seen[: len(names)] == pytest.approx(seen, abs=1e-6)


def test_a_field_that_varies_only_in_a_late_episode_is_not_taken_for_shared():
    def power(rng, length):
        return np.full(length, 3.0 if rng.random() < 0.05 else 7.0)

    cars = gridenv.ElectricVehicle([0, 1], 0, 3, energy=30, max_power=power)
    scenario = gridenv.RandomScenario(
        homes=2, steps=3, supply=0, spot_price=0.2, max_use=1e-9, devices=[cars]
    )
    envs = gym.make_vec("gridenv/Pricing-v0", 40, scenario=scenario)
    kinds = set()
    for seed in range(0, 400, 40):
        envs.reset(seed=seed)
        powers = [problem.devices[0].max_power.sum() for problem in envs.problems]
        assert envs.step(np.zeros((40, 2)))[4]["load"] == pytest.approx(powers)
        kinds.add(len(set(powers)))
    assert kinds == {1, 2}  # batches in which it is shared, and others
