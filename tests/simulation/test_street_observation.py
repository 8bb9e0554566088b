"""What a policy and the homes are shown of a street, worked out from the definitions."""

import dataclasses

import numpy as np
import pytest

from baselines.cvxpy_model import optimum
from gridenv import ElectricVehicle, Feeder, HeatPump, InputError, LogUtility, Problem, solve
from gridenv.simulation.observation.names import SUMMARY
from tests.playing import make, replay
from tests.streets import fixed_street

PLAIN = Problem([0] * 4, [99] * 2, spot_price=0.2, utility=LogUtility(), step_hours=0.5)
CAR = ElectricVehicle(1, 1, 4, 4, max_power=4, efficiency=0.8, max_discharge_power=2, reserve=0.5)
PUMP = HeatPump(0, outdoor=[0, 4, 0, 0], cop=2.5, initial=19.5)
OF_FEEDER = "limit last_flow last_requested demand_now devices_per_step devices_max_draw"


def street(**fields):
    return dataclasses.replace(PLAIN, **fields)


def in_kwh(problem, prices=(), **options):
    """The entries after these prices, times the unit of energy."""
    env = make(problem, **options).unwrapped
    seen = env.reset()[0]
    for price in prices:
        seen = env.step(env.action_for([price]))[0]
    unit = env.scenario.calibration.energy
    return dict(zip(env.observation_names, seen * unit, strict=True)), unit, env


def assert_shows(seen, prefix, expected):
    found = {name: seen[prefix + name] for name in expected}
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("fields", "prefix", "names"),
    [
        ({}, "", ""),
        ({"devices": [CAR]}, "ev_", "plugged_in missing missing_per_step urgent max_draw max_give"),
        ({"devices": [PUMP]}, "heat_pump_", "needed upkeep max_draw"),
        ({"max_export": 1}, "", "export_price exportable"),
        ({"export_price": 0.1}, "", "export_price exportable"),
        ({"feeders": [Feeder([0], 1)]}, "feeder_0_", OF_FEEDER),
    ],
)
def test_entries_are_there_only_for_what_the_scenario_has(fields, prefix, names):
    expected = (*SUMMARY, *(prefix + name for name in names.split()))
    assert make(street(**fields)).unwrapped.observation_names == expected


def test_a_cars_entries():
    problem = street(devices=[CAR])
    before = in_kwh(problem)[0]
    assert not any(value for name, value in before.items() if name.startswith("ev_"))
    # It must draw 4/0.8 in three steps of at most 2. Entries are means over the two homes.
    seen, unit, _ = in_kwh(problem, [0.25], observation="households")
    expected = {"missing": 5, "missing_per_step": 5 / 3, "urgent": 1, "max_draw": 2}
    expected |= {"plugged_in": unit, "max_give": 0.5 * 0.8}
    assert_shows(seen, "ev_", {name: value / 2 for name, value in expected.items()})
    assert_shows(seen, "home_0_devices_", {"per_step": 0, "max_draw": 0})
    assert_shows(seen, "home_1_devices_", {"per_step": 5 / 3, "max_draw": 2})
    seen = in_kwh(problem, [0.25] * 3, households="myopic")[0]  # it has drawn 2, and 2
    expected = {"missing": 1, "missing_per_step": 1, "urgent": 1, "max_draw": 1, "max_give": 1}
    assert_shows(seen, "ev_", {name: value / 2 for name, value in expected.items()})


def test_a_heat_pumps_entries():
    keep = np.exp(-0.5 / (5.5 * 3.7))

    def to_reach_20(indoor, outdoor):
        settled = (20 - keep * indoor) / (1 - keep)
        return ((settled - outdoor) / 5.5 - 0.6) * 0.5 / 2.5

    problem = street(devices=[PUMP])
    expected = {"needed": to_reach_20(19.5, 0), "upkeep": to_reach_20(20, 0), "max_draw": 1.5}
    assert_shows(in_kwh(problem)[0], "heat_pump_", {k: v / 2 for k, v in expected.items()})
    seen, _, env = in_kwh(problem, [0.4])
    indoor = env.last_response["devices"][0].level[0]
    expected = {"needed": to_reach_20(indoor, 4), "upkeep": to_reach_20(20, 4)}
    assert_shows(seen, "heat_pump_", {k: v / 2 for k, v in expected.items()})


def test_the_entries_of_exports():
    problem = street(rooftop_solar=[1, 5], max_export=[2, 3], export_price=[0, 0.1, 0, 0])
    seen, unit, env = in_kwh(problem, [0.25])
    assert seen["exportable"] == pytest.approx((1 + 3) / 2)
    assert env.prices_for([seen["export_price"] / unit, 0])[0] == pytest.approx(0.1, abs=1e-6)


def test_feeders_entries_are_in_the_order_listed():
    feeders = [Feeder([0, 1], 20), Feeder([1], 2)]
    problem = street(feeders=feeders, devices=[CAR], rooftop_solar=[0.5, 0])
    seen = in_kwh(problem, [0.25])[0]  # each home wants 3 at that price, and 4 at the usual one
    inner, both = [1, 1, 3, 4, 5 / 3, 2], np.array([10, 2.5 + 1, 2.5 + 3, 3.5 + 4, 5 / 3, 2]) / 2
    assert_shows(seen, "feeder_0_", dict(zip(OF_FEEDER.split(), both, strict=True)))
    assert_shows(seen, "feeder_1_", dict(zip(OF_FEEDER.split(), inner, strict=True)))


def situations(problem, prices, **options):
    """Each step's situation, and the episode, of homes that leave their batteries empty."""
    found = []

    def households(situation):
        found.append(situation)
        return 1, 0

    return found, replay(make(problem, households=households, lookahead="full", **options), prices)


def test_a_situations_problem_is_what_is_left_for_the_homes():
    whole = fixed_street()
    found, played = situations(whole, whole.spot_price)
    for t in (0, 7, 12, 19, 23):
        (cars, pumps), prices = whole.devices, found[t].prices
        added, indoor = (path.level[:, t - 1] for path in played.devices)
        left = cars.departure > t
        cars = ElectricVehicle(
            home=cars.home[left],
            arrival=np.maximum(cars.arrival - t, 0)[left],
            departure=(cars.departure - t)[left],
            energy=(cars.energy - added * (t > 0))[left],
        )
        pumps = HeatPump(pumps.home, pumps.outdoor[t:], pumps.cop[t:], initial=indoor if t else 20)
        expected = dataclasses.replace(
            whole,
            supply=0 * prices,
            spot_price=prices,
            export_price=prices,
            max_use=3,
            rooftop_solar=whole.rooftop_solar[:, t:],
            devices=[cars, pumps],
            feeders=[],
        )
        assert solve(found[t].problem).welfare == pytest.approx(optimum(expected), rel=1e-6), t


def test_a_situation_with_prices_by_feeder_has_no_single_problem():
    found = []
    env = make(fixed_street(), zonal=True, households=lambda seen: (found.append(seen), (1, 0))[1])
    env.reset()
    env.step(env.unwrapped.action_for([0.2], [[0.1], [0.05]]))
    assert found[0].home_prices[:, 0] == pytest.approx([0.3, 0.3, 0.35, 0.35], abs=1e-6)
    with pytest.raises(InputError, match="home_prices"):
        _ = found[0].problem
