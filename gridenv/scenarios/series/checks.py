"""Checks a data scenario's episodes, from files or stored, before any kernel reads them."""

import datetime as dt
import itertools
import math
from collections.abc import Mapping, Sequence

from gridenv.arrays import Floats
from gridenv.errors import InputError
from gridenv.model.checks import Domain, choice, numbers
from gridenv.model.limits import check_size
from gridenv.scenarios.noise import SPLITS

MAX_SERIES_VALUES = 500_000_000  # above what one file may hold, since a series may join several
SERIES: dict[str, Domain] = {
    "supply": "non-negative",
    "spot_price": "any",
    "unit_cost": "any",
    "export_price": "any",
    "load": "non-negative",
    "rooftop_solar": "non-negative",
}


def check_calendar(dates: Sequence[str], labels: Sequence[str]) -> None:
    """Each episode has a first day and a split, and no split but stress is empty."""
    if len(dates) != len(labels):
        raise InputError(f"There are {len(dates)} dates but {len(labels)} labels. Give one each.")
    for label in labels:
        choice("label", label, SPLITS)
    for split in ("train", "validation", "test"):
        if split not in labels:
            raise InputError(f"No episode has the label {split!r}. At least one must.")
    # Forecasts draw on the episodes listed earlier, so another order would show them the future.
    for earlier, later in itertools.pairwise([_day(date) for date in dates]):
        if later <= earlier:
            raise InputError(f"dates has {later} after {earlier}. They must be in time order.")


def _day(date: str) -> dt.date:
    try:
        return dt.date.fromisoformat(date)
    except (TypeError, ValueError):
        raise InputError(f"dates has {date!r:.60}. Each must be a day, as 2024-01-31.") from None


def check_shapes(shapes: Mapping[str, tuple[int, ...]], episodes: int) -> None:
    """The series' shapes agree with each other, and are within the limits."""
    if len(shapes.get("load", ())) != 3:
        raise InputError("load is missing or has the wrong shape. Give [episodes, steps, homes].")
    _, steps, homes = shapes["load"]
    check_size(homes, steps)
    by_home = {
        "load": [(episodes, steps, homes), (1, steps, homes)],
        "rooftop_solar": [(episodes, steps, homes), (episodes, steps, 1)],
    }
    for name, shape in shapes.items():
        allowed = by_home.get(choice("series", name, SERIES), [(episodes, steps)])
        if shape not in allowed:
            raise InputError(
                f"{name} has shape {shape}, but there are {episodes} episodes of {steps} step(s) "
                f"and {homes} home(s). It must have shape {allowed[0]}."
            )
        size = max(math.prod(shape), episodes * steps)
        if size > MAX_SERIES_VALUES:
            raise InputError(
                f"{name} spans {size:,} values, past the limit of {MAX_SERIES_VALUES:,}. "
                "Use fewer homes or days."
            )


def check_values(series: Mapping[str, Floats]) -> None:
    for name, values in series.items():
        # By episode, because `numbers` copies what it checks.
        for episode, part in enumerate(values):
            numbers(f"{name}[{episode}]", part, SERIES[name])
