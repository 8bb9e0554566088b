"""Feeders with limits by step, a limit on exports and an overload price, wherever feeders work."""

import dataclasses
import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import gridenv
from baselines import seeded, solver_trials
from baselines.cvxpy_model import optimum
from gridenv import ElectricVehicle, Feeder, QuadraticUtility, greedy, solve
from gridenv.envs.single import PricingEnv
from gridenv.evaluation.results import Evaluation
from gridenv.plots import street as street_picture
from gridenv.scenarios.storage import to_dict
from tests.envs.views import build
from tests.playing import episode, make, replay
from tests.problems import assert_feasible, overload
from tests.streets import CLONES, fixed_street, market, random_street


def nested(steps, priced, scale=1):
    """Two feeders of the shared streets, of which those at these places are priced."""
    outer, inner = (scale * np.resize(limits, steps) for limits in ([9, 4, 6], [2, 5]))
    prices = [0.08 if 0 in priced else None, 0.05 if 1 in priced else None]
    return [Feeder(range(4), outer, 1.5, prices[0]), Feeder([2, 3], inner, 0.5, prices[1])]


NESTINGS = pytest.mark.parametrize("priced", [(), (0,), (1,), (0, 1)], ids=str)


def one_home(*feeders, **fields):
    """It buys 5 − 10·price kWh in each of three steps, and energy costs 0.1."""
    return market(
        [0.1] * 3, max_use=9, utility=QuadraticUtility(0.5, 0.1), feeders=feeders, **fields
    )


def roof(feeder):
    """It has 4 kWh to sell at 0.2 in each of two steps."""
    return market([0.3] * 2, rooftop_solar=4, max_export=9, export_price=0.2, feeders=[feeder])


@pytest.mark.parametrize("method", [solve, greedy])
@pytest.mark.parametrize(
    ("price", "bought", "prices"),
    [
        (None, [0, 3, 4], [0.5, 0.2, 0.1]),
        (1e6, [0, 3, 4], None),
        (0.15, [2.5, 3, 4], [0.25, 0.2, 0.1]),
        (0, [4, 4, 4], [0.1] * 3),
    ],
)
def test_a_home_overloads_while_that_is_worth_the_price(method, price, bought, prices):
    limits, bought = np.array([0, 6, np.inf]), np.array(bought)
    found = method(one_home(Feeder([0], limits, overload_price=price), step_hours=0.5))
    assert found.purchase[0] == pytest.approx(bought, abs=1e-6)
    paid = (price or 0) * np.maximum(bought - limits / 2, 0)
    assert found.welfare == pytest.approx((0.4 * bought - 0.05 * bought**2 - paid).sum())
    assert not prices or found.prices + found.feeder_prices[0] == pytest.approx(prices, abs=1e-6)


@pytest.mark.parametrize("method", [solve, greedy])
@pytest.mark.parametrize(
    ("price", "sold", "welfare", "offset"),
    [(None, [1, 3], 0.8, -0.2), (0.3, [1, 3], 0.8, -0.2), (0.05, [4, 4], 1.6 - 0.05 * 4, -0.05)],
)
def test_exports_have_a_limit_of_their_own(method, price, sold, welfare, offset):
    found = method(roof(Feeder([0], 50, [1, 3], price)))
    assert -found.purchase[0] == pytest.approx(sold, abs=1e-6)
    assert found.welfare == pytest.approx(welfare)
    assert found.feeder_prices[0] == pytest.approx([offset] * 2, abs=1e-6)


def test_seeded_streets_match_cvxpy():
    for seed in range(30):
        problem = seeded.operated_street(seed)
        assert solver_trials.distance_from_cvxpy(problem) <= 1e-6, seed
        assert_feasible(problem, solve(problem))


@pytest.mark.parametrize("seed", [187, 271, 370, 382, 428, 441])
def test_energy_is_conserved_where_the_price_lies_on_a_jump_of_a_batterys_flow(seed):
    """A lossy battery's flow jumps at one negative price, and rounding picks the side."""
    problem = seeded.operated_street(seed)
    assert_feasible(problem, greedy(problem))


def test_hundreds_more_are_certified_and_greedy_does_no_better():
    problems = [seeded.operated_street(seed) for seed in range(30, 230)]
    for problem, best in zip(problems, gridenv.solve_many(problems), strict=True):
        found = greedy(problem)
        assert_feasible(problem, found)
        assert best.gap <= 5e-7
        assert found.welfare <= best.upper_bound + 1e-8 * max(abs(best.welfare), 1)


