"""Input that is valid but probably misread gets one warning, whose advice works."""

import dataclasses
import pickle
import re
import warnings

import numpy as np
import pytest

import gridenv
from gridenv import ElectricVehicle, HeatPump, InputError, LogUtility, Problem, RandomScenario
from gridenv.devices import Device, Store, parameter
from gridenv.scenarios.builtin import BUILDERS
from gridenv.scenarios.processes import Cop, Noisy, PlugIn, Solar, SpotPrice, Temperature

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
LIST, ROW, COLUMN = [17, 19, 21], [[17, 19, 21]], [[17], [19], [21]]
DAY = np.arange(1.0, 25)


@dataclasses.dataclass(frozen=True, eq=False)
class Heater(Device):
    kind = "heater"
    power: float = parameter("positive", 1.0, axis="cell")
    losses: object = 0.0  # no parameter, so it reaches the store as it was given

    def store(self, step_hours):
        return Store(max_draw=self.power, drift=self.losses)


def fixed(*devices, **fields):
    """Three homes and three steps."""
    usual = {"spot_price": 0.2, "max_use": 1, "battery": [0, 0, 0]}
    return Problem([0, 0, 0], devices=devices, **usual | fields)


def random(*devices, **fields):
    usual = {"homes": 3, "steps": 24, "supply": 0, "spot_price": 0.2, "max_use": 1}
    return RandomScenario(devices=devices, **usual | fields)


def pump(**changes):
    return HeatPump(**{"home": 0, "outdoor": 5, "cop": 3} | changes)


def pumps(**changes):
    return pump(home=[0, 1, 2], **changes)


def car(**changes):
    return ElectricVehicle(**{"home": 0, "arrival": 0, "departure": 3, "energy": 9} | changes)


def two_trips(variation):
    return car(home=[0, 0], arrival=Noisy([2, 13], variation), departure=[10, 20])


def toml_pump(**keys):
    device = {"kind": "heat_pump", "home": 0, "outdoor": 5, "cop": 3} | keys
    return gridenv.load_scenario({"supply": [9, 9], "max_use": 1, "device": [device]})


MARKET = {"spot_price": SpotPrice(0.2), "max_export": 1}
# What the warning says, what brings it, and the same once its advice is followed.
DOUBTS = {
    "outdoor lists 3.*taken by step": (
        lambda: fixed(pumps(outdoor=LIST)),
        lambda: fixed(pumps(outdoor=COLUMN)),
    ),
    "setpoint lists 3.*taken by entry": (
        lambda: random(pumps(setpoint=LIST), steps=3),
        lambda: random(pumps(setpoint=ROW), steps=3),
    ),
    "Heater power lists 3.*taken by entry": (
        lambda: fixed(Heater([0, 1, 2], LIST)),
        lambda: fixed(Heater([0, 1, 2], ROW)),
    ),
    "store's drift lists 3.*taken by step": (
        lambda: fixed(Heater([0, 1, 2], losses=LIST)),
        lambda: fixed(Heater([0, 1, 2], losses=COLUMN)),
    ),
    "max_use lists 3.*taken by home": (lambda: fixed(max_use=LIST), lambda: fixed(max_use=ROW)),
    "rooftop_solar lists 24.*taken by home": (
        lambda: random(homes=24, rooftop_solar=DAY),
        lambda: random(homes=24, rooftop_solar=DAY[:, None], demand=DAY),
    ),
    "LogUtility weight lists 3": (
        lambda: fixed(utility=LogUtility(LIST)),
        lambda: fixed(utility=LogUtility(COLUMN)),
    ),
    "demand lists 24.*makes 24 homes.*list battery": (
        lambda: Problem(DAY, DAY),
        lambda: Problem(DAY, DAY, battery=[0] * 24),
    ),
    "max_charge lists 3.*makes 3 homes.*list demand": (
        lambda: Problem(LIST, 5, 5, max_charge=LIST),
        lambda: Problem(LIST, [5, 5, 5], 5, max_charge=LIST),
    ),
    "gains is drawn once for each entry, but Solar": (
        lambda: random(pumps(gains=0.2 + Solar(1))),
        lambda: random(pumps(gains=Noisy(0.6))),
    ),
    "battery is drawn once for each home, but Solar": (
        lambda: random(battery=Solar(1)),
        lambda: random(battery=Noisy(1)),
    ),
    "unit_cost is drawn once for each step, but PlugIn": (
        lambda: random(unit_cost=PlugIn()),
        lambda: random(unit_cost=Noisy(1)),
    ),
    "full power. max_power lists 3.*cannot vary by step": (
        lambda: fixed(car(max_power=[7, 3, 7])),
        lambda: fixed(car(max_power=7), car(max_power=3)),
    ),
    "full power. power lists 24.*give a row": (
        lambda: random(Heater(0, DAY)),
        lambda: random(Heater(0, [DAY])),
    ),
    "entries 0 and 2 are in home 1.*alike in every": (
        lambda: fixed(car(home=[1, 0, 1], energy=[4, 5, 4])),
        lambda: fixed(car(home=[1, 0], energy=[4, 5])),
    ),
    "in only some episodes": (lambda: random(two_trips(0.2)), lambda: random(two_trips(0.02))),
    "lists one ElectricVehicle twice": (lambda: fixed(*[car()] * 2), lambda: fixed(car(), car())),
    "outdoor has the value 278.15.*kelvins": (
        lambda: toml_pump(outdoor=278.15),
        lambda: toml_pump(outdoor=278.15 - 273.15),
    ),
    "setpoint has the value 68.*Fahrenheit": (
        lambda: fixed(pump(setpoint=[[20, 68, 20]])),
        lambda: fixed(pump(setpoint=(68 - 32) / 1.8)),
    ),
    "initial has the value 293": (lambda: random(pump(initial=293)), lambda: random(pump())),
    "outdoor has the value 27": (
        lambda: random(pump(outdoor=Temperature(278))),
        lambda: random(pump(outdoor=Temperature(5))),
    ),
    "Cop flow is 113": (lambda: random(pump(cop=Cop(113))), lambda: random(pump(cop=Cop(45)))),
    "export_price is lowered to the spot_price": (
        lambda: random(export_price=0.1, **MARKET),
        lambda: random(export_price=Noisy(0.1, variation=0), **MARKET),
    ),
    "initial_charge is lowered to the battery": (
        lambda: random(initial_charge=2, battery=Noisy(3)),
        lambda: random(initial_charge=2, battery=2 + Noisy(1)),
    ),
}


