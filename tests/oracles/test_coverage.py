"""The paper's methods and propositions refuse what the paper does not have."""

import dataclasses
from functools import partial

import pytest

import gridenv
from gridenv import ElectricVehicle, Feeder, HeatPump, InputError, Problem, propositions
from gridenv.oracles.distributed.gradient import greedy_by_gradient
from tests.streets import fixed_street

PLAIN = Problem([3, 1, 2], demand=[9], battery=1)
CONTROL = Problem([3, 1, 2], max_use=2, battery=1)
ADDITIONS = [
    {"devices": [ElectricVehicle(0, 0, 2, 1)]},
    {"devices": [HeatPump(0, outdoor=5, cop=3)]},
    {"feeders": [Feeder([0], 1)]},
    {"max_export": 1},
    {"export_price": 0.4},
    {"export_price": 0},
]
OF_THE_PAPER = {
    **{name: partial(gridenv.solve, method=name) for name in ("gradient", "newton", "control")},
    "solve_control": gridenv.solve_control,
    "greedy_by_gradient": greedy_by_gradient,
    "get_chi": gridenv.get_chi,
    "get_chi_sets": gridenv.get_chi_sets,
    "storage_rule": partial(propositions.storage_rule, prices=[0.1, 0.2, 0.3]),
    "spot_threshold": propositions.spot_threshold,
    "purchase_rule": propositions.purchase_rule,
    "printed_gap_bound": propositions.printed_gap_bound,
    "valid_gap_bound": propositions.valid_gap_bound,
}


@pytest.mark.parametrize("name", OF_THE_PAPER)
def test_each_addition_is_refused_by_name(name):
    covered = CONTROL if "control" in name else PLAIN
    OF_THE_PAPER[name](covered)
    for addition in ADDITIONS:
        with pytest.raises(InputError, match=rf"sets {next(iter(addition))}\. Leave that out"):
            OF_THE_PAPER[name](dataclasses.replace(covered, **addition))


def test_get_chi_still_takes_a_market():
    assert gridenv.get_chi(dataclasses.replace(PLAIN, spot_price=0.5)) == [6]


def test_what_only_reads_the_optimum_takes_any_problem():
    problem = fixed_street()
    best = gridenv.solve(problem)
    assert propositions.optimal_totals(problem) == pytest.approx(best.consumption.sum(axis=1))
    assert propositions.spot_purchase(problem) == pytest.approx(best.load.clip(0))
    # Home 0 buys in every step, so energy is worth to it what it pays.
    paid = best.prices + best.feeder_prices[0]
    assert propositions.household_prices(problem)[0] == pytest.approx(paid, abs=1e-5)
