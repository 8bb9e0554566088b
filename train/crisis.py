"""Writes two made-up years with a price crisis, their scenario, and the sweep that trains on them.

    python -m train.crisis runs/crisis
    gridenv sweep runs/crisis/sweep.toml --out runs/crisis/sweep

The years are drawn from gridenv's processes, which are fitted to Texan and London data. The crisis
is shaped after February 2021 in Texas: for 157 hours the price is above 1,000 USD/MWh, and it
reaches 9,000. Here the wind also falls to a third in those hours.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from gridenv import files
from gridenv.scenarios import fitted
from gridenv.scenarios.noise import Noise, first_episodes
from gridenv.scenarios.process import Clock, Process, daily
from gridenv.scenarios.processes import Noisy, Solar, SpotPrice, Wind, home_sizes

HOMES, HOURS = 20, 2 * 365 * 24
CRISIS = slice(43 * 24, 43 * 24 + 157)  # from 13 February
SCENARIO = """\
format = 1
name = "price-crisis"
timezone = "UTC"

[load]
file = "data.csv"
columns = "home_*"

[supply]
file = "data.csv"
columns = ["wind_mw", "solar_mw"]
share = 0.8

[spot_price]
file = "data.csv"
column = "price_usd_per_mwh"

[episodes]
stress = [[2021-02-01, 2021-02-28]]
"""
SWEEP = """\
format = 1
scenarios = ["crisis.toml"]
seeds = [0, 1, 2]
baselines = ["mpc", "pass-through", "flat"]
settings.default = {}
settings.ordinary = { harder = 0 }
settings.guided = { guided = true }
"""


def made_up_years() -> pd.DataFrame:
    noise, clock = Noise.of(first_episodes("train", 1)), Clock()

    def drawn(name: str, process: Process) -> np.ndarray:
        return np.array(process.sample(noise.part(name), HOURS, clock)[0])

    wind, price = drawn("wind", Wind(28_000)), drawn("price", SpotPrice(40))
    hours = CRISIS.stop - CRISIS.start
    wind[CRISIS] /= 3
    price[CRISIS] = np.minimum(1000 + 12_000 * np.sin(np.linspace(0, np.pi, hours)), 9000)
    columns = {"wind_mw": wind, "solar_mw": drawn("sun", Solar(9000)), "price_usd_per_mwh": price}
    shape, swings = daily(fitted.HOME_SHAPE, HOURS, clock), Noisy(variation=0.4, persistence=0.7)
    for home, size in enumerate(home_sizes(HOMES)):
        columns[f"home_{home}_kwh"] = 0.43 * size * shape * drawn(f"home {home}", swings)
    times = pd.date_range("2021-01-01", periods=HOURS, freq="h", tz="UTC", name="timestamp_utc")
    return pd.DataFrame(columns, times).round(3)


def write(folder: Path) -> None:
    files.replace(folder / "data.csv", made_up_years().to_csv())
    files.replace(folder / "crisis.toml", SCENARIO)
    files.replace(folder / "sweep.toml", SWEEP)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    write(parser.parse_args().folder)
