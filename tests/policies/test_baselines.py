import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import differential_evolution

import gridenv
from gridenv.devices import Device, Store
from gridenv.model.device import KINDS
from gridenv.policies.catalogue import baseline
from gridenv.policies.mpc import SampledMpc
from gridenv.policies.policy import play
from gridenv.policies.tariffs import Flat, OnlineGradient, PassThrough, TimeOfUse
from gridenv.policies.tuning import tune
from gridenv.simulation.config import EnvConfig
from gridenv.simulation.observation.forecast import SUPPLY_SIGNAL
from tests.playing import episode, make
from tests.problems import PAPER_LARGE, PAPER_SMALL, PROGRAMS, random_problem

pytestmark = pytest.mark.usefixtures("no_causal_bound")


def returns(scenario, *names, **options):
    scores = gridenv.evaluate(scenario, baselines=names, **options).policies
    return {name: score["return"] for name, score in scores.items()}


@pytest.mark.parametrize("program", PROGRAMS)
def test_clearing_against_myopic_homes_is_greedy(program):
    for problem in [
        PAPER_SMALL,
        PAPER_LARGE,
        *(random_problem(seed, program) for seed in range(25)),
    ]:
        found = returns(problem, "clearing", households="myopic")
        assert found["clearing"] == pytest.approx(found["greedy"], rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("name", ["paper-small", "paper-large", "sys-spot", "sys2", "opt-control"])
def test_mpc_with_an_exact_forecast_and_planning_homes_is_optimal(name):
    found = returns(name, "mpc", households="planning")
    assert found["mpc"] == pytest.approx(found["optimal"], rel=1e-5)


def test_the_control_policy_plays_the_optimum_with_reactive_homes():
    scores = gridenv.evaluate("opt-control").policies
    assert scores["control"]["gap"] == pytest.approx(0, abs=1e-6)


def test_the_best_flat_price_beats_a_fine_grid():
    scenario = gridenv.load_scenario(PAPER_SMALL)

    def total(level):
        policy = Flat(np.array(level))
        return play(policy, policy.batch_for(scenario, 1)).rewards.sum()

    assert (
        total(tune(Flat, scenario, EnvConfig()))
        >= max(total([x]) for x in np.linspace(0, 2, 400)) - 1e-3
    )


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("time-of-use", TimeOfUse),
        ("pass-through", PassThrough),
        ("online-gradient", OnlineGradient),
    ],
)
def test_shipped_parameters_are_as_good_as_tuning_now(name, kind):
    scenario = gridenv.load_scenario("sys-spot")
    options = EnvConfig()
    shipped, fresh = (
        play(policy, policy.batch_for(scenario, 1)).rewards.sum()
        for policy in (baseline(name, scenario, options), kind(tune(kind, scenario, options)))
    )
    assert shipped == pytest.approx(fresh, rel=1e-3)


def test_tuned_time_of_use_prices_reach_an_optimum_solved_by_hand():
    # With no battery or budget, homes of utility w·log(1 + x) use w/price − 1. The best price is
    # the unit cost, or the one at which they use just the supply: (1 + 2) / (supply + 2).
    supply, unit_cost = np.array([2.0, 10, 4]), np.array([0.1, 0.5, 0.2])
    utility = gridenv.LogUtility([1, 2])
    problem = gridenv.Problem(supply, [99, 99], unit_cost=unit_cost, utility=utility)
    prices = np.maximum(3 / (supply + 2), unit_cost)
    use = np.array([[1], [2]]) / prices - 1
    welfare = ([1, 2] @ np.log1p(use)).sum() - unit_cost @ use.sum(axis=0)
    score = gridenv.evaluate(problem, baselines=["time-of-use"]).policies["time-of-use"]
    assert score["return"] == pytest.approx(welfare, rel=1e-3)
    assert score["samples"][0]["price"] == pytest.approx(prices, rel=0.02)


def test_tuned_pass_through_matches_a_global_search_in_the_env():
    env = make("sys-spot", lookahead="full")
    spot = env.unwrapped.problem.spot_price

    def loss(parameters):
        gain, markup, outlook_gain = parameters

        def act(t, _):
            prices = markup + gain * spot[t] + outlook_gain * (spot[t:] - spot[t])
            return env.unwrapped.action_for(prices)

        return -episode(env, act).rewards.sum()

    bounds = [(-1, 2), (-spot.max(), spot.max()), (-1, 2)]
    best = -differential_evolution(loss, bounds, seed=0, maxiter=25, popsize=10, tol=0).fun
    scenario = gridenv.load_scenario("sys-spot")
    tuned = PassThrough(tune(PassThrough, scenario, EnvConfig()))
    found = play(tuned, tuned.batch_for(scenario, 1)).rewards.sum()
    assert found == pytest.approx(best, rel=1e-3)


