"""Times `gridenv init` on a year of many homes' readings, beside the least that pandas must do."""

import contextlib
import io
import tempfile
from pathlib import Path

import pandas as pd

from baselines.load_speed import TIMEZONE, write_files
from baselines.timers import in_turns, repeated
from gridenv.cli import main

HOMES = 500


def write_prices(file: Path) -> None:
    hours = pd.date_range("2023-01-01", "2024-01-01", freq="h", tz="UTC", name="time")
    pd.Series(80.0 + hours.hour, hours, name="price (EUR/MWh)").to_csv(file)


def with_pandas(meters: Path) -> pd.DataFrame:
    """Read, parse and pivot. The hour that autumn repeats is left out."""
    rows = pd.read_csv(meters)
    codes, texts = pd.factorize(rows["time"])  # parsing every row would take several times as long
    rows["time"] = pd.to_datetime(texts, format="%d/%m/%Y %H:%M")[codes]
    rows = rows[~rows["time"].between("2023-10-29 01:00", "2023-10-29 01:30")]
    return rows.pivot(index="time", columns="home", values="energy_kwh")


def with_init(meters: Path, prices: Path) -> None:
    out = meters.with_name("scenario.toml")
    out.unlink(missing_ok=True)
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = main(["init", *map(str, (meters, prices, "--out", out)), "--timezone", TIMEZONE])
    if status:
        raise RuntimeError(printed.getvalue())


def beside_pandas() -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as name:
        meters, prices = Path(name, "long.csv"), Path(name, "prices.csv")
        write_files(Path(name), HOMES)
        write_prices(prices)
        ours = repeated(lambda: with_init(meters, prices), 1)
        return in_turns(ours, repeated(lambda: with_pandas(meters), 1), rounds=3)
