import cvxpy as cp
import numpy as np
import pytest
from scipy.stats import ks_2samp, sem

import gridenv
from baselines import cvxpy_model
from gridenv.causal import bound, catalogue
from gridenv.causal.allocation import Allocator
from gridenv.causal.fitting import fit
from gridenv.oracles.interior.charges import Charges
from gridenv.oracles.interior.driver import charged_bound
from gridenv.scenarios.branches import branches
from gridenv.scenarios.noise import first_episodes
from gridenv.scenarios.processes import Noisy, Outages, Solar, SpotPrice, Wind
from tests.causal import cases
from tests.problems import PROGRAMS, random_problem
from tests.streets import random_street

EPISODES = 400


@pytest.fixture(scope="module", params=["one home", "budgets"])
def exact(request):
    """A scenario, and the most that a causal policy can expect in it."""
    if request.param == "one home":
        return cases.outages(), cases.by_dynamic_programming()
    return cases.outages([2, 6]), cases.on_the_tree([2, 6])


def test_the_bound_and_the_policy_bracket_the_exact_causal_optimum(exact):
    scenario, best = exact
    scores = gridenv.evaluate(scenario, baselines=["causal"], episodes=EPISODES)
    returns = [scores.policies[name]["returns"] for name in ("causal", "optimal")]
    causal, hindsight = (cases.exact_mean(scenario, one) for one in returns)
    above = cases.exact_mean(scenario, scores.causal_bound["returns"])
    assert causal <= best + 1e-6
    assert above >= best - 2e-4  # the branches' sampling error
    # A policy that peeks beats the bound, by more than is left open.
    assert hindsight - above > 2 * (above - causal)
    assert scores.policies["optimal"]["causal_gap_ci"][1] < 0


def spoiled(scenario):
    function = fit(scenario, 1)
    last = function.layers[-1].weight
    last[:] = np.random.default_rng(0).normal(0, 0.5, last.shape)
    return function


def test_a_wrong_value_function_gives_a_looser_bound_that_still_holds(exact):
    scenario, best = exact
    ids = first_episodes("test", EPISODES)
    means = []
    for function in (catalogue.value_function(scenario), spoiled(scenario)):
        found = bound.surprises(scenario, ids, function, 32)
        means.append(cases.exact_mean(scenario, bound.episode_bounds(scenario, ids, found)))
    assert best < means[1] > means[0] + 0.01


def town():
    return gridenv.RandomScenario(
        homes=3,
        steps=6,
        steps_per_day=6,
        supply=Solar(3) + Outages(Wind(4), rate=1, hours=8),
        spot_price=SpotPrice(0.5, spike_rate=0.1, spike_size=3, negative_rate=0.1),
        demand=Noisy(5),
        battery=Noisy(2),
        storage_cost=0.05,
        taste=Noisy(1, 0.3, 0.7),
        rooftop_solar=[0, 0.2, 0.4],
        sunshine=Solar(1),
    )


@pytest.mark.parametrize("build", [town, random_street])
def test_the_charge_has_mean_zero_unless_the_policy_peeks(build):
    scenario, ids = build(), first_episodes("test", 1500)
    found = bound.surprises(scenario, ids, fit(scenario, 5), 4)
    # Another causal policy, since the fitted one's own path pays nothing in any episode.
    played = list(Allocator(scenario).play(scenario.episodes(ids), spoiled(scenario)))
    paid = found.paid(*bound.path_of(played))
    assert abs(paid.mean()) < 3.5 * sem(paid)
    peeking = found.paid(found.use, found.level + (found.charges.level > 0))
    assert peeking.mean() > 10 * sem(peeking)
    for part in found.charges:
        by_step = part.sum(axis=-1).reshape(len(part), -1)
        assert (np.abs(by_step.mean(axis=0)) <= 4 * sem(by_step) + 1e-12).all()


def test_a_branch_keeps_the_past_and_draws_the_step_as_episodes_do():
    scenario, ids, step = town(), first_episodes("test", 4000), 3
    actual = scenario.episodes(ids).signals
    drawn = branches(scenario, ids, step, 2).signals[::2]
    assert np.array_equal(drawn[..., :step], actual[..., :step])
    assert (drawn[..., step] != actual[..., step]).mean() > 0.9
    for one, other in zip(drawn.swapaxes(0, 1), actual.swapaxes(0, 1), strict=True):
        assert ks_2samp(one[:, step], other[:, step]).pvalue > 0.001
        change, actual_change = (x[:, step] - x[:, step - 1] for x in (one, other))
        assert ks_2samp(change, actual_change).pvalue > 0.001


@pytest.mark.parametrize("seed", range(6))
def test_the_charged_program_matches_cvxpy(seed):
    problem = random_problem(seed, PROGRAMS[seed % len(PROGRAMS)], real_homes=seed > 2)
    use, level = np.random.default_rng(seed).normal(0, 0.1, (2, problem.n_steps, problem.n_homes))
    plain = cvxpy_model.program(problem)
    x, y = (plain.var_dict[name] for name in "xy")
    charge = cp.sum(cp.multiply(use.T, x) + cp.multiply(level.T, y))
    charged = cp.Problem(cp.Maximize(plain.objective.expr - charge), plain.constraints)
    expected = charged.solve(cp.CLARABEL, max_step_fraction=0.7)
    found = charged_bound(problem.tables, Charges(use, level[None]))
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_where_there_is_no_bound_the_scores_say_why():
    own = gridenv.RandomScenario(
        homes=2, steps=3, demand=3, supply=lambda rng, length: rng.random(length)
    )
    scores = gridenv.evaluate(own, baselines=[], episodes=3)
    assert scores.causal_bound is None
    assert "causal_gap" not in scores.policies["greedy"]
    assert "a function of your own" in str(scores)


def test_a_scenario_too_large_to_fit_gets_the_hindsight_bound(monkeypatch):
    monkeypatch.setattr(catalogue, "MAX_STEPS", 3)
    scores = gridenv.evaluate(cases.outages(), baselines=[], episodes=5)
    assert scores.causal_bound["returns"] == scores.policies["optimal"]["returns"]
    with pytest.raises(gridenv.InputError, match="past the limit"):
        gridenv.evaluate(cases.outages(), baselines=["causal"], episodes=5)


def test_the_bound_survives_the_scores_file():
    scores = gridenv.evaluate("solar-day", baselines=["causal"], episodes=20)
    assert type(scores).from_dict(scores.to_dict()).causal_bound == scores.causal_bound
    assert 0 < scores.policies["causal"]["causal_gap"] < 0.0015
