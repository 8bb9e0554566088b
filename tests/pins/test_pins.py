"""Released behaviour, step by step. tests/pins/add.py says what to do when a pin moves."""

import importlib.util
import inspect
import json
import shutil

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from gridenv.envs.day_ahead import DayAheadEnv
from gridenv.envs.parallel import PricingParallelEnv
from gridenv.envs.sb3 import PricingVecEnv
from gridenv.envs.season import SeasonEnv
from gridenv.envs.single import PricingEnv
from gridenv.envs.vector import PricingVectorEnv
from gridenv.envs.wrappers import DiscretePrices
from gridenv.simulation.households import KINDS
from tests.pins import plays
from tests.pins.add import add_missing
from tests.pins.cases import CASES, FOLDER
from tests.pins.scenarios import scenario
from tests.pins.stored_forms import SCENARIOS, TEXTS, comparable

SINGLE_PRECISION = 1e-6
SMALLEST_SCALE = 0.1  # so that a series of zeros may move by a rounding error
PLAYED_BY = {
    PricingEnv: plays.trajectory,
    DayAheadEnv: plays.day_ahead_trajectory,
    SeasonEnv: plays.season_trajectory,
    PricingVectorEnv: plays.batched_trajectory,
    PricingVecEnv: plays.sb3_trajectory,
    PricingParallelEnv: plays.parallel_trajectory,
    DiscretePrices: plays.discrete_trajectory,
}
NOT_OPTIONS = {"self", "env", "scenario", "num_envs", "render_mode"}


def pinned(name):
    with np.load(FOLDER / f"{name}.npz") as arrays:
        return dict(arrays)


def moves(found, pins, tolerance):
    """A line for each series that has moved, naming the first place where it has."""
    lines = []
    for name, pin in pins.items():
        now = np.asarray(found[name], dtype=float)
        if now.shape != pin.shape:
            lines.append(f"{name} has shape {now.shape}, not {pin.shape}")
            continue
        share = max(tolerance, SINGLE_PRECISION) if pin.dtype == np.float32 else tolerance
        pin = pin.astype(float)
        scale = np.abs(pin).max(axis=0) if "observation" in name else np.abs(pin).max()
        moved = ~(np.abs(now - pin) <= share * np.maximum(scale, SMALLEST_SCALE))
        if moved.any():
            first = np.argwhere(moved)[0].tolist()
            lines.append(f"{name}{first} is {now[*first]:.12g}, not {pin[*first]:.12g}")
    return lines


@pytest.mark.parametrize("name", CASES)
def test_values_have_not_moved(name, tmp_path):
    if CASES[name].needs and not importlib.util.find_spec(CASES[name].needs):
        pytest.skip(f"{CASES[name].needs} is not installed")
    lines = moves(CASES[name].values(tmp_path), pinned(name), CASES[name].tolerance)
    assert not lines, "\n".join(lines)


@pytest.mark.parametrize("name", TEXTS)
def test_stored_text_has_not_moved(name, tmp_path):
    pin = json.loads((FOLDER / f"{name}.json").read_text())
    assert comparable(TEXTS[name](tmp_path)) == comparable(pin)


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_stored_scenario_opens_whole(name, tmp_path):
    opened = gridenv.load_scenario(json.loads((FOLDER / f"{name}.stored.json").read_text()))
    built = gridenv.load_scenario(scenario(name, tmp_path))
    assert opened.splits == built.splits
    for split in built.splits:
        assert opened.draw(1, split) == built.draw(1, split)


def test_every_pin_has_its_case():
    assert {file.stem for file in FOLDER.iterdir()} == {*CASES, *TEXTS}


def test_every_id_has_a_pin():
    ids = {name.replace("gridenv/", "id-") for name in gym.registry if name.startswith("gridenv/")}
    assert ids == {file.stem for file in FOLDER.glob("id-*")}


def pinned_values(env, option):
    plays_it = [PLAYED_BY[env]]
    plays_it += [plays.season_trajectory] * (env is PricingEnv and option == "days")
    played = (case.values for case in CASES.values() if case.values.func in plays_it)
    return [one.keywords[option] for one in played if option in one.keywords]


@pytest.mark.parametrize("env", PLAYED_BY)
def test_every_option_has_a_pin_away_from_its_default(env):
    unpinned = [
        name
        for name, option in inspect.signature(env.__init__).parameters.items()
        if name not in NOT_OPTIONS
        and all(value == option.default for value in pinned_values(env, name))
    ]
    assert unpinned == []


@pytest.mark.parametrize("env", [PricingEnv, DayAheadEnv, SeasonEnv])
def test_every_kind_of_household_has_a_pin(env):
    kinds = pinned_values(env, "households")
    default = inspect.signature(env.__init__).parameters["households"].default
    assert set(KINDS) <= {default, *kinds} and any(map(callable, kinds))


@pytest.mark.parametrize("name", ["street", "street-of-batteries"])
def test_the_streets_pins_curtail_export_and_feel_their_offsets(name):
    common, zonal = pinned(f"{name}.reactive"), pinned(f"{name}.zonal")
    assert common["curtailed"].max() > 0.1 and common["purchase"].min() < -0.1
    assert not np.allclose(common["purchase"], zonal["purchase"], atol=0.1)


@pytest.mark.parametrize("change", [1e-6, np.nan])
def test_a_move_is_found_and_placed(change):
    found = pinned("capped.reactive")
    found["storage"][7, 2] += change
    (line,) = moves(found, pinned("capped.reactive"), CASES["capped.reactive"].tolerance)
    assert line.startswith("storage[7, 2] is ")


@pytest.mark.parametrize("households", ["reactive", "planning", "function"])
def test_the_pins_reach_the_hard_paths(households):
    pin = pinned(f"capped.{households}")
    rises = np.diff(pin["storage"], axis=0)
    assert (pin["price"] < 0).any()
    assert ((pin["curtailed"] > 0) & (pin["load"] > 0)).any()
    assert rises[:, 1].max() == pytest.approx(0.4 * 0.9, rel=1e-4)  # the power limits
    assert rises[:, 2].min() == pytest.approx(-0.6 / 0.85, rel=1e-4)


def test_adding_pins_leaves_the_old_ones(tmp_path):
    pins = shutil.copytree(FOLDER, tmp_path / "pins")
    (pins / "plain.reactive.npz").write_bytes(b"old")
    (pins / "plain.myopic.npz").unlink()
    assert add_missing(pins) == ["plain.myopic.npz"]
    assert (pins / "plain.reactive.npz").read_bytes() == b"old"
