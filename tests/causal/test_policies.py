import numpy as np
import pytest

import gridenv
from gridenv.causal import catalogue
from gridenv.causal.allocation import Allocator
from gridenv.causal.fitting import fit
from gridenv.evaluation.direct import allocate
from gridenv.homes.context import RESPONSE
from gridenv.scenarios.noise import first_episodes
from tests.simulation import test_street_no_leak as street
from tests.streets import random_street
from train.fit_values import ROUNDS


@pytest.mark.parametrize("change", [street.other_cars, street.other_weather])
def test_causal_cannot_see_a_car_or_the_weather_early(change):
    pair, ids = (random_street(), street.with_future(change)), first_episodes("test", 8)
    function = fit(pair[0], 3)
    one, other = (
        np.array([step.position.responses for step in Allocator(s).play(s.episodes(ids), function)])
        for s in pair
    )
    assert np.array_equal(one[: street.KNOWN], other[: street.KNOWN])
    assert not np.array_equal(one, other)


@pytest.mark.parametrize("name", ["causal", "greedy-paced"])
def test_later_supply_and_prices_change_nothing_earlier(name):
    scenario, ids, known = gridenv.load_scenario("wind-spot"), first_episodes("test", 4), 10
    draw, other = scenario.realise(ids), scenario.realise(first_episodes("test", 4, 99))
    before = allocate(name, scenario, scenario.episodes_of(draw, 4)).homes
    draw.steps[:, :, known:] = other.steps[:, :, known:]
    after = allocate(name, scenario, scenario.episodes_of(draw, 4)).homes
    assert np.array_equal(before[:, :known], after[:, :known])
    assert not np.array_equal(before[:, known], after[:, known])


@pytest.mark.parametrize("name", ["causal", "greedy-paced"])
def test_an_allocation_keeps_to_supply_and_budgets_and_conserves_energy(name):
    scenario = gridenv.load_scenario("paper-small-noisy")
    played = allocate(name, scenario, scenario.episodes(first_episodes("test", 10)))
    for k, homes in enumerate(played.homes):
        problem = scenario.draw(k, "test")
        use, level, bought = (
            homes[:, f].T for f in (RESPONSE.use, RESPONSE.level, RESPONSE.purchase)
        )
        assert bought == pytest.approx(use + np.diff(level, prepend=0), abs=1e-9)
        assert min(use.min(), level.min(), bought.min()) >= -1e-9
        assert (bought.sum(axis=0) <= problem.supply + 1e-8).all()
        assert (use.sum(axis=1) <= problem.demand + 1e-8).all()
        assert played.rewards[k].sum() <= gridenv.solve(problem).welfare + 1e-7


def test_paced_greedy_spreads_a_budget_that_greedy_spends_at_once():
    problem = gridenv.Problem(supply=[0] * 4, spot_price=[0.3] * 4, demand=[4], battery=[0])
    scores = gridenv.evaluate(problem, baselines=["greedy-paced"]).policies
    assert scores["greedy"]["return"] == pytest.approx(np.log(10 / 3 * 8 / 3) - 1.2)
    assert scores["greedy-paced"]["return"] == pytest.approx(4 * np.log(2) - 1.2, rel=1e-3)


def test_the_new_baselines_beat_those_that_they_mend():
    names = ["causal", "value-search", "mpc", "greedy-paced"]
    scores = gridenv.evaluate("wind-spot", baselines=names, episodes=40).policies
    gaps = [scores[name]["absolute_gap"] for name in [*names, "greedy"]]
    assert gaps == sorted(gaps)


@pytest.mark.parametrize("name", ROUNDS)
def test_each_shipped_value_function_fits_its_scenario(name):
    scenario = gridenv.load_scenario(name)
    assert (catalogue.SHIPPED / f"{name}.npz").exists()
    episodes = scenario.episodes(first_episodes("test", 1))
    greedy = gridenv.greedy(scenario.draw(0, "test")).welfare
    assert allocate("causal", scenario, episodes).rewards.sum() > greedy


def test_a_policy_keeps_the_name_of_a_newer_baseline():
    scenario = gridenv.load_scenario("paper-small-noisy")
    with pytest.warns(UserWarning, match="'causal' is left out"):
        scores = gridenv.evaluate(scenario, {"causal": lambda _: [0, 0]}, episodes=2)
    assert scores.policies["causal"]["knows"] == "the observation"