def test_greedy_is_optimal_for_one_step():
    for seed in range(300):
        street = seeded.operated_street(seed, most_steps=1)
        problem = dataclasses.replace(street, devices=[], max_charge=0)
        best = optimum(problem) if seed < 20 else solve(problem).welfare
        assert greedy(problem).welfare == pytest.approx(best, rel=1e-6, abs=1e-7), seed


@pytest.mark.parametrize("households", ["reactive", "planning", "myopic"])
def test_no_play_beats_the_optimum(households):
    rng = np.random.default_rng(0)
    for seed in range(15):
        problem = seeded.operated_street(seed, most_steps=8)
        env, best = make(problem, households=households, zonal=True), solve(problem)
        for played in (
            episode(env, lambda *_, env=env: rng.uniform(-0.3, 0.3, env.action_space.shape)),
            replay(env, best.prices, feeder_prices=best.feeder_prices),
        ):
            assert_feasible(problem, played)
            assert played.welfare.sum() <= best.upper_bound + 1e-8 * max(abs(best.welfare), 1)


@NESTINGS
def test_planning_homes_reach_the_optimum_at_its_prices(priced):
    feeders = [dataclasses.replace(one, max_reverse_power=2) for one in nested(24, priced)]
    problem = dataclasses.replace(fixed_street(), feeders=feeders)
    best = solve(problem)
    env = make(problem, households="planning", lookahead="full", zonal=True)
    played = replay(env, best.prices, feeder_prices=best.feeder_prices)
    assert played.welfare.sum() == pytest.approx(best.welfare, abs=1e-3)
    assert all(overload(problem, feeders[k], best.purchase).sum() > 0.1 for k in priced)


def test_a_priced_feeder_cuts_nothing_and_a_hard_one_around_it_does():
    priced, hard = Feeder([0], [1, 2, 5], overload_price=0.3), Feeder([0], [9, 3, 9])
    played = replay(make(one_home(priced, hard), shortage_penalty=0.25), [0.1] * 3)
    bought = np.array([4, 3, 4])
    assert played.load == pytest.approx(bought, abs=1e-5)
    assert played.curtailed == pytest.approx([0, 1, 0], abs=1e-5)
    assert played.cost == pytest.approx(0.1 * bought, abs=1e-5)
    welfare = 0.4 * bought - 0.05 * bought**2 - 0.3 * np.array([3, 1, 0])
    assert played.welfare == pytest.approx(welfare, abs=1e-5)
    assert played.rewards == pytest.approx(welfare - [0, 0.25, 0], abs=1e-5)
    seen = played.observations[
        :3, make(one_home(priced)).unwrapped.observation_names.index("feeder_0_limit")
    ]
    assert seen / seen[0] == pytest.approx([1, 2, 5])


def returns_of(view, scenario, **options):
    """Of the episode of seed 0, under an action of zeros."""
    if view == "day-ahead":
        view, options = "single", {"day_ahead": True, "households": "reactive"}
    env = build(view, scenario, **options)
    if view == "sb3":
        env.seed(0)
        env.reset()
        return sum(env.step(np.zeros((3, *env.action_space.shape)))[1][0] for _ in range(8))
    env.reset(seed=0)
    if view == "parallel":
        total = 0.0
        while env.agents:
            env.step({"provider": np.zeros(2)})
            total += env.step(env.home_actions_for([2, 2, 2, 2], [0, 0, 0, 0]))[1]["provider"]
        return total
    total, ended = 0.0, False
    while not np.any(ended):
        _, reward, ended, *_ = env.step(np.zeros(env.action_space.shape))
        total += np.ravel(reward)[0]
    return total


@pytest.mark.parametrize(
    ("view", "options"),
    [
        *((view, {}) for view in ("single", "vector", "sb3", "parallel", "day-ahead")),
        ("single", {"guided": True}),
    ],
)
def test_in_every_view_the_return_falls_in_proportion_to_the_overload_price(view, options):
    priced = ([Feeder(range(4), [1, 3] * 4, 0, price)] for price in (0, 0.1, 0.3))
    unlimited, free, cheap, dear = (
        returns_of(view, random_street(feeders=feeders, steps_per_day=8), **options)
        for feeders in ([], *priced)
    )
    assert free == pytest.approx(unlimited, abs=1e-4)
    assert free - cheap > 0.1
    assert free - dear == pytest.approx(3 * (free - cheap), rel=1e-4)


