"""States a street with PyPSA's components, solves it with HiGHS, and compares the two optima.

    python -m baselines.pypsa_street [--episodes 3] [--homes 12]

It needs the `validation` extra. The network is built from the devices' own parameters, not from
their stores, so it shares no equation with gridenv's solver. docs/validation.md describes it.
"""

import argparse
import logging
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import gridenv
from gridenv.arrays import Floats
from gridenv.errors import require
from gridenv.evaluation.results import aligned

SCENARIOS = ("ev-street", "winter-street")
_AMPLE = 1e4  # a rating that never binds


class Comparison(NamedTuple):
    welfare: float  # gridenv's
    pypsa_welfare: float
    price_error: float  # the largest, over feeders and steps
    power_error: float  # likewise, in kW
    highest_feeder_price: float  # zero if no feeder ever binds


class Street:
    """Homes with quadratic utilities, cars and heat pumps, on disjoint feeders, buying at spot.

    Each feeder has one hard limit, for all steps and both directions.
    """

    def __init__(self, problem: gridenv.Problem) -> None:
        self.problem, self.hours = problem, problem.step_hours
        self.steps = np.arange(problem.n_steps)
        self.network = require("pypsa", "validation").Network()
        self.network.set_snapshots(self.steps)
        self.network.snapshot_weightings.loc[:, :] = self.hours
        self.constant_cost = 0.0
        self.discomfort: dict[str, float] = {}  # of each house's Store
        self._add("Bus", ["market"])
        spot = np.asarray(problem.spot_price)[None]
        self._add("Generator", ["spot"], bus="market", p_nom=_AMPLE, marginal_cost=spot)
        self._add_homes()
        for place, device in enumerate(problem.devices):
            names = [f"device {place} entry {k}" for k in range(device.n_entries)]
            homes = [f"home {home}" for home in device.home]
            self._add("Bus", names)
            {"ev": self._add_cars, "heat_pump": self._add_pumps}[device.kind](device, names, homes)

    def _add(self, component: str, names: list[str], **attributes: Any) -> None:
        """An attribute with two axes is [names, T]."""
        for key, values in attributes.items():
            if np.ndim(values) == 2:
                by_step = np.broadcast_to(values, (len(names), len(self.steps))).T.astype(float)
                attributes[key] = pd.DataFrame(by_step, self.network.snapshots, names)
        self.network.add(component, names, **attributes)

    def _add_homes(self) -> None:
        problem: Any = self.problem
        self.feeders = [f"feeder {k}" for k in range(len(problem.feeders))]
        homes = [f"home {i}" for i in range(problem.n_homes)]
        above = ["market"] * len(homes)
        for name, feeder in zip(self.feeders, problem.feeders, strict=True):
            for home in feeder.homes:
                above[home] = name
        self._add("Bus", self.feeders + homes)
        limits = [feeder.max_power for feeder in problem.feeders]
        self._add("Link", self.feeders, bus0="market", bus1=self.feeders, p_nom=limits, p_min_pu=-1)
        self._add("Link", homes, bus0=above, bus1=homes, p_nom=_AMPLE)
        # Elastic demand is a generator that runs backward.
        cells = np.ones(problem.max_use.shape)
        peak, slope = (
            np.reshape(one, (-1, 1)) if np.ndim(one) < 2 else one
            for one in (problem.utility.peak, problem.utility.slope)
        )
        self._add(
            "Generator",
            homes,
            bus=homes,
            p_nom=1.0,
            p_max_pu=0.0,
            p_min_pu=-problem.max_use / self.hours,
            marginal_cost=peak * cells,
            marginal_cost_quadratic=slope * self.hours / 2 * cells,
        )

    def _add_cars(self, cars: Any, names: list[str], homes: list[str]) -> None:
        arrival, last = cars.arrival[:, None], cars.departure[:, None] - 1
        self._add(
            "Link",
            names,
            bus0=homes,
            bus1=names,
            p_nom=cars.max_power,
            p_max_pu=(self.steps >= arrival) & (self.steps <= last),
            efficiency=cars.efficiency,
            marginal_cost_quadratic=cars.wear / 2,
        )
        self._add("Store", names, bus=names, e_nom=cars.energy, e_min_pu=self.steps >= last)
        # The car must leave full, so what is missing is bought at the shortfall price.
        self._add(
            "Generator",
            names,
            bus=names,
            p_nom=cars.energy / self.hours,
            p_max_pu=self.steps == last,
            marginal_cost=cars.shortfall_price,
        )

    def _add_pumps(self, pumps: Any, names: list[str], homes: list[str]) -> None:
        """A house is a Store of the kelvins by which it is above its constant setpoint."""
        resistance, setpoint = pumps.resistance[:, None], np.reshape(pumps.setpoint, (-1, 1))
        kept_an_hour = np.exp(-1 / (pumps.resistance * pumps.capacitance))
        kept = kept_an_hour[:, None] ** self.hours
        first = pumps.initial[:, None] - setpoint
        warming = (1 - kept) * (pumps.outdoor + resistance * pumps.gains[:, None] - setpoint)
        warming = warming + kept * first * (self.steps == 0)
        self._add("Load", names, bus=names, p_set=-warming / self.hours)
        self._add(
            "Link",
            names,
            bus0=homes,
            bus1=names,
            p_nom=pumps.max_power,
            efficiency=(1 - kept) * resistance * pumps.cop / self.hours,
            marginal_cost_quadratic=pumps.wear / 2,
        )
        is_last = self.steps == self.steps[-1]
        self._add(
            "Store",
            names,
            bus=names,
            e_nom=100.0,
            e_min_pu=-1.0,
            standing_loss=1 - kept_an_hour,
            marginal_cost_storage=-pumps.final_price[:, None] / self.hours * is_last,
        )
        self.constant_cost += float(pumps.final_price @ first[:, 0])
        self.discomfort |= dict(zip(names, pumps.discomfort * self.hours / 2, strict=True))

    def solve(self) -> tuple[float, Floats, Floats]:
        """The welfare, and each feeder's price and power [feeders, T]."""
        network = self.network
        model = network.optimize.create_model()
        if self.discomfort:  # no component has a quadratic cost on a Store's level
            above = model["Store-e"].sel(name=list(self.discomfort))
            weights = pd.Series(self.discomfort).rename_axis("name").to_xarray()
            model.objective = model.objective.expression + (above * weights * above).sum()
        status = network.optimize.solve_model(solver_name="highs", output_flag=False, threads=1)
        if status != ("ok", "optimal"):
            raise RuntimeError(f"HiGHS ended with {status}.")
        prices, power = network.buses_t.marginal_price, network.links_t.p0
        welfare = -model.objective.value - self.constant_cost
        return welfare, prices[self.feeders].to_numpy().T, power[self.feeders].to_numpy().T


