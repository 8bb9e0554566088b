"""Measures the price response in the Low Carbon London trial, beside calibrated utilities.

    python -m baselines.london_trial FILE

FILE has a row for each half hour of 2013: timestamp_utc, price_p_per_kwh, and the mean load of the
homes on the dynamic and on the flat tariff, dtou_mean_kw and flat_mean_kw. docs/validation.md
describes the method.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import gridenv
from gridenv.arrays import Floats
from gridenv.evaluation.results import aligned
from gridenv.scenarios.series.scenario import CALIBRATED

RESAMPLES = 2000


class Response(NamedTuple):
    multiple: float  # of the usual price
    change: float  # in use, as a share
    low: float  # these two are its 95% interval
    high: float


def measure(table: pd.DataFrame) -> list[Response]:
    """At each price but the usual one, highest first."""
    local = pd.to_datetime(table["timestamp_utc"], utc=True).dt.tz_convert("Europe/London").dt
    alike = table.groupby([local.month, local.day_of_week >= 5, local.hour, local.minute]).ngroup()
    group, day = alike.to_numpy(), pd.factorize(local.date)[0]
    price, dynamic, flat = table[["price_p_per_kwh", "dtou_mean_kw", "flat_mean_kw"]].to_numpy().T
    prices, counts = np.unique(price, return_counts=True)
    usual = prices[counts.argmax()]
    others = prices[prices != usual][::-1]

    def changes(day_weights: Floats) -> list[float]:
        weight = day_weights[day]
        above, below = (
            np.bincount(group, weight * one * (price == usual))[group] for one in (dynamic, flat)
        )
        weight = weight * (below > 0)  # a half hour with nothing to compare it with is left out
        expected = flat * above / np.where(below > 0, below, 1)
        rows = (weight * (price == one) for one in others)
        return [float(row @ dynamic / (row @ expected)) - 1 for row in rows]

    days = day.max() + 1
    # Whole days are resampled, since one half hour is much like the next.
    drawn = np.random.default_rng(0).multinomial(days, np.full(days, 1 / days), RESAMPLES)
    ends = np.quantile(
        [changes(weights) for weights in drawn.astype(float)], [0.025, 0.975], axis=0
    )
    return list(map(Response, others / usual, changes(np.ones(days)), *ends))


def implied(family: str, elasticity: float, multiples: list[float]) -> Floats:
    """The change in a calibrated home's optimal use, when it buys at those prices."""
    utility = CALIBRATED[family].calibrated(1.0, 1.0, elasticity)
    problem = gridenv.Problem(
        np.zeros(len(multiples)), max_use=[3.0], spot_price=multiples, utility=utility
    )
    return np.asarray(gridenv.solve(problem).consumption[0] - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    found = measure(pd.read_csv(parser.parse_args().file))
    multiples = [one.multiple for one in found]
    rows = [
        ["times the usual price", *(f"{multiple:.2g}" for multiple in multiples)],
        ["the trial", *(f"{one.change:+.1%} ({one.low:+.1%} to {one.high:+.1%})" for one in found)],
    ]
    for family in CALIBRATED:
        for elasticity in (0.05, 0.3):
            changes = implied(family, elasticity, multiples)
            rows.append([f"{family} {elasticity}", *(f"{change:+.1%}" for change in changes)])
    print(aligned(rows))


if __name__ == "__main__":
    main()
