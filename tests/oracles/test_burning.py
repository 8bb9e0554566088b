"""Stores that burn energy at a negative price, in cases solved by hand."""

import pytest

import gridenv
from gridenv import ElectricVehicle, HeatPump, Problem
from gridenv.oracles.burning import burnt_energy
from tests.streets import market

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LOSSY = {"battery": 4, "initial_charge": 4, "charge_efficiency": 0.8, "discharge_efficiency": 0.5}


def full_car(efficiency):
    return ElectricVehicle(0, 0, 2, 0, 5, efficiency, wear=0, max_discharge_power=5)


def burnt_in(problem, allocation):
    return burnt_energy(allocation, problem.shared_tables, problem.devices)


@pytest.mark.parametrize(
    ("fields", "burnt"),
    [
        (LOSSY, 4 / 0.8 - 4 * 0.5),  # one full cycle, as docs/model.md has it
        (LOSSY | {"max_charge": 1}, 1 - 0.8 * 0.5),
        ({"devices": [full_car(0.8)]}, 5 - 5 * 0.8**2),
    ],
)
def test_a_full_store_burns_what_one_round_trip_loses(fields, burnt):
    problem = market([-1, 0.5], storage_cost=0, **fields)
    with pytest.warns(UserWarning, match=rf"In the optimum.*burn energy \({burnt:.3g} in all"):
        best = gridenv.solve(problem)
    assert burnt_in(problem, best) == pytest.approx(burnt, rel=1e-5)
    assert best.welfare == pytest.approx(burnt, rel=1e-5)


@pytest.mark.parametrize(
    "problem",
    [
        market([-1, 0.5], battery=4, initial_charge=4, devices=[full_car(1)]),
        market([-1, 0.5], devices=[HeatPump(0, 5, 3), ElectricVehicle(0, 0, 2, 1)]),
        market([-1, 0.5], **LOSSY | {"initial_charge": 0, "max_charge": 1}, storage_cost=0),
        market([0, 0], **LOSSY, storage_cost=0),
        Problem([50, 50], [1], **LOSSY, storage_cost=0),
    ],
    ids=["no losses", "nothing gives", "room to charge", "a price of zero", "free supply"],
)
def test_nothing_is_said_where_burning_earns_nothing(problem):
    assert burnt_in(problem, gridenv.solve(problem)) == 0


def test_many_problems_get_one_warning():
    problems = [market([price, 0.5], storage_cost=0, **LOSSY) for price in (-1, 1, -2)]
    with pytest.warns(UserWarning, match=r"2 of the 3 optima.*\(6 in all") as caught:
        gridenv.solve_many(problems)
    assert len(caught) == 1


def test_the_built_in_street_of_batteries_burns_nothing():
    street = gridenv.load_scenario("solar-street")
    problems = [street.draw(seed, "test") for seed in range(10)]
    assert not any(map(burnt_in, problems, gridenv.solve_many(problems)))
