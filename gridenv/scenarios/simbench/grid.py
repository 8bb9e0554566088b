"""Reads one low-voltage grid from SimBench's CSV files, without importing pandapower."""

import importlib.util
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridenv.arrays import Floats, Integers
from gridenv.errors import MissingExtraError
from gridenv.scenarios.series.splits import Times

_FOLDER = "networks/1-complete_data-mixed-all-2-sw"  # SimBench's scenario 2, the furthest ahead
_ROWS_PER_HOUR = 4
_KW_PER_MW = 1000


class Installations(NamedTuple):
    """Loads or generators of one kind, in the order of SimBench's table."""

    home: Integers
    rating: Floats  # kW
    shares: Floats  # [hour, installation]: the mean power as a share of the rating

    def by_home(self, homes: int) -> Floats:
        """[hour, home] in kWh."""
        total = np.zeros((homes, len(self.shares)))
        np.add.at(total, self.home, (self.shares * self.rating).T)
        return total.T


class LowVoltageGrid(NamedTuple):
    """A home is a bus with a load."""

    homes: int
    clock: Times  # each hour's start, in German clock time
    transformer: float  # kVA
    households: Installations  # with the few businesses
    chargers: Installations  # at homes and at workplaces
    air_pumps: Installations
    ground_pumps: Installations
    roofs: Installations


def read_grid(name: str) -> LowVoltageGrid:
    folder = _folder()
    loads, roofs, transformers = (
        _table(folder, table).query("subnet == @name", local_dict={"name": name})
        for table in ("Load", "RES", "Transformer")
    )
    buses = pd.Index(loads["node"].unique())
    used = _table(folder, "LoadProfile", ["time", *(loads["profile"] + "_pload")])
    used.columns = used.columns.str.removesuffix("_pload")
    sun = _table(folder, "RESProfile", roofs["profile"])

    def installations(rows: pd.DataFrame, rating: str, profiles: pd.DataFrame) -> Installations:
        shares = profiles[list(rows["profile"])].to_numpy(np.float64)
        hourly = shares.reshape(-1, _ROWS_PER_HOUR, len(rows)).mean(axis=1)
        home = buses.get_indexer(pd.Index(rows["node"])).astype(np.int64)
        return Installations(home, _KW_PER_MW * rows[rating].to_numpy(np.float64), hourly)

    def loads_named(*prefixes: str) -> Installations:
        return installations(loads[loads["profile"].str.startswith(prefixes)], "pLoad", used)

    ratings = _table(folder, "TransformerType").set_index("id")["sR"]
    times = pd.to_datetime(used["time"][::_ROWS_PER_HOUR], format="%d.%m.%Y %H:%M")
    return LowVoltageGrid(
        homes=len(buses),
        clock=times.to_numpy("datetime64[s]"),
        transformer=_KW_PER_MW * float(ratings[transformers["type"]].sum()),
        households=loads_named("H0", "G", "L"),
        chargers=loads_named("HLS", "APLS"),
        air_pumps=loads_named("Air"),
        ground_pumps=loads_named("Soil"),
        roofs=installations(roofs, "pRES", sun),
    )


def _folder() -> Path:
    found = importlib.util.find_spec("simbench")
    folder = Path(found.origin).parent / _FOLDER if found and found.origin else None
    if folder is None or not folder.is_dir():
        raise MissingExtraError(
            "simbench-street needs the data of the package 'simbench', which was not found. "
            'In a clone of gridenv, run: pip install ".[simbench]"'
        )
    return folder


def _table(folder: Path, name: str, columns: Iterable[Any] | None = None) -> pd.DataFrame:
    wanted = None if columns is None else sorted(set(columns))
    return pd.read_csv(folder / f"{name}.csv", sep=";", usecols=wanted)
