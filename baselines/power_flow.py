"""Runs ev-street's schedules through pandapower's AC power flow, on Kerber's village grid.

    python -m baselines.power_flow [--episodes 20]

It needs the `validation` extra. docs/validation.md says what is assumed.
"""

import argparse
import random
from typing import NamedTuple

import numpy as np
import pandas as pd

import gridenv
from gridenv.arrays import Floats
from gridenv.errors import require
from gridenv.evaluation.results import aligned
from gridenv.homes.context import RESPONSE
from gridenv.policies.agent import shipped_agents
from gridenv.policies.catalogue import baseline
from gridenv.policies.policy import play
from gridenv.scenarios.scenario import Scenario
from gridenv.simulation.config import EnvConfig

SCENARIO = "ev-street"
POWER_FACTOR = 0.95
# The simbench extra may bring a pandapower that imports on pandas 3, but cannot build a grid there.
PANDAS_SUITS = int(pd.__version__.partition(".")[0]) < 3


class Flow(NamedTuple):
    """The worst over all steps. Loadings are shares of the rated current."""

    peak: float  # kW, of the homes together
    transformer: float
    line: float
    lowest_voltage: float  # per unit
    losses: float  # over all steps, as a share of the homes' energy


class Grid:
    """The homes are at the connections farthest from the transformer, and the others are empty.

    The transformer keeps its per-unit data, and is rated to carry `limit` kW at the power factor.
    """

    def __init__(self, homes: int, limit: float) -> None:
        self._pandapower = require("pandapower", "validation")
        random.seed(0)  # pandapower draws each house's kind of cable
        net = self.net = require("pandapower.networks", "validation").create_kerber_dorfnetz()
        rating = limit / POWER_FACTOR / 1000
        net.trafo["pfe_kw"] *= rating / net.trafo["sn_mva"]
        net.trafo["sn_mva"] = rating
        distance = require("pandapower.topology", "validation").calc_distance_to_bus(
            net, net.trafo["lv_bus"].iloc[0]
        )
        farthest = np.argsort(-distance[net.load["bus"]].to_numpy(), kind="stable")
        net.load = net.load.iloc[farthest[:homes]].copy()

    def flow(self, schedule: Floats) -> Flow:
        """Of kW [steps, homes]."""
        net, found = self.net, []
        for power in schedule / 1000:
            net.load["p_mw"], net.load["q_mvar"] = power, power * np.tan(np.arccos(POWER_FACTOR))
            self._pandapower.runpp(net, numba=False)
            found.append(
                [
                    net.res_trafo["loading_percent"].max() / 100,
                    net.res_line["loading_percent"].max() / 100,
                    net.res_bus["vm_pu"].min(),
                    1000 * net.res_ext_grid["p_mw"].sum(),
                ]
            )
        transformer, line, voltage, taken = np.transpose(found)
        losses = taken.sum() / schedule.sum() - 1
        return Flow(
            schedule.sum(axis=1).max(), transformer.max(), line.max(), voltage.min(), losses
        )


def schedules(scenario: Scenario, episodes: int) -> dict[str, Floats]:
    """Each is kW [episodes · T, homes]. What homes request is their load if nothing curtails it."""
    options = {
        "split": "test",
        "households": "reactive",
        "shortage_penalty": scenario.shortage_penalty,
    }
    optima = [gridenv.solve(scenario.draw(seed, "test")) for seed in range(episodes)]
    found = {"optimum": np.array([best.purchase.T for best in optima])}
    for name, policy in (
        ("agent", shipped_agents(scenario.name)["ppo"]),
        ("pass-through", baseline("pass-through", scenario, EnvConfig())),
    ):
        homes = play(policy, policy.batch_for(scenario, episodes, **options)).homes
        found[f"{name}, delivered"] = homes[:, :, RESPONSE.purchase]
        found[f"{name}, requested"] = homes[:, :, RESPONSE.requested]
    hours = scenario.equipment.step_hours
    return {name: energy.reshape(-1, scenario.n_homes) / hours for name, energy in found.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=20, help="of the test split")
    episodes, scenario = parser.parse_args().episodes, gridenv.load_scenario(SCENARIO)
    if not PANDAS_SUITS:
        parser.error('pandapower fails on pandas 3. Run: pip install ".[validation]"')
    limit = scenario.equipment.feeders[0].max_power
    grid = Grid(scenario.n_homes, limit)
    rows = [["schedule", *(name.replace("_", " ") for name in Flow._fields), "steps past limit"]]
    for name, schedule in schedules(scenario, episodes).items():
        figures = map(format, grid.flow(schedule), (".1f", ".1%", ".1%", ".3f", ".1%"))
        rows.append([name, *figures, f"{np.mean(schedule.sum(axis=1) > 1.001 * limit):.1%}"])
    print(aligned(rows))


if __name__ == "__main__":
    main()
