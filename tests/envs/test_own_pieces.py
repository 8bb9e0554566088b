import copy
import dataclasses

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import gridenv
from gridenv.envs.wrappers import OwnReward
from tests.playing import episode, make, replay
from tests.problems import PAPER_SMALL, PROGRAMS, assert_feasible, random_problem

LOG = (lambda x, t: np.log1p(x), lambda x, t: 1 / (1 + x))
ROOT = (lambda x, t: np.sqrt(x), lambda x, t: 0.5 / np.sqrt(x))


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("seed", range(6))
def test_wild_households_stay_feasible_and_below_the_oracle(seed, program):
    problem, rng = random_problem(seed, program, real_homes=seed > 1), np.random.default_rng(seed)

    def wild(situation):
        return tuple(rng.choice([-1e20, -1, 0, 0.3, 2, 1e20], (2, problem.n_homes)))

    env = make(problem, households=wild)
    played = episode(env, lambda *_: rng.uniform(-1, 1, 2))
    assert_feasible(problem, played)
    assert env.unwrapped.certified
    assert played.rewards.sum() <= gridenv.solve(problem).upper_bound + 1e-8


def test_a_feasible_answer_is_kept():
    def thrifty(situation):
        return situation.budget / 20, np.full(10, situation.prices[0] / 10)

    played = replay(make(households=thrifty), [0.5, 0.4, 0.3, 0.2, 0.1])
    budgets = np.outer(PAPER_SMALL.demand, 0.95 ** np.arange(5))
    assert played.consumption == pytest.approx(budgets / 20)
    assert played.storage[0] == pytest.approx(played.price / 10)


@pytest.mark.parametrize(
    ("answer", "cause"),
    [(None, "pair"), ((np.nan, 0), "NaN"), ((np.inf, 0), "inf"), (([1, 2], 0), "shape")],
)
def test_an_unusable_answer_is_refused(answer, cause):
    env = make(households=lambda situation: answer)
    env.reset()
    with pytest.raises(gridenv.InputError, match=cause):
        env.step([0, 0])


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("seed", range(6))
def test_a_family_written_as_functions_plays_like_the_family(seed, program):
    rng = np.random.default_rng(seed)
    other = random_problem(seed, program, real_homes=seed > 1, most_steps=5)
    weight = rng.uniform(0.5, 2, (other.n_homes, other.n_steps))
    family = dataclasses.replace(other, utility=gridenv.LogUtility(weight))
    functions = (lambda x, t: weight[:, t] * np.log1p(x), lambda x, t: weight[:, t] / (1 + x))
    options = {"lookahead": "full", "shortage_penalty": 0.1}
    envs = make(family, **options), make(other, utility=functions, **options)
    ceiling = min(env.unwrapped.scenario.calibration.prices.high for env in envs)
    prices = rng.uniform(0.02, 1, other.n_steps) * min(ceiling, 1)
    expected, played = (replay(env, prices) for env in envs)
    assert_feasible(other, played)
    for key in ("consumption", "storage", "purchase", "curtailed", "welfare", "rewards"):
        assert getattr(played, key) == pytest.approx(getattr(expected, key), abs=1e-3), key


def test_curtailment_is_observed_and_previewed_under_an_own_utility():
    env = make(utility=LOG)
    expected, played = (replay(one, [0.1, 0.6, 0.1, 0.2, 0.1]) for one in (make(), env))
    assert expected.curtailed.max() > 1
    assert played.observations == pytest.approx(expected.observations, abs=1e-5)
    env.reset()
    previewed = env.unwrapped.preview([-0.3, 0.2])
    assert previewed["reward"] == copy.deepcopy(env).step([-0.3, 0.2])[1]


def test_homes_pace_and_store_by_a_utility_outside_the_families():
    problem = gridenv.Problem([99, 99], demand=[1, 50], battery=5)
    played = replay(make(problem, utility=ROOT), [0.25, 0.5])
    assert played.consumption[1] == pytest.approx([4, 1], rel=1e-4)
    assert played.consumption[0].sum() == pytest.approx(1)
    gains = 0.5 / np.sqrt(played.consumption[0]) - played.price
    assert gains[0] == pytest.approx(gains[1], rel=1e-4)
    assert played.storage[:, 0] == pytest.approx(0.25, rel=1e-4)
    welfare = np.sqrt(played.consumption) - played.storage**2 / 2
    assert played.welfare == pytest.approx(welfare.sum(axis=0))


def test_a_utility_with_straight_pieces_spends_the_budget_where_it_is_cheapest():
    kinked = (lambda x, t: np.minimum(x, 2), lambda x, t: 1.0 * (x < 2))
    played = replay(
        make(gridenv.Problem([9, 9, 9], 3), utility=kinked, lookahead=2), [0.3, 0.6, 0.2]
    )
    assert played.consumption[0] == pytest.approx([1, 0, 2], abs=1e-6)


def test_own_households_are_counted_by_an_own_utility():
    played = replay(make(utility=ROOT, households=lambda situation: (0.09, 0)), [0.5] * 5)
    assert played.rewards == pytest.approx(3)


def test_an_own_utility_has_no_certificate():
    env = make(utility=ROOT).unwrapped
    check_env(env, skip_render_check=True)
    assert not env.certified
    with pytest.raises(gridenv.InputError, match="no certified optimum"):
        _ = env.problem


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"utility": gridenv.LogUtility()}, "pair of functions"),
        ({"utility": (lambda x, t: x**2, lambda x, t: 2 * x)}, "not concave"),
        ({"utility": (LOG[0], ROOT[1])}, "not the derivative"),
        ({"utility": (lambda x, t: x.sum(), LOG[1])}, "shape"),
        ({"utility": (lambda x, t: x * np.nan, LOG[1])}, "not finite"),
        ({"utility": LOG, "households": "planning"}, "cannot follow"),
    ],
)
def test_an_unusable_utility_is_refused(options, cause):
    with pytest.raises(gridenv.InputError, match=cause):
        make(**options)


def test_an_own_reward_replaces_only_the_reward():
    prices, plain = [0.4, 0.6, 0.5, 0.5, 0.5], make()
    env = OwnReward(make(), lambda info, homes: info["revenue"] - homes["purchase"].max())
    expected, played = replay(plain, prices), replay(env, prices)
    assert played.rewards == pytest.approx(expected.revenue - expected.purchase.max(axis=0))
    assert np.array_equal(played.welfare, expected.welfare)
    assert plain.unwrapped.certified and not env.unwrapped.certified
    assert np.array_equal(replay(env.spec.make(), prices).rewards, played.rewards)


@pytest.mark.parametrize("result", [np.nan, None, [1, 2]])
def test_an_unusable_reward_is_refused(result):
    with pytest.raises(gridenv.InputError, match="reward function's result"):
        replay(OwnReward(make(), lambda info, homes: result), [0.5])
