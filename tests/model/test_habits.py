"""Cars on timers and use that ignores prices: by hand, for each kind of home, and stored."""

import numpy as np
import pytest

import gridenv
from gridenv import ElectricVehicle, Feeder, FixedUse
from gridenv.scenarios.processes import Noisy
from gridenv.scenarios.storage import to_dict
from tests.playing import episode, make
from tests.streets import market

PRICES = [0.1, 0.4, 0.5, 0.05, 0.3, 0.2]
KINDS = ["reactive", "planning", "myopic"]


def car(timer, **changes):
    stay = {"arrival": 1, "departure": 6, "energy": 4.5, "max_power": 2, "efficiency": 0.9}
    return ElectricVehicle(home=0, timer=timer, **stay | changes)


def played(problem, households, prices=PRICES):
    env = make(problem, households=households, lookahead="full")
    return episode(env, lambda t, _: env.unwrapped.action_for(prices[t:]))


@pytest.mark.parametrize("households", KINDS)
@pytest.mark.parametrize(
    ("timer", "draws"),
    [(0, [0, 2, 2, 1, 0, 0]), (2, [0, 0, 2, 2, 1, 0]), (5, [0, 0, 0, 2, 2, 1])],
    ids=["on arrival", "from its step", "earlier, in order to fill"],
)
def test_a_timer_is_kept_whatever_the_prices(timer, draws, households):
    problem = market(PRICES, devices=[car(timer, max_discharge_power=2, reserve=5)])
    best = gridenv.solve(problem)
    assert best.devices[0].draw[0] == pytest.approx(draws, abs=1e-5)
    wear = 0.01 * np.square(draws).sum() / 2
    assert best.welfare == pytest.approx(-np.dot(draws, PRICES) - wear, abs=1e-6)
    found = played(problem, households).devices[0]
    assert found.draw[0] == pytest.approx(draws, abs=1e-4) and not found.give.any()


def test_timers_go_by_entry_and_count_in_steps_of_any_length():
    cars = ElectricVehicle(
        [0, 1], 0, 6, energy=1.5, max_power=2, efficiency=1, wear=0, timer=[1, -1]
    )
    problem = market(PRICES, demand=[0, 0], devices=[cars], step_hours=0.5)
    expected = [[0, 1, 0.5, 0, 0, 0], [0.5, 0, 0, 1, 0, 0]]
    assert gridenv.solve(problem).devices[0].draw == pytest.approx(np.array(expected), abs=1e-5)


@pytest.mark.parametrize("households", KINDS)
def test_a_curtailed_habit_does_not_catch_up(households):
    devices = [car(0), FixedUse(1, power=[0, 0, 0, 0, 3, 1])]
    problem = market(PRICES, demand=[0, 0], devices=devices, feeders=[Feeder([0, 1], 1.5)])
    found = played(problem, households)
    assert found.devices[0].draw[0] == pytest.approx([0, 1.5, 1.5, 1, 0, 0], abs=1e-4)
    assert found.devices[1].draw[0] == pytest.approx([0, 0, 0, 0, 1.5, 1], abs=1e-4)
    assert found.welfare.sum() == pytest.approx(gridenv.solve(problem).welfare, abs=1e-3)


@pytest.mark.parametrize("households", KINDS)
def test_fixed_use_takes_its_load_and_costs_only_its_energy(households):
    load = [1, 0, 2, 3, 0.5, 1]
    problem = market(PRICES, devices=[FixedUse(0, power=load)])
    found = played(problem, households)
    assert found.purchase[0] == pytest.approx(load, abs=1e-4)
    assert found.welfare.sum() == pytest.approx(-np.dot(load, PRICES), abs=1e-3)
    assert gridenv.solve(problem).welfare == pytest.approx(-np.dot(load, PRICES), abs=1e-6)


@pytest.mark.parametrize("households", KINDS)
def test_drawn_habits_are_kept_and_stored(households):
    devices = [car(lambda rng, n: rng.integers(-1, 4, n)), FixedUse(0, power=Noisy(1, 0.5))]
    fields = {"homes": 1, "steps": 6, "supply": 0, "spot_price": PRICES, "max_use": 0}
    env = make(gridenv.RandomScenario(**fields, devices=devices), households=households)
    timers = set()
    for seed in range(8):
        found, problem = episode(env, lambda *_: np.zeros(2), seed), env.unwrapped.problem
        timers.add(timer := int(problem.devices[0].timer[0]))
        assert found.devices[1].draw[0] == pytest.approx(problem.devices[1].power[0], abs=1e-4)
        assert timer < 0 or np.argmax(found.devices[0].draw[0] > 1e-3) == max(timer, 1)
    assert -1 in timers and len(timers) > 2
    stored = to_dict(problem)
    assert stored["format"] == 3 and gridenv.load_scenario(stored).draw() == problem


def test_a_car_without_a_timer_is_stored_as_before():
    stored = to_dict(market(PRICES, devices=[car(-1)]))
    assert stored["format"] == 2 and "timer" not in stored["device"][0]


@pytest.mark.parametrize(
    ("timer", "message"),
    [(-2, "timer is -2.*or -1 for none"), (1.5, "timer is 1.5.*whole"), (22, "22, but.*6 steps")],
)
def test_a_bad_timer(timer, message):
    with pytest.raises(gridenv.InputError, match=message):
        market(PRICES, devices=[car(timer)])