def test_tuned_online_gradient_beats_a_fine_grid():
    scenario = gridenv.load_scenario(PAPER_SMALL)
    batch = OnlineGradient(np.zeros(2)).batch_for(scenario, 1)

    def total(parameters):
        return play(OnlineGradient(np.array(parameters)), batch).rewards.sum()

    grid = itertools.product(np.linspace(0.3, 2, 35), np.linspace(0, 1.5, 31))
    assert total(tune(OnlineGradient, scenario, EnvConfig())) >= max(map(total, grid)) * (1 - 1e-3)


def test_sampled_mpc_is_near_the_optimum_and_plans_on_its_samples():
    names = ["mpc-sampled", "mpc", "clearing"]
    scores = gridenv.evaluate("solar-day", baselines=names, episodes=12).policies
    gaps = {name: scores[name]["gap"] for name in names}
    assert 0 < gaps["mpc-sampled"] < 0.015
    assert gaps["mpc-sampled"] < min(1.2 * gaps["mpc"], gaps["clearing"] / 4)

    policy = SampledMpc(np.ones(3))
    batch = policy.batch_for(gridenv.load_scenario("solar-day"), 1)
    batch.seed([0])
    batch.reset()
    futures = policy.futures(view := policy.view_of(batch))[0]
    assert futures.mean(axis=0) == pytest.approx(view.forecasts()[0])
    assert np.ptp(futures[..., 0], axis=0) == pytest.approx(0, abs=1e-9)  # the present is known
    assert futures[:, SUPPLY_SIGNAL, 12].std() > 0.05 * futures[:, SUPPLY_SIGNAL, 12].mean()


def test_mpc_on_a_horizon_longer_than_its_window():
    wave = 3 + 2.5 * np.sin(np.arange(60) / 3)
    found = returns(gridenv.Problem(wave, [50, 200], 4, storage_cost=0.02), "mpc")
    assert found["mpc"] - found["greedy"] > 0.8 * (found["optimal"] - found["greedy"])


def test_tuned_parameters_are_kept_for_the_same_scenario_alone(tmp_path, monkeypatch):
    monkeypatch.setattr("gridenv.compiled.cache.cache_root", lambda: tmp_path)
    tunings = []
    monkeypatch.setattr(
        "gridenv.policies.catalogue.tune", lambda *given: tunings.append(1) or tune(*given)
    )

    def flat_price(supply, households="reactive"):
        scenario = gridenv.load_scenario(gridenv.Problem([supply] * 2, [9]))
        options = EnvConfig(households=households, shortage_penalty=0.1)
        return float(baseline("flat", scenario, options).parameters[0])

    first = flat_price(2)
    assert (flat_price(2), len(tunings)) == (first, 1)
    flat_price(3), flat_price(2, "myopic")
    assert len(tunings) == 3
    for file in tmp_path.glob("*.fitted"):
        file.write_bytes(file.read_bytes()[:-3] + b"bad")
    assert (flat_price(2), len(tunings)) == (first, 4)


def test_an_edit_to_a_users_device_is_tuned_afresh(tmp_path, monkeypatch):
    monkeypatch.setattr("gridenv.compiled.cache.cache_root", lambda: tmp_path)
    monkeypatch.setattr("gridenv.model.device.KINDS", dict(KINDS))

    def flat_price(target):
        @dataclass(frozen=True, eq=False)
        class Boiler(Device):
            kind = "edited_boiler"

            def store(self, step_hours):
                return Store(max_draw=3, keep=0.9, target=target, weight=0.5, wear=0.02)

        scenario = gridenv.load_scenario(gridenv.Problem([2] * 4, [9], devices=[Boiler(home=0)]))
        options = EnvConfig(shortage_penalty=0.1)
        return float(baseline("flat", scenario, options).parameters[0])

    assert flat_price(0.1) != pytest.approx(flat_price(8), rel=0.01)
    assert not list(tmp_path.glob("*.fitted"))
