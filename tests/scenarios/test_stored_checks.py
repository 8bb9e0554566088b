"""A stored scenario gets the checks of a new one, and its keys are written out."""

import base64
import dataclasses
import zlib

import numpy as np
import pytest

from gridenv import InputError, Problem, RandomScenario, load_scenario
from gridenv.model.utility import FAMILIES
from gridenv.scenario_files import storing
from gridenv.scenario_files.values import PARAMETERS, PROCESSES
from gridenv.scenarios.processes import Solar
from gridenv.scenarios.storage import to_dict
from tests.scenarios.test_storage import DATA_1, FIXED_1


def packed(values, shape=None):
    array = np.array(values, "<f8")
    data = base64.b64encode(zlib.compress(array.tobytes())).decode()
    return {"shape": list(array.shape) if shape is None else shape, "data": data}


def data(**changes):
    return DATA_1 | {"data": DATA_1["data"] | changes}


def series(**changes):
    return data(series=DATA_1["data"]["series"] | changes)


def without(table, key):
    return {name: value for name, value in table.items() if name != key}


CUT_SHORT = base64.b64encode(zlib.compress(np.ones(3).tobytes())[:-4]).decode()
BAD = {
    r"supply\[1\]\[0\] is NaN": series(supply=packed([[1], [np.nan], [1]])),
    r"supply\[2\]\[0\] is -1, which is negative": series(supply=packed([[1], [1], [-1]])),
    r"load\[2\]\[0, 0\] is -2": series(load=packed([[[1]], [[1]], [[-2]]])),
    r"spot_price\[0\]\[0\] is inf": series(spot_price=packed([[np.inf], [1], [1]])),
    r"rooftop_solar\[1\]\[0, 0\] is NaN": series(rooftop_solar=packed([[[1]], [[np.nan]], [[1]]])),
    "load is zero in every training episode": series(load=packed([[[0]], [[1]], [[1]]])),
    r"supply has shape \(1, 1\)": series(supply=packed([[1]])),
    r"supply has shape \(3, 2\)": series(supply=packed(np.ones((3, 2)))),
    r"load has shape \(2, 1, 1\)": series(load=packed(np.ones((2, 1, 1)))),
    r"rooftop_solar has shape \(3, 1, 2\)": series(rooftop_solar=packed(np.ones((3, 1, 2)))),
    r"rooftop_solar has shape \(1, 1, 1\)": series(rooftop_solar=packed([[[1]]])),
    "load is missing": data(series={"supply": packed(np.ones((3, 1)))}),
    "Unknown series 'suply'": series(suply=packed(np.ones((3, 1)))),
    "supply does not hold the 3 values": series(supply=packed(np.ones(4), [3, 1])),
    "load does not hold the 3 values": series(load=packed(np.ones(2), [3, 1, 1])),
    "unit_cost does not hold": series(unit_cost={"shape": [3, 1], "data": CUT_SHORT}),
    "supply cannot be unpacked": series(supply={"shape": [3, 1], "data": 5}),
    "shape of supply is -1": series(supply=packed(np.ones(3), [-1, 1])),
    "shape of load is 0": series(load=packed([], [3, 1, 0])),
    "homes × steps is 1,000,000,000,000, past": series(load=packed([1], [3, 1, 10**12])),
    "load spans 510,000,000 values, past": data(
        dates=["2024-01-01"] * 51, series={"load": packed([1], [51, 1, 10**7])}
    ),
    "Unknown label 'tset'": data(labels=["train", "validation", "tset"]),
    "No episode has the label 'train'": data(labels=["test", "validation", "test"]),
    "3 dates but 4 labels": data(labels=["train", "validation", "test", "test"]),
    "must be in time order": data(dates=["2024-01-03", "2024-01-02", "2024-01-04"]),
    "dates has 'Monday'": data(dates=["Monday", "2024-01-02", "2024-01-03"]),
    "Unknown field 'batery'": data(fields={"batery": 1}),
    "battery is -1": data(fields={"battery": -1}),
    r"battery has shape \(2,\)": data(fields={"battery": [1, 1]}),
    "supply is both a series and a field": data(fields={"supply": 1}),
    "Unknown family 'log'": data(family="log"),
    r"reference_price has shape \(2,\)": data(reference_price=[1, 2]),
    "elasticity is NaN": data(elasticity=np.nan),
    "max_use_factor is 0": data(max_use_factor=0),
    "steps_per_day is 0": data(steps_per_day=0),
    "name is 5": data(name=5),
    "Unknown key 'cars' in data": data(cars=[]),
    "'labels' is missing": {"data": without(DATA_1["data"], "labels")},
    "data is None": {"data": None},
    "Unknown key 'battery' in a stored data": DATA_1 | {"battery": 3},
    "Unknown key 'battery' in a stored built-in": {"built_in": "solar-day", "battery": 3},
    r"supply\[1\] is NaN": FIXED_1 | {"supply": [1, np.nan]},
    r"supply has shape \(3,\)": FIXED_1 | {"supply": [1, 2, 3]},
    "steps is 1,000,000,000, past": FIXED_1 | {"steps": 10**9},
    "Unknown key 'cars'": FIXED_1 | {"cars": []},
    "name is None": FIXED_1 | {"name": None},
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_stored_scenario_is_refused(message):
    with pytest.raises(InputError, match=message):
        load_scenario(BAD[message])


def test_prices_may_be_negative():
    stored = series(spot_price=packed([[1], [1], [-2]]))
    assert load_scenario(stored).draw(0, "test").spot_price.tolist() == [-2]


def test_a_dict_shares_nothing_with_its_scenario():
    given = data(dates=list(DATA_1["data"]["dates"]), notes={"left_out": []})
    scenario = load_scenario(given)
    for stored in (given, to_dict(scenario)):
        stored["data"]["dates"].clear()
        stored["data"]["notes"]["left_out"].append("2024-01-04")
    assert len(scenario.dates) == 3
    assert scenario.notes == {"left_out": []}


@pytest.mark.parametrize("kind", [*PROCESSES.values(), *FAMILIES.values()])
def test_every_parameter_has_its_key(kind):
    assert set(PARAMETERS[kind]) == {field.name for field in dataclasses.fields(kind)}


def test_an_attribute_that_is_no_parameter_is_not_stored():
    solar = Solar(1)
    object.__setattr__(solar, "remembered", 5)
    stored = to_dict(RandomScenario(homes=1, steps=2, demand=1, supply=solar))
    assert "remembered" not in stored["supply"]


def test_a_field_without_a_key_is_refused_not_dropped(monkeypatch):
    keys = [key for key in storing._PROBLEM_KEYS if key != "max_charge"]
    monkeypatch.setattr(storing, "_PROBLEM_KEYS", keys)
    monkeypatch.setattr(storing, "_RANDOM_KEYS", [*keys, "profile"])
    assert to_dict(Problem(1, 1))["supply"] == [1]
    with pytest.raises(InputError, match="not stored"):
        to_dict(Problem(1, 1, max_charge=2))
    with pytest.raises(InputError, match="no key 'max_charge'"):
        to_dict(RandomScenario(homes=1, steps=1, supply=1, demand=1, max_charge=2))
