"""Solves the test case of Pierre Haessig's solar home control bench, whose optimum is published.

    python -m baselines.solar_home FILE

FILE has a row for each half hour of the bench's 30 days: load_kw, pv_kw_of_1_04_kwp and
price_eur_per_kwh. docs/validation.md describes the case.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import gridenv

PUBLISHED = 0.35373358974358976  # EUR a day
STEP_HOURS = 0.5
CAPACITY = 8.0  # kWh
GRID_POWER = 3.0  # kW
ROOF_SCALE = 4 / 1.04  # kWp in the case, over kWp measured
_WORTH = 10.0  # EUR a kWh of load: so far above any price that none is shed


def problem_of(table: pd.DataFrame) -> gridenv.Problem:
    """A last step is added that only the battery can serve, so it ends at least half full."""
    load = np.append(STEP_HOURS * table["load_kw"], CAPACITY / 2)
    roof = np.append(STEP_HOURS * ROOF_SCALE * table["pv_kw_of_1_04_kwp"], 0)
    return gridenv.Problem(
        supply=np.zeros(len(load)),
        spot_price=np.append(table["price_eur_per_kwh"], 2 * _WORTH),
        max_use=load[None],
        rooftop_solar=roof[None],
        utility=gridenv.QuadraticUtility(peak=_WORTH, slope=0.1),
        battery=CAPACITY,
        initial_charge=CAPACITY / 2,
        storage_cost=0,
        step_hours=STEP_HOURS,
        feeders=[gridenv.Feeder(homes=[0], max_power=GRID_POWER)],
    )


def optimum(table: pd.DataFrame) -> dict[str, float]:
    best, days = gridenv.solve(problem_of(table)), len(table) * STEP_HOURS / 24
    return {
        "cost, EUR a day": float(best.load[:-1] @ table["price_eur_per_kwh"].to_numpy()) / days,
        "load shed, kWh": STEP_HOURS * table["load_kw"].sum() - best.consumption[0, :-1].sum(),
        "last charge, kWh": best.storage[0, -2],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    found = optimum(pd.read_csv(parser.parse_args().file))
    for name, value in ({"published, EUR a day": PUBLISHED} | found).items():
        print(f"{name:<22}{value:z.10f}")


if __name__ == "__main__":
    main()
