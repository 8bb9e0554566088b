"""Released behaviour, step by step. tests/pins/add.py says what to do when a pin moves."""

import json
import shutil

import numpy as np
import pytest

import gridenv
from tests.pins.add import add_missing
from tests.pins.cases import CASES, FOLDER
from tests.pins.scenarios import scenario
from tests.pins.stored_forms import SCENARIOS, TEXTS, comparable

SINGLE_PRECISION = 1e-6
SMALLEST_SCALE = 0.1  # so that a series of zeros may move by a rounding error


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
