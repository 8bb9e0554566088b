"""The solver with cars, heat pumps, exports and feeders."""

import dataclasses

import numpy as np
import pytest

from baselines import seeded, solver_trials
from baselines.cvxpy_model import optimum
from gridenv import ElectricVehicle, Feeder, HeatPump, QuadraticUtility, solve
from tests.problems import assert_feasible
from tests.streets import fixed_street, market


def solved(problem):
    best = solve(problem)
    assert_feasible(problem, best)
    return best


def test_seeded_streets_match_cvxpy():
    for seed in range(40):
        problem = seeded.street(seed)
        assert solver_trials.distance_from_cvxpy(problem) <= 1e-6, seed
        assert_feasible(problem, solve(problem))


@pytest.mark.parametrize("kind", [seeded.street, seeded.district])
def test_hundreds_more_are_certified(kind):
    counts, largest_gap = solver_trials.statuses(kind, range(40, 440))
    assert counts.keys() <= {"optimal", "near-optimal"}
    assert largest_gap <= 5e-7


def test_a_street_with_everything():
    problem = fixed_street()
    best = solved(problem)
    assert best.welfare == pytest.approx(optimum(problem), rel=1e-6)
    assert (best.status, best.feeder_prices.shape) == ("optimal", (2, 24))
    assert best.purchase.min() < -1
    for feeder, prices in zip(problem.feeders, best.feeder_prices, strict=True):
        is_full = best.purchase[feeder.homes].sum(axis=0) > feeder.max_power - 1e-4
        assert prices[is_full].max() > 1e-3
        assert prices[~is_full] == pytest.approx(0, abs=1e-6)


def test_a_car_that_cannot_be_filled_charges_flat_out_and_pays_for_the_rest():
    car = ElectricVehicle(0, 1, 3, energy=30, max_power=4, efficiency=0.9, wear=0.01)
    best = solved(market([0.1, 0.2, 0.3, 0.1], devices=[car], step_hours=0.5))
    assert best.devices[0].draw[0] == pytest.approx([0, 2, 2, 0], abs=1e-7)
    wear, missing = 2 * 0.01 * 2**2 / (2 * 0.5), 30 - 0.9 * 4
    assert best.welfare == pytest.approx(-(2 * 0.2 + 2 * 0.3) - wear - missing)


@pytest.mark.parametrize(("price", "draw"), [(0.3, 5), (0.5, 3), (0.9, 0)])
def test_a_stay_of_one_step_charges_while_the_shortfall_costs_more(price, draw):
    # The last kWh costs price + 0.1·draw, and saves 0.8.
    car = ElectricVehicle(0, 1, 2, energy=4, efficiency=0.8, wear=0.1)
    best = solved(market([0, price, 0], devices=[car]))
    assert best.devices[0].draw[0] == pytest.approx([0, draw, 0], abs=1e-3)
    assert best.welfare == pytest.approx(-price * draw - 0.05 * draw**2 - (4 - 0.8 * draw))


def test_a_feeder_of_no_power_is_priced_at_what_its_first_kwh_would_add():
    problem = market(
        [0.2, 0.3],
        battery=[0, 0],
        max_use=9,
        utility=QuadraticUtility(0.5, 1),
        devices=[ElectricVehicle(1, 1, 2, energy=5, efficiency=0.9, shortfall_price=2)],
        feeders=[Feeder([1], 0)],
    )
    best = solved(problem)
    assert best.purchase == pytest.approx(np.array([[0.3, 0.2], [0, 0]]), abs=1e-7)
    assert best.welfare == pytest.approx(0.3**2 / 2 + 0.2**2 / 2 - 2 * 5)
    assert best.prices == pytest.approx([0.2, 0.3])
    assert best.feeder_prices[0] == pytest.approx([0.5 - 0.2, 0.9 * 2 - 0.3], abs=1e-6)


def test_a_feeders_price_is_the_worth_of_a_higher_limit():
    problem = fixed_street()
    best = solve(problem)
    for k, feeder in enumerate(problem.feeders):
        welfares = []
        for change in (-1e-3, 1e-3):
            feeders = [*problem.feeders]
            feeders[k] = Feeder(feeder.homes, feeder.max_power + change)
            welfares.append(solve(dataclasses.replace(problem, feeders=feeders)).welfare)
        slope = (welfares[1] - welfares[0]) / 2e-3
        assert np.abs(best.feeder_prices[k]).sum() == pytest.approx(slope, rel=1e-2)


def test_at_a_negative_price_a_car_fills_and_the_roof_is_spilled():
    prices = np.array([-0.1, 0.3])
    car = ElectricVehicle(0, 0, 2, energy=3, efficiency=1, wear=0)
    best = solved(market(prices, devices=[car], rooftop_solar=2, max_export=9, export_price=prices))
    assert best.purchase[0] == pytest.approx([3, -2], abs=1e-6)
    assert best.welfare == pytest.approx(0.1 * 3 + 0.3 * 2)


def test_a_pump_cools_until_the_last_kwh_saves_its_price():
    pump = HeatPump(0, outdoor=32, cop=-3, initial=25, setpoint=22, discomfort=0.2, wear=0.03)
    best = solved(market([0.15], devices=[pump]))
    lost = 1 - np.exp(-1 / (5.5 * 3.7))
    too_warm, per_kwh = 25 + lost * (32 + 5.5 * 0.6 - 25) - 22, lost * 5.5 * 3
    draw = (0.2 * per_kwh * too_warm - 0.15) / (0.2 * per_kwh**2 + 0.03)
    assert 0 < draw < 3
    assert best.devices[0].draw[0, 0] == pytest.approx(draw, abs=1e-6)
    assert best.devices[0].level[0, 0] == pytest.approx(22 + too_warm - per_kwh * draw, abs=1e-6)
