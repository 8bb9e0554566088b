"""Bad devices and feeders, size limits, and copies."""

import dataclasses
import tracemalloc

import numpy as np
import pytest

from gridenv import ElectricVehicle, Feeder, HeatPump, InputError, RandomScenario, solve
from gridenv.devices import Device, Store, parameter
from gridenv.envs.vector import PricingVectorEnv
from gridenv.scenarios.processes import Noisy
from tests.streets import CLONES, fixed_street, market, random_street


def street(*devices, **fields):
    return market([0.2] * 4, battery=[0, 0, 0], devices=devices, **fields)


def car(**changes):
    return ElectricVehicle(**{"home": 0, "arrival": 1, "departure": 3, "energy": 5} | changes)


def pump(**changes):
    return HeatPump(**{"home": 0, "outdoor": 5, "cop": 3} | changes)


@dataclasses.dataclass(frozen=True, eq=False)
class Described(Device):
    kind = "described"
    fields: dict

    def store(self, step_hours):
        return Store(**{"max_draw": 1} | self.fields)


def own(**fields):
    return street(Described(0, fields))


def subclass(**attributes):
    return type("Other", (Described,), attributes)


# Each message must match the cause, and then the fix.
BAD = [
    (lambda: street(car(home=[0, 3])), r"home\[1\] is 3.*has 3 home", "from 0 to 2"),
    (lambda: street(pump(home=7)), r"HeatPump home\[0\] is 7", "from 0 to 2"),
    (lambda: car(home=-1), "home is -1", "whole number"),
    (lambda: car(arrival=0.5), "arrival is 0.5", "whole number"),
    (lambda: car(arrival=[1, 3]), r"departure\[1\] is 3.*not after its arrival", "later step"),
    (lambda: street(car(departure=5)), r"departure\[0\] is 5.*4 steps", "up to 4"),
    (lambda: car(home=[0, 1], energy=[1, 2, 3]), r"energy has shape \(3,\).*2 entries", "Give one"),
    (lambda: car(energy=[[1, 2]]), r"energy has shape \(1, 2\)", "flat list"),
    (lambda: car(energy=[1, np.nan]), r"energy\[1\] is NaN", "must be a number"),
    (lambda: car(energy=np.inf), "energy is inf", "from 0 to"),
    (lambda: car(energy="full"), "energy is 'full'", "Give"),
    (lambda: car(efficiency=90), "efficiency is 90", "up to 1"),
    (lambda: street(car(energy=Noisy(5))), "energy is random", "RandomScenario"),
    (lambda: pump(home=[1, 1]), "home 1 twice", "List it once"),
    (lambda: street(pump(), pump(cop=-3)), "home 0 twice", "List it once"),
    (lambda: pump(outdoor=[5, np.nan, 5, 5]), r"outdoor\[1\] is NaN", "must be a number"),
    (lambda: pump(resistance=0), "resistance is 0", "above 0"),
    (lambda: street(pump(cop=[3, 3, 3])), "cop has 3 steps.*has 4", "one for each step"),
    (lambda: street(pump(setpoint=[[20, 21]])), "setpoint has 2 steps", "one for each step"),
    (lambda: pump(home=[0, 1], setpoint=[20] * 4), r"setpoint has shape \(4,\)", "table with 1"),
    (lambda: market([0.2], devices=car()), "devices is Electric", "Give a list"),
    (lambda: street(step_hours=0), "step_hours is 0", "above 0"),
    (lambda: street(export_price=[0, 0, 0.3, 0]), r"export_price\[2\] is 0.3, above", "Lower it"),
    (lambda: street(export_price=np.nan), "export_price is NaN", "must be a number"),
    (lambda: street(max_export=[1, 2]), "max_export has", "Give"),
    (lambda: street(max_export=-1), "max_export is -1", "from 0 up"),
    (
        lambda: street(feeders=[Feeder([0, 1], 5), Feeder([1, 2], 5)]),
        r"feeders\[1\] and feeders\[0\] cross: both have home 1",
        "disjoint or nested",
    ),
    (lambda: street(feeders=[Feeder([0, 3], 5)]), r"feeders\[0\] has home 3", "from 0 to 2"),
    (lambda: street(feeders=Feeder([0], 5)), "feeders is Feeder", "Give a list"),
    (lambda: Feeder([0, 0], 5), "home 0 twice", "List each once"),
    (lambda: Feeder([], 5), "Feeder homes is", "Give"),
    (lambda: Feeder([0], np.nan), "max_power is NaN", "must be a number"),
    (lambda: Feeder([0], [[1, 2]]), r"max_power has shape \(1, 2\)", "a flat list"),
    (
        lambda: street(feeders=[Feeder([0], 1, [1, 2])]),
        r"feeders\[0\].max_reverse_power has shape \(2,\)",
        "one for each step",
    ),
    (lambda: Feeder([0], 1, [1, -2]), r"max_reverse_power\[1\] is -2", "from 0 up"),
    (lambda: Feeder([0], 1, overload_price=-1), "overload_price is -1", "from 0 to"),
    (lambda: Feeder([0], 1, overload_price=np.inf), "overload_price is inf", "leave it out"),
    (lambda: Feeder([0], 1, overload_price=[1, 2]), "overload_price has shape", "one number"),
    (lambda: own(low=0, drift=-1, initial=2), "doing nothing would take the level", "Widen"),
    (lambda: own(high=1, initial=2), "entry 0, step 0: doing nothing", "initial level"),
    (lambda: own(low=1, high=0), "low is above high", "Widen"),
    (lambda: parameter("postive"), "postive", "positive"),
    (lambda: parameter("any", axis="steps"), "steps", "step"),
    (lambda: subclass(observed={"a": "needed", "b": "needed"}), "'needed' twice", "Keep one"),
    (lambda: subclass(size=parameter("any"))(0, {}, size=1), "is no dataclass", "@dataclass"),
    (lambda: own(low=[0, 0, 1, 1]), "step 2: doing nothing", "shortfall_price instead"),
    (lambda: own(max_give=1, gain=2), "make energy", ""),
    (lambda: own(due=3, shortfall_price=1), "high is above due", "Lower it"),
    (lambda: own(shortfall_price=1), "has a shortfall_price", "`due`"),
    (lambda: own(keep=1.5), "keep = 1.5, outside", "Check the device"),
    (lambda: own(drift=np.nan), "drift = nan", "Check the device"),
    (lambda: own(max_draw=[1, 2]), r"max_draw of shape \(2,\)", "entries, then steps"),
    (lambda: own(max_draw="much"), "max_draw = 'much'", "Give numbers"),
    (lambda: own(stop=9), "start and stop must be whole numbers from 0 to 4", ""),
    (lambda: random_street(devices=[car(energy=lambda *_: [-1])]), "energy", "drew -1"),
    (lambda: random_street(devices=[car(home=4)]), r"home\[0\] is 4", "from 0 to 3"),
    (lambda: random_street(step_hours=0.5, steps_per_day=24), "step_hours is 0.5", "only one"),
]


