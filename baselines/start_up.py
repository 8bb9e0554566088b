"""Times whole commands, each in a new process."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from baselines.timers import repeated

_PLAY = "import gridenv, gymnasium; e = gymnasium.make('gridenv/SolarDay-v0'); e.reset()"
COMMANDS = {
    "`import gridenv`": ["-c", "import gridenv"],
    "`gridenv --help`": ["-m", "gridenv", "--help"],
    "`gridenv solve paper-small`": ["-m", "gridenv", "solve", "paper-small"],
    "`gym.make` and `reset`": ["-c", _PLAY],
    "`gridenv evaluate ev-street`": ["-m", "gridenv", "evaluate", "ev-street"],
    "`gridenv compile`": ["-m", "gridenv", "compile"],
}


def _seconds(arguments: list[str], folder: str, count: int = 1) -> float:
    """`folder` is the working folder and the cache."""
    command, environment = [sys.executable, *arguments], os.environ | {"NUMBA_CACHE_DIR": folder}
    return repeated(
        lambda: subprocess.run(
            command, cwd=folder, env=environment, check=True, capture_output=True
        ),
        count,
    )()


def cold_and_warm(arguments: list[str]) -> tuple[float, float]:
    """The seconds with an empty cache, and with the one that the first call leaves."""
    with tempfile.TemporaryDirectory() as folder:
        return _seconds(arguments, folder), _seconds(arguments, folder, 3)


def quick_trial() -> tuple[float, float]:
    """The first and second short run of a scenario from `init`, once the kernels are compiled."""
    hours = np.arange("2024-01-01T00", "2025-01-01T00", dtype="datetime64[h]")
    daily = np.sin(2 * np.pi * np.arange(len(hours)) / 24)
    prices = 80 + 30 * daily + np.random.default_rng(0).normal(0, 15, len(hours))
    rows = (f"{hour}:00,{price:.2f}" for hour, price in zip(hours, prices, strict=True))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "prices.csv").write_text("\n".join(["time,price (EUR/MWh)", *rows]))
        for name in ("compiling.toml", "timed.toml"):
            _seconds(["-m", "gridenv", "init", "prices.csv", "--out", name], folder)
        run = ["-m", "gridenv", "run", "--steps", "20000"]
        _seconds([*run, "compiling.toml"], folder)
        return _seconds([*run, "timed.toml"], folder), _seconds([*run, "timed.toml"], folder)
