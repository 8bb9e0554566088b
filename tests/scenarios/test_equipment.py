"""Devices, exports and feeders in scenario files, stored scenarios and the commands."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

from baselines.cvxpy_model import optimum
from gridenv import ElectricVehicle, Feeder, HeatPump, InputError, Problem, load_scenario
from gridenv.cli import main
from gridenv.scenarios.storage import to_dict
from tests.playing import episode, make
from tests.scenarios.series_files import SCENARIO, load_data, load_text, readings
from tests.streets import fixed_street, random_street

STORED = Path(__file__).parents[1] / "stored" / "scenarios-format-2"
TWO_HOMES = "homes = 2\nsteps = 4\nsupply = 1\ndemand = 3\n"
CAR = '[[device]]\nkind = "ev"\nhome = 0\narrival = 1\ndeparture = 3\nenergy = 2\n'
FEEDER = '[[feeder]]\nhomes = "all"\nmax_power = 4\n'


def through_json(scenario):
    return json.loads(json.dumps(to_dict(scenario), allow_nan=False))


def test_a_file_is_the_problem_that_it_reads_as():
    assert load_scenario(STORED / "fixed.toml").draw() == Problem(
        [0] * 4,
        step_hours=0.5,
        spot_price=[0.3, 0.1, 0.2, 0.25],
        export_price=0.05,
        max_export=[0, 2, 0],
        max_use=2,
        rooftop_solar=[0, 5, 0],
        devices=[
            ElectricVehicle([0, 2], [0, 1], 4, [3, 6], max_discharge_power=2, reserve=1),
            HeatPump([0, 1, 2], [2, 3, 5, 4], 3, setpoint=[[20, 20, 21, 18]]),
        ],
        feeders=[Feeder([0, 1, 2], 9), Feeder([2], 5)],
    )


@pytest.mark.parametrize("name", ["fixed", "random"])
def test_format_2_means_what_it_meant(name):
    stored = json.loads((STORED / f"{name}.json").read_text("utf-8"))
    from_file = load_scenario(STORED / f"{name}.toml")
    assert load_scenario(stored).draw(3) == from_file.draw(3)
    assert through_json(from_file) == stored


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CAR.replace('"ev"', '"evv"'), r"\[\[device\]\] 1.*Did you mean 'ev'"),
        (CAR.replace("energy", "enrgy"), r"\[\[device\]\] 1.*Did you mean 'energy'"),
        (CAR + CAR.replace("energy = 2", ""), r"\[\[device\]\] 2.*energy is missing"),
        (CAR.replace("[[device]]", "[device]"), "two brackets"),
        (CAR.replace("departure = 3", "departure = 1"), r"\[\[device\]\] 1.*not after its arrival"),
        (CAR.replace("home = 0", "home = 2"), r"home\[0\] is 2.*from 0 to 1"),
        (FEEDER.replace("max_power = 4", ""), r"\[\[feeder\]\] 1.*max_power is missing"),
        (FEEDER.replace('"all"', '"every"'), r"\[\[feeder\]\] 1.*every"),
    ],
)
def test_a_bad_table_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_text(tmp_path, TWO_HOMES + text)


def test_a_data_scenario_keeps_a_limit_by_step_and_an_overload_price(tmp_path):
    limits = [1, 2, 3] * 8
    feeder = f'[[feeder]]\nhomes = "all"\nmax_power = {limits}\noverload_price = 0.5\n'
    stored = through_json(load_data(tmp_path, readings(20), SCENARIO + feeder))
    (found,) = load_scenario(stored).draw(2).feeders
    assert (stored["format"], found.max_power.tolist(), found.overload_price) == (3, limits, 0.5)


@pytest.mark.parametrize("kind", ["fixed", "random", "data", "unlimited", "half hours"])
def test_a_stored_street_plays_the_same_episodes(tmp_path, kind):
    exports = "max_export = 1\nexport_price = 0.01\n"
    unlimited = {"max_export": np.inf, "feeders": [Feeder([0], np.inf)]}
    scenario = {
        "fixed": fixed_street,
        "random": lambda: random_street(start_hour=12),
        "data": lambda: load_data(tmp_path, readings(20), exports + SCENARIO + CAR + FEEDER),
        "unlimited": lambda: dataclasses.replace(fixed_street(), **unlimited),
        "half hours": lambda: random_street(step_hours=0.7),
    }[kind]()
    stored = through_json(scenario)
    assert stored["format"] == 2 and through_json(stored) == stored
    one, other = (episode(make(given), lambda *_: [0.1, 0.1], 2) for given in (scenario, stored))
    assert np.array_equal(one.observations, other.observations)
    assert np.array_equal(one.rewards, other.rewards)
    assert one.devices[0].draw.any()
    assert load_scenario(stored).draw(2) == load_scenario(scenario).draw(2)


@pytest.mark.parametrize("kind", ["fixed", "random", "data"])
@pytest.mark.parametrize(
    ("keys", "tables"),
    [("", ""), ("max_export = 1\n", ""), ("export_price = 0\n", ""), ("", CAR), ("", FEEDER)],
)
def test_format_2_is_written_only_with_a_new_key(tmp_path, kind, keys, tables):
    if kind == "data":
        scenario = load_data(tmp_path, readings(20), keys + SCENARIO + tables)
    else:
        battery = 'battery = { process = "noisy", mean = 1 }\n' * (kind == "random")
        scenario = load_text(tmp_path, TWO_HOMES + battery + keys + tables)
    assert to_dict(scenario)["format"] == (2 if keys or tables else 1)


@pytest.mark.parametrize("name", ["fixed", "random"])
def test_the_solve_command(name, capsys):
    file = STORED / f"{name}.toml"
    problem = load_scenario(file).draw(1)
    assert main(["solve", str(file), "--seed", "1", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["welfare"] == pytest.approx(optimum(problem), rel=1e-6)
    assert np.shape(found["feeder_prices"]) == (len(problem.feeders), problem.n_steps)
    assert main(["solve", str(file)]) == 0
    assert "feeder 0" in capsys.readouterr().out
    assert main(["solve", str(file), "--method", "newton"]) == 2
    assert "devices, feeders" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["fixed", "random"])
def test_the_check_command(name, capsys, tmp_path):
    assert main(["check", str(STORED / f"{name}.toml"), "--plot", str(tmp_path / "a.png")]) == 0
    said = capsys.readouterr().out
    assert all(word in said for word in ("ev, 2 entries", "heat_pump, ", "Feeder", " kW"))
