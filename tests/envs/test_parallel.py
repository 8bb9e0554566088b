import copy
import runpy
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("pettingzoo")

from gymnasium.error import ResetNeeded
from pettingzoo.test import parallel_api_test, parallel_seed_test

import gridenv
from gridenv.envs.parallel import parallel_env
from gridenv.simulation.households import plan
from tests.playing import make
from tests.problems import PAPER_SMALL, PROGRAMS, assert_feasible, random_problem


def play(env, act):
    """Returns an allocation's fields, each step's rewards [T, agents] and the provider's infos."""
    env.reset(seed=0)
    rewards, results = [], []
    while env.agents:
        assert not any(env.step(act("provider"))[1].values())
        observations, reward, _, _, infos = env.step(act("homes"))
        assert all(seen in env.observation_space(a) for a, seen in observations.items())
        rewards.append([reward[agent] for agent in env.possible_agents])
        results.append(infos)
    homes = {
        key: np.array([[infos[home][key] for infos in results] for home in env.homes])
        for key in ("consumption", "storage", "purchase")
    }
    steps = {key: np.array([i["provider"][key] for i in results]) for key in infos["provider"]}
    return SimpleNamespace(rewards=np.array(rewards), **homes, **steps)


@pytest.mark.parametrize(
    "options",
    [{}, {"scenario": "wind-spot", "lookahead": "full", "observation": "households"}],
)
def test_pettingzoo_accepts_it(options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.warns(UserWarning) as caught:
            parallel_api_test(parallel_env(**options))
        # The checker itself resets with an option that no env knows.
        assert [str(one.message)[:37] for one in caught] == [
            "The reset option 'options' is unknown"
        ]
        parallel_seed_test(lambda: parallel_env(**options))


@pytest.mark.parametrize("program", PROGRAMS)
@pytest.mark.parametrize("seed", range(6))
def test_random_play_conserves_energy_and_money_and_never_beats_the_oracle(seed, program):
    problem, rng = random_problem(seed, program, real_homes=seed > 1), np.random.default_rng(seed)
    env = parallel_env(problem)
    played = play(env, lambda _: {agent: rng.uniform(-1.3, 1.3, 2) for agent in env.agents})
    assert_feasible(problem, played)
    assert played.purchase.sum(axis=0) == pytest.approx(played.load)
    surplus = played.rewards[:, 1:].sum(axis=1)
    assert surplus + played.revenue - played.cost == pytest.approx(played.welfare)
    assert played.welfare.sum() <= gridenv.solve(problem).upper_bound + 1e-8


def test_selfish_homes_reach_the_optimum_at_its_prices():
    env, best = parallel_env(PAPER_SMALL, lookahead="full"), gridenv.solve(PAPER_SMALL)

    def act(turn):
        if turn == "provider":
            return {"provider": env.action_for(best.prices[env.batch.dynamics.now :])}
        known = env.situation
        return env.home_actions_for(*plan(known.tables, known.home_prices.T.copy())[:2])

    played = play(env, act)
    assert played.rewards[:, 0].sum() == pytest.approx(best.welfare, rel=1e-5)
    own = np.log1p(played.consumption) - played.storage**2 / 2 - played.price * played.purchase
    assert played.rewards[:, 1:] == pytest.approx(own.T)


def test_homes_see_the_tariff_they_are_charged_and_only_their_own_state():
    problem = gridenv.Problem([9, 9], [4, 6], [1, 2], initial_charge=[0, 1], rooftop_solar=[0, 3])
    env = parallel_env(problem)
    _, infos = env.reset(seed=0)
    assert [info["acts_next"] for info in infos.values()] == [True, False, False]
    action = env.action_for([0.3, 0.4])
    observations, *_, infos = env.step({"provider": action})
    assert [info["acts_next"] for info in infos.values()] == [False, True, True]
    seen = dict(zip(env.observation_names["home_1"], observations["home_1"], strict=True))
    assert [seen["homes_turn"], seen["tariff_0"], seen["tariff_1"]] == [1, *action]
    own = np.array([seen[key] for key in ("charge", "battery", "budget_per_step", "rooftop_solar")])
    assert own * env.scenario.calibration.energy == pytest.approx([1, 2, 3, 3])
    late = {"provider": np.ones(2)} | env.home_actions_for(1, 0)
    assert copy.deepcopy(env).step(late)[4]["home_0"]["bill"] == pytest.approx(0.3)


def test_the_provider_sees_what_it_sees_in_the_single_env():
    alone = make("solar-day").reset(seed=4)[0]
    together = parallel_env("solar-day").reset(seed=4)[0]["provider"]
    assert np.array_equal(together, [*alone, 0, 0, 0])


def test_misuse_is_explained_and_changes_nothing():
    env = parallel_env()
    with pytest.raises(ResetNeeded):
        env.step({})
    env.reset()
    with pytest.raises(gridenv.InputError, match="No tariff"):
        _ = env.situation
    env.step({"provider": [0, 0]})
    actions = env.home_actions_for(1, 0)
    for bad, cause in (([np.nan, 0], "NaN"), ([0], "shape")):
        with pytest.raises(gridenv.InputError, match=f"home_3.*{cause}"):
            env.step(actions | {"home_3": bad})
    with pytest.raises(gridenv.InputError, match=r"home_0.*no action"):
        env.step({})
    assert env.step(actions)[4]["provider"]["load"] == pytest.approx(8)


def test_a_missing_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(ImportError, match=r"\[multiagent\]"):
        runpy.run_path(sys.modules[parallel_env.__module__].__file__)


def test_the_state_holds_what_every_agent_observes():
    problem = gridenv.Problem([9, 9], [4, 6], [1, 2], initial_charge=[0, 1], rooftop_solar=[0, 3])
    env = parallel_env(problem)
    with pytest.raises(ResetNeeded):
        env.state()
    env.reset()
    while env.agents:
        observations = env.step(dict.fromkeys(env.agents, (0.1, 0.2)))[0]
        assert env.state() in env.state_space
        state = dict(zip(env.state_names, env.state(), strict=True))
        for agent, seen in observations.items():
            names = env.observation_names[agent]
            assert [state.get(f"{agent}_{name}", state.get(name)) for name in names] == list(seen)
