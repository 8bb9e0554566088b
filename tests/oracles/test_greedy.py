import numpy as np
import pytest

from baselines.cvxpy_model import optimum
from gridenv import Feeder, HeatPump, get_chi, get_chi_sets, greedy
from gridenv.model.problem import Problem
from gridenv.model.tables import HOME, Tables
from tests.problems import PAPER_LARGE, PAPER_SMALL, PROGRAMS, assert_feasible, random_problem


@pytest.mark.parametrize(
    ("problem", "welfare"), [(PAPER_SMALL, 22.79756121), (PAPER_LARGE, 41.01253140)]
)
def test_table_one(problem, welfare):
    assert greedy(problem).welfare == pytest.approx(welfare, abs=1e-7)
    assert greedy(problem).consumption.sum(axis=1) == pytest.approx(get_chi(problem), abs=1e-12)


@pytest.mark.parametrize("real_homes", [False, True])
@pytest.mark.parametrize("program", PROGRAMS)
def test_each_step_is_the_optimum_of_that_step_alone(program, real_homes):
    for seed in range(15):
        problem = random_problem(seed, program, real_homes, most_steps=4)
        found, (steps, homes, cells, *_) = greedy(problem), problem.tables
        assert_feasible(problem, found)
        homes, total = homes.copy(), 0.0
        homes[HOME.max_charge] = 0
        for t in range(problem.n_steps):
            total += optimum(Problem.from_tables(Tables(steps[:, [t]], homes, cells[:, [t]])))
            homes[HOME.budget] = np.maximum(homes[HOME.budget] - found.consumption[:, t], 0)
            homes[HOME.initial_level] = np.minimum(found.storage[:, t], problem.battery)
        assert found.welfare == pytest.approx(total, rel=1e-6, abs=1e-6)


def test_get_chi_by_hand():
    problem = Problem(supply=[4, 5], demand=[7, 1, 2, 9])
    assert get_chi(problem).tolist() == [3, 1, 2, 3]
    assert [homes.tolist() for homes in get_chi_sets(problem)] == [[0, 3], [1, 2]]
    plenty = Problem(supply=[40], demand=[7, 1])
    assert get_chi(plenty).tolist() == [7, 1]
    assert [homes.tolist() for homes in get_chi_sets(plenty)] == [[], [0, 1]]


@pytest.mark.parametrize("warmer", range(3))
def test_like_houses_share_a_shortage_whatever_the_rounding(warmer):
    indoors = np.where(np.arange(3) == warmer, 10 + 1e-13, 10)
    pumps = HeatPump(range(3), outdoor=0, cop=3, initial=indoors, max_power=4)
    problem = Problem(
        [0], spot_price=0.1, max_use=[0] * 3, devices=[pumps], feeders=[Feeder(range(3), 6)]
    )
    assert greedy(problem).devices[0].draw[:, 0] == pytest.approx([2, 2, 2])
