"""The pinned text: scenarios as `to_dict` stores them, and the folders a sweep gives its tasks."""

import base64
import json
import zlib
from functools import partial
from pathlib import Path

import numpy as np

from gridenv.scenarios.storage import to_dict
from gridenv.sweeps.plan import read_sweep
from tests.pins.scenarios import scenario, write_data_scenario

FIXED = """
supply = [8, 7, 6]
demand = [1, inf]
max_use = 4
battery = 2
charge_efficiency = 0.5
rooftop_solar = [[0, 1, 0], [0, 2, 1]]
"""
RANDOM = """
homes = 2
steps = 4
supply = [{ process = "solar", peak = 12 }, { process = "outages", source = 2 }]
demand = { process = "noisy", mean = 4 }
utility = { family = "quadratic", peak = 2 }
"""
SWEEP = """
scenarios = ["paper-small", "solar-day", "wind-spot", "fixed.toml", "random.toml", "data.toml"]
baselines = ["flat"]
settings.default = {}
settings.short = { steps = 1000, households = "myopic" }
"""


def stored_scenario(name, folder):
    return to_dict(scenario(name, folder))


def sweep_folders(folder):
    write_data_scenario("data", folder)
    for name, text in {"fixed": FIXED, "random": RANDOM, "sweep": SWEEP}.items():
        Path(folder, f"{name}.toml").write_text(text)
    return sorted(task.folder for task in read_sweep(Path(folder, "sweep.toml")))


def comparable(stored):
    """As text, since digests tell 1 from 1.0; with series unpacked, since zlibs pack unalike."""
    stored = json.loads(json.dumps(stored))
    if "data" in stored:
        for series in stored["data"]["series"].values():
            series["data"] = np.frombuffer(
                zlib.decompress(base64.b64decode(series["data"]))
            ).tolist()
    return json.dumps(stored, indent=1, sort_keys=True).splitlines()


SCENARIOS = (
    *("solar-day", "plain", "mixed-utilities", "capped-market", "random", "random-market"),
    *("data", "data-market", "operated-street"),
)
TEXTS = {f"{name}.stored": partial(stored_scenario, name) for name in SCENARIOS}
TEXTS["sweep-folders"] = sweep_folders