@NESTINGS
def test_clearing_against_myopic_homes_is_greedy(priced):
    street = random_street(devices=[], rooftop_solar=0, feeders=nested(8, priced, 0.25))
    scores = gridenv.evaluate(street, baselines=["clearing"], households="myopic", episodes=4)
    clearing, reference = scores.policies["clearing"], scores.policies["greedy"]
    assert clearing["returns"] == pytest.approx(reference["returns"], rel=1e-4)
    assert (reference.get("overload", 0) > 0.1) == bool(priced)


def test_mpc_plans_on_the_limits_that_are_left():
    car = ElectricVehicle(0, 0, 5, energy=9, efficiency=1, wear=0.05)
    feeder = Feeder([0], [1, 4, 0.5, 3, 0.2], overload_price=0.4)
    problem = market([0.1, 0.2, 0.1, 0.25, 0.1], devices=[car], feeders=[feeder])
    scores = gridenv.evaluate(problem, baselines=["mpc"], households="planning").policies
    assert scores["mpc"]["return"] == pytest.approx(optimum(problem), abs=1e-3)


def test_the_causal_policy_and_bound_count_the_overload():
    street = random_street(devices=[], feeders=nested(8, (0, 1), 0.1))
    scores = gridenv.evaluate(street, baselines=["causal", "value-search"], episodes=8)
    optimal, causal = (np.array(scores.policies[name]["returns"]) for name in ("optimal", "causal"))
    assert scores.policies["causal"]["overload"] > 0.1
    assert (causal <= optimal + 1e-6).all()
    assert (scores.policies["value-search"]["returns"] <= optimal + 1e-6).all()
    assert scores.policies["causal"]["absolute_causal_gap_ci"][1] > 0


def test_scores_and_the_picture_follow_each_step_and_direction():
    problem = market(
        [0.3] * 3,
        step_hours=0.5,
        rooftop_solar=[[0, 0, 4]],
        max_export=9,
        export_price=0.2,
        devices=[ElectricVehicle(0, 0, 2, energy=6, max_power=6, efficiency=1)],
        feeders=[Feeder([0], [4, np.inf, 1], 5, overload_price=0.01), Feeder([0], 12, 10)],
    )
    scores = gridenv.evaluate(problem, baselines=[])
    scores = Evaluation.from_dict(json.loads(json.dumps(scores.to_dict(), allow_nan=False)))
    optimal = scores.policies["optimal"]  # it carries 6, 6 and −8 kW
    assert optimal["peak_loading"] == pytest.approx([8 / 5, 8 / 10])
    assert optimal["overload"] == pytest.approx(0.5 * (2 + 3))
    assert "overload" in scores.energy_table()
    course = optimal["samples"][0]["street"]
    panels = Figure().subplots(len(street_picture.panel_heights(course)))
    street_picture.draw_column(panels, scores.street, course)
    handles, labels = panels[0].get_legend_handles_labels()
    drawn = dict(zip(labels, handles, strict=True))
    np.testing.assert_array_equal(drawn["limit"].get_data().values, [4, np.nan, 1])
    assert drawn["limit on exports"].get_ydata()[0] == -5
    heights = drawn["overload"].get_paths()[0].vertices[:, 1]
    assert set(heights.round(4)) == {4, 6, -5, -8}
    assert "overload" not in panels[1].get_legend_handles_labels()[1]


def test_a_frame_is_drawn_before_the_episode_ends():
    env = PricingEnv(random_street(feeders=nested(8, (0,))), render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    env.step(np.zeros(2))
    assert (env.render() != first).any()


@pytest.mark.parametrize(
    ("keys", "arguments", "version"),
    [
        ("max_power = 2", [2], 2),
        ("max_power = [2, inf, 0]", [[2, np.inf, 0]], 3),
        ("max_power = 2\nmax_reverse_power = [0, 1, 2]", [2, [0, 1, 2]], 3),
        ("max_power = 2\noverload_price = 0", [2, None, 0], 3),
    ],
)
def test_files_and_copies_keep_them(tmp_path, keys, arguments, version):
    file = tmp_path / "street.toml"
    file.write_text(f'supply = [5, 5, 5]\ndemand = 9\n[[feeder]]\nhomes = "all"\n{keys}\n')
    expected = gridenv.Problem([5, 5, 5], 9, feeders=[Feeder([0], *arguments)])
    stored = json.loads(json.dumps(to_dict(file), allow_nan=False))
    assert (stored["format"], len(stored["feeder"][0])) == (version, 1 + keys.count("="))
    assert gridenv.load_scenario(stored).draw() == expected
    assert all(clone(expected) == expected for clone in CLONES)
    assert expected != dataclasses.replace(expected, feeders=[Feeder([0], 2, 2, 1)])