def first_homes(problem: Any, count: int) -> gridenv.Problem:
    """The street's first homes and their devices. Each feeder keeps its limit for a home."""
    devices, feeders = [], []
    for device in problem.devices:
        kept, fields = device.home < count, device.parameters()
        by_entry = (name for name, one in device.declared().items() if one.axis == "entry")
        devices.append(type(device)(**fields | {name: fields[name][kept] for name in by_entry}))
    for feeder in problem.feeders:
        kept = feeder.homes < count
        feeders.append(gridenv.Feeder(feeder.homes[kept], feeder.max_power * kept.mean()))
    return gridenv.Problem(
        supply=problem.supply,
        spot_price=problem.spot_price,
        max_use=problem.max_use[:count],
        utility=gridenv.QuadraticUtility(
            problem.utility.peak[:count], problem.utility.slope[:count]
        ),
        step_hours=problem.step_hours,
        devices=devices,
        feeders=feeders,
    )


def compare(problem: gridenv.Problem) -> Comparison:
    best, (welfare, prices, power) = gridenv.solve(problem), Street(problem).solve()
    ours = np.array([best.purchase[feeder.homes].sum(axis=0) for feeder in problem.feeders])
    return Comparison(
        best.welfare,
        welfare,
        price_error=np.abs(best.prices + best.feeder_prices - prices).max(),
        power_error=np.abs(ours / problem.step_hours - power).max(),
        highest_feeder_price=best.feeder_prices.max(),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=3, help="of each street's test split")
    parser.add_argument("--homes", type=int, default=12, help="HiGHS takes minutes for all 40")
    args = parser.parse_args()
    logging.disable(logging.WARNING)  # PyPSA asks for carriers, which only label components
    rows = [["episode", *(name.replace("_", " ") for name in Comparison._fields)]]
    for name in SCENARIOS:
        for seed in range(args.episodes):
            found = compare(first_homes(gridenv.load_scenario(name).draw(seed, "test"), args.homes))
            figures = map(format, found, (".6f", ".6f", ".1e", ".1e", ".3f"))
            rows.append([f"{name} {seed}", *figures])
    print(aligned(rows))


if __name__ == "__main__":
    main()
