"""The certified optimum, by the interior-point method."""

from collections.abc import Sequence

from gridenv.model.device import Device
from gridenv.model.device_tables import hold_levels, paths_by_device
from gridenv.model.feeder import as_listed
from gridenv.model.tables import Tables
from gridenv.oracles.gap import AIMED_GAP
from gridenv.oracles.interior.answer import ANSWER
from gridenv.oracles.interior.driver import optimise
from gridenv.oracles.solution import Solution
from gridenv.oracles.threshold import lower_to_thresholds


def solve_exactly(tables: Tables, devices: Sequence[Device] = ()) -> Solution:
    """Solve any problem, or raise `SolverError`. The result has the paths of these `devices`."""
    found = optimise(tables)
    answer = found.answer
    lower_to_thresholds(tables, answer, found.energy)
    hold_levels(tables.devices, answer.paths)
    cells = answer.cells.transpose(0, 2, 1)
    return Solution(
        welfare=found.welfare,
        prices=answer.prices[-1],
        consumption=cells[ANSWER.use],
        storage=cells[ANSWER.level],
        purchase=cells[ANSWER.purchase],
        devices=paths_by_device(devices, answer.paths) if devices else (),
        feeder_prices=as_listed(tables.feeders, answer.prices[:-1]),
        upper_bound=found.upper_bound,
        household_prices=cells[ANSWER.home_price],
        budget_prices=answer.budget_prices,
        iterations=found.iterations,
        gap=found.gap,
        status="optimal" if found.error <= AIMED_GAP else "near-optimal",
    )
