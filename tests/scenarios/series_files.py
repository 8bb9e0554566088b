"""Small dated files for the tests of data scenarios."""

from pathlib import Path

import numpy as np

from gridenv.loading import load_scenario
from gridenv.scenarios.noise import first_episodes

HEADER = "time (UTC),wind_mw,solar_mw,price (EUR/MWh),home_a_kwh,home_b_kwh"
WIND, SOLAR, PRICE, HOME_A, HOME_B = range(5)
SCENARIO = """
[supply]
file = "data.csv"
columns = ["wind_mw", "solar_mw"]
share = 0.5
[spot_price]
file = "data.csv"
column = "price (EUR/MWh)"
[load]
file = "data.csv"
columns = "home_*"
"""


def readings(days: int) -> np.ndarray:
    """[day, hour, column]."""
    return (np.random.default_rng(0).uniform(1, 2, (days, 24, 5)) * [9, 4, 50, 1, 2]).round(2)


def write_csv(path: Path, values: np.ndarray, start="2024-01-01T00", header=HEADER) -> Path:
    rows = values.reshape(-1, values.shape[-1])
    times = np.datetime64(start, "h") + np.arange(len(rows))
    lines = [f"{t}:00,{','.join(map(str, row))}" for t, row in zip(times, rows, strict=True)]
    path.write_text("\n".join([header, *lines]))
    return path


def load_text(folder: Path, text: str):
    (folder / "s.toml").write_text(text, encoding="utf-8")
    return load_scenario(folder / "s.toml")


def load_data(folder: Path, values: np.ndarray, text: str = SCENARIO):
    write_csv(folder / "data.csv", values)
    return load_text(folder, text)


def same_episodes(one, other, split: str = "train", count: int = 8) -> bool:
    ids = first_episodes(split, count)
    return all(map(np.array_equal, one.episodes(ids), other.episodes(ids)))