@pytest.mark.parametrize(("build", "cause", "fix"), BAD, ids=[case[1] for case in BAD])
def test_bad_input_gives_the_cause_and_the_fix(build, cause, fix):
    with pytest.raises(InputError, match=f"{cause}.*{fix}"):
        build()


def many_stays(count):
    return [car(home=np.zeros(count))]


@pytest.mark.parametrize(
    "build",
    [
        lambda: market(np.ones(500), battery=np.zeros(100), devices=many_stays(5000)),
        lambda: RandomScenario(homes=100, steps=500, supply=1, demand=1, devices=many_stays(5000)),
        lambda: street(feeders=[Feeder([0], 1)] * 1001),
        lambda: PricingVectorEnv(500_000, street(*many_stays(100))),
    ],
    ids=["problem", "scenario", "feeders", "batch"],
)
def test_a_size_past_a_limit_is_refused_before_it_is_built(build):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="past the limit"):
            build()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50e6


@pytest.mark.parametrize("clone", CLONES)
def test_a_copied_problem_is_equal_and_frozen(clone):
    problem = fixed_street()
    copied = clone(problem)
    assert copied == problem != dataclasses.replace(problem, devices=problem.devices[:1])
    assert solve(copied).welfare == solve(problem).welfare
    for array in (copied.devices[0].energy, copied.devices[1].outdoor, copied.feeders[0].homes):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_devices_and_feeders_keep_their_own_arrays():
    energy, homes = np.array([5.0]), np.array([0, 1])
    cars, feeder = car(energy=energy), Feeder(homes, 2)
    energy[0], homes[1] = 9, 2
    assert (cars.energy.tolist(), feeder.homes.tolist()) == ([5], [0, 1])


@pytest.mark.parametrize("clone", CLONES)
def test_a_copied_scenario_draws_the_same_episodes(clone):
    scenario = random_street()
    assert clone(scenario).draw(3) == scenario.draw(3) != scenario.draw(4)
