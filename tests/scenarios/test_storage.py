"""Scenarios stored as dicts."""

import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

from gridenv.errors import InputError
from gridenv.loading import load_scenario
from gridenv.model.problem import Problem
from gridenv.model.utility import IsoelasticUtility, LogUtility, QuadraticUtility
from gridenv.scenarios.builtin import BUILDERS, solar_day
from gridenv.scenarios.processes import Noisy, Outages, Solar
from gridenv.scenarios.scenario import FixedScenario
from gridenv.scenarios.storage import to_dict
from gridenv.scenarios.synthetic import RandomScenario
from tests.scenarios.series_files import load_data, readings, same_episodes

# Dicts like these are in users' run folders: they must keep loading, unchanged.
FIXED_1 = {
    "format": 1,
    "name": "old",
    "homes": 1,
    "steps": 2,
    "steps_per_day": 24,
    "supply": [1.0, 2.0],
    "demand": ["inf"],
    "utility": {"family": "log", "weight": 3.0, "scale": 1.0},
    "max_use": [[2.0, 2.0]],
    "shortage_penalty": 0.08,
}
DATA_1 = {
    "format": 1,
    "data": {
        "name": "old",
        "steps_per_day": 1,
        "shortage_penalty": 0.1,
        "dates": ["2024-01-01", "2024-01-02", "2024-01-03"],
        "labels": ["train", "validation", "test"],
        "series": {
            "load": {"shape": [3, 1, 1], "data": "eAFjYACBD/ZgioHBAUJzOAAAF7cBuA=="},
            "supply": {"shape": [3, 1], "data": "eAFjYACBD/ZgioHBAUJzOAAAF7cBuA=="},
        },
        "fields": {"battery": [1.0], "storage_cost": 0.01},
        "family": "quadratic",
        "reference_price": 0.1,
        "elasticity": 0.25,
        "max_use_factor": 2.0,
        "notes": {},
    },
}


def through_json(scenario):
    return load_scenario(json.loads(json.dumps(to_dict(scenario), allow_nan=False)))


def test_format_1_keeps_loading():
    assert load_scenario(FIXED_1).draw() == Problem([1, 2], max_use=2, utility=LogUtility(3))
    problem = load_scenario(DATA_1).draw(0, "test")
    assert (problem.supply.tolist(), problem.max_use.tolist()) == ([3], [[6]])
    assert problem.utility.peak == pytest.approx(0.5)


def test_a_built_in_is_its_name():
    assert to_dict("solar-day") == {"format": 1, "built_in": "solar-day"}
    assert through_json("solar-day") is load_scenario("solar-day")


@pytest.mark.parametrize(
    "build",
    [
        lambda: FixedScenario(
            Problem(
                [1 / 3, 2],
                [np.inf, 1],
                max_use=[[1, 2], [np.inf, 3]],
                max_charge=[np.inf, 1],
                spot_price=-0.1,
                utility=[QuadraticUtility(), IsoelasticUtility([[1, 2]])],
            ),
            name="paper-small",
            steps_per_day=2,
        ),
        lambda: solar_day(homes=3),
        BUILDERS["paper-small-noisy"],
        lambda: RandomScenario(
            homes=2,
            steps=4,
            supply=Noisy() + np.arange(4),
            demand=range(1, 3),
            rooftop_solar=1,
            sunshine=Outages(Solar(1)),
            taste=Noisy(),
        ),
        lambda: RandomScenario(homes=1, steps=1, supply=1, demand=1),
    ],
)
def test_episodes_come_back_bit_for_bit(build):
    scenario = build()
    copy = through_json(scenario)
    for name in ("name", "steps_per_day", "shortage_penalty", "deterministic"):
        assert getattr(copy, name) == getattr(scenario, name)
    assert same_episodes(scenario, copy, "test")


def test_a_data_scenario_needs_neither_its_files_nor_pandas(tmp_path):
    scenario = load_data(tmp_path, readings(9))
    (tmp_path / "data.csv").unlink()
    for copy in (through_json(scenario), pickle.loads(pickle.dumps(scenario))):
        assert all(same_episodes(scenario, copy, split) for split in scenario.splits)
    code = (
        "import json, sys, gridenv\n"
        "print(gridenv.load_scenario(json.load(sys.stdin)).n_homes, 'pandas' in sys.modules)"
    )
    stored = json.dumps(to_dict(scenario))
    assert (
        subprocess.check_output([sys.executable, "-c", code], input=stored, text=True)
        == "2 False\n"
    )


@pytest.mark.parametrize("wrap", [lambda f: f, lambda f: Solar(1) + f])
def test_python_code_cannot_be_stored(wrap):
    supply = wrap(lambda rng, length: rng.random(length))
    with pytest.raises(InputError, match=r"supply: .*Python code"):
        to_dict(RandomScenario(homes=1, steps=2, demand=1, supply=supply))


@pytest.mark.parametrize(
    ("stored", "message"),
    [
        ({"format": 4, "built_in": "solar-day"}, "Upgrade gridenv"),
        ({"built_in": "solar-dya"}, "Did you mean 'solar-day'"),
        (
            {"data": DATA_1["data"] | {"series": {"load": {"shape": [3], "data": "AAAA"}}}},
            "damaged",
        ),
    ],
)
def test_bad_dicts(stored, message):
    with pytest.raises(InputError, match=message):
        load_scenario(stored)