@pytest.mark.parametrize("message", DOUBTS)
def test_a_doubt_is_told_once_and_its_advice_settles_it(message):
    doubtful, settled = DOUBTS[message]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scenario = gridenv.load_scenario(doubtful())
        for seed in range(2):
            pickle.loads(pickle.dumps(scenario.draw(seed)))
    (warning,) = caught
    assert re.search(message, str(warning.message)) and warning.filename == __file__
    gridenv.load_scenario(settled()).draw()


@pytest.mark.parametrize(
    "build",
    [
        lambda: fixed(car(home=[0, 0])),
        lambda: fixed(car(home=[0, 0], energy=[4, 5])),
        lambda: fixed(car(arrival=[0, 2], departure=[2, 3])),
        lambda: random(car(home=[0, 0], arrival=Noisy(6), departure=20)),
        lambda: fixed(pumps(outdoor=[5, 5, 5], max_power=LIST)),
        lambda: random(pump(outdoor=Noisy(20, variation=0.6))),
        lambda: random(export_price=-1e3, **MARKET),
        lambda: Problem(LIST, LIST),
    ],
)
def test_what_is_plainly_meant_gets_no_warning(build):
    with warnings.catch_warnings(record=True, action="always") as caught:
        build()
    assert not caught


@pytest.mark.parametrize("name", [name for name in BUILDERS if "simbench" not in name])
def test_a_built_in_scenario_is_built_with_no_warning(name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        BUILDERS[name]().draw()
    assert not caught


def test_accepting_the_cap_on_the_export_price_changes_no_episode():
    with pytest.warns(UserWarning, match="export_price"):
        typed = random(export_price=0.1, **MARKET).draw(1)
    assert typed == random(export_price=Noisy(0.1, variation=0), **MARKET).draw(1)
    assert list(typed.export_price) == list(np.minimum(typed.spot_price, 0.1))


@pytest.mark.parametrize(
    ("name", "advice"), [("setpoint", "give a row"), ("gains", "cannot vary by step")]
)
def test_one_pumps_schedule_is_refused_by_its_name(name, advice):
    with pytest.raises(InputError, match=f"one home, but {name} lists 3 values.*{advice}"):
        pump(**{name: LIST})


def test_a_row_of_set_points_is_followed_step_by_step():
    eager = pump(setpoint=ROW, initial=17, max_power=50, discomfort=1e4, wear=0)
    assert gridenv.solve(fixed(eager)).devices[0].level[0] == pytest.approx(LIST, abs=1e-2)


@pytest.mark.parametrize(
    ("build", "shown"),
    [
        (lambda: fixed(battery=0.1, initial_charge=np.float32(0.1)), "0.10000000149011612, more"),
        (lambda: fixed(spot_price=0.3, export_price=0.1 + 0.2), "0.30000000000000004, above"),
        (lambda: fixed(charge_efficiency=1 + 1e-9), "is 1.000000001. It"),
        (lambda: car(arrival=1.0000001), "is 1.0000001. It"),
        (lambda: random(car(efficiency=Noisy(1 + 1e-9, 0))), "drew 1.000000001,"),
        (lambda: fixed(Heater(0, losses=1.0000001e30)), "1.0000001e+30, outside"),
        (lambda: gridenv.IsoelasticUtility.calibrated(1, 1, 0.04999999), "is 0.04999999."),
        (lambda: random(start_hour=12.0000001), "is 12.0000001."),
    ],
)
def test_a_number_just_past_a_limit_is_shown_in_full(build, shown):
    with pytest.raises(InputError, match=re.escape(shown)):
        build()
