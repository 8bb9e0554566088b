"""Every combination of options either plays, or is refused for a reason that the manual lists."""

import itertools
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import gridenv
from gridenv.envs.objectives import MultiObjective
from gridenv.envs.parallel import parallel_env
from gridenv.envs.sb3 import PricingVecEnv
from gridenv.envs.wrappers import DiscretePrices, OwnReward
from gridenv.scenarios.processes import Noisy
from gridenv.simulation.config import CONFLICTS, OPTIONS
from tests.playing import make
from tests.streets import random_street

STEPS = 4
SCENARIOS = {
    "homes": gridenv.RandomScenario(
        homes=2, steps=STEPS, steps_per_day=2, supply=Noisy(3), demand=6, battery=1
    ),
    "street": random_street(steps=STEPS, steps_per_day=2),
}
SCENARIOS_OF_A_DAY = {
    "homes": gridenv.RandomScenario(
        homes=2, steps=2, steps_per_day=2, supply=Noisy(3), demand=6, battery=1
    ),
    "street": random_street(steps=3, steps_per_day=3),
}


def steady(situation):
    return np.full(len(situation.charge), 0.3), situation.charge


def own_value(use, step):
    return np.log1p(use)


def own_marginal(use, step):
    return 1 / (1 + use)


VALUES = {
    "households": ["reactive", "planning", "myopic", steady],
    "lookahead": [None, 0, "full"],
    "observation": ["summary", "households"],
    "zonal": [False, True],
    "guided": [False, True],
    "shaped": [False, True],
    "day_ahead": [False, True],
    "utility": [None, (own_value, own_marginal)],
    "consecutive_seeds": [False, True],
    "days": [None, 2],
}
INDEPENDENT = {"shortage_penalty": 0.2, "split": "test"}  # numbers and episodes, with no code path


def play_single(env):
    env.reset(seed=0)
    env.action_space.seed(0)
    rewards, ended, problems = [], False, []
    while not ended:
        if env.unwrapped.certified and (env.unwrapped.days or not problems):
            problems.append(env.unwrapped.problem)
        observation, reward, ended, _, _ = env.step(env.action_space.sample())
        assert observation in env.observation_space
        rewards.append(reward)
    if problems:
        assert sum(rewards) <= sum(gridenv.solve(one).welfare for one in problems) + 1e-6
    return rewards


def play_vector(scenario, **options):
    envs = gym.make_vec("gridenv/Pricing-v0", 2, scenario=scenario, **options)
    envs.reset(seed=0)
    return [envs.step(np.full(envs.action_space.shape, 0.1))[1] for _ in range(STEPS + 1)]


def play_sb3(scenario, **options):
    envs = PricingVecEnv(scenario, 2, **options)
    envs.reset()
    return [envs.step(np.full((2, *envs.action_space.shape), 0.1))[1] for _ in range(2)]


def play_parallel(scenario, **options):
    env = parallel_env(scenario, **options)
    env.reset(seed=0)
    actions = {agent: np.zeros(env.action_space(agent).shape) for agent in env.agents}
    return [list(env.step(actions)[1].values()) for _ in range(2)]


def added_up(parts):
    return float(parts.sum(dtype=float))


VIEWS = {
    "single": lambda scenario, **options: play_single(make(scenario, **options)),
    "vector": play_vector,
    "sb3": play_sb3,
    "PettingZoo": play_parallel,
    "DiscretePrices": lambda *one, **options: play_single(DiscretePrices(make(*one, **options))),
    "MultiObjective": lambda *one, **options: play_single(
        gym.wrappers.TransformReward(MultiObjective(make(*one, **options)), added_up)
    ),
    "OwnReward": lambda *one, **options: play_single(
        OwnReward(make(*one, **options), lambda *_: 0)
    ),
}


def what_holds(view, scenario, options):
    """The words of the manual's table that describe this env, worked out apart from the config."""
    words = {name for name, value in options.items() if value != VALUES[name][0]}
    words |= {view, "a batch" if view in ("vector", "sb3") else "a single env"}
    words |= {"a street"} if scenario == "street" else {"a scenario without feeders"}
    described = {
        "an env that is not guided": not options["guided"],
        "a lookahead of 0": options["lookahead"] == 0,
        "a lookahead that is not a day's": options["lookahead"] is not None,
        "planning or myopic households": options["households"] in ("planning", "myopic"),
    }
    return words | {word for word, holds in described.items() if holds}


def test_every_option_is_walked():
    assert {*VALUES, *INDEPENDENT} == set(OPTIONS)


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_each_combination_plays_or_is_refused_with_its_reason(scenario, view):
    played = 0
    for values in itertools.product(*VALUES.values()):
        options = dict(zip(VALUES, values, strict=True))
        words = what_holds(view, scenario, options)
        reasons = [why for one, other, why in CONFLICTS if {one, other} <= words]
        played_on = (SCENARIOS_OF_A_DAY if options["days"] else SCENARIOS)[scenario]
        if not reasons:
            assert np.isfinite(VIEWS[view](played_on, **options, **INDEPENDENT)).all()
            played += 1
            continue
        with pytest.raises(gridenv.InputError) as refusal:
            VIEWS[view](played_on, **options, **INDEPENDENT)
        assert str(refusal.value).startswith(tuple(why.partition("{")[0] for why in reasons))
    assert played >= 6


@pytest.mark.parametrize("name", ["shaped", "utility", "consecutive_seeds"])
def test_a_score_refuses_what_it_would_not_obey(name):
    options = {name: VALUES[name][1], "guided": name == "shaped"}
    with pytest.raises(gridenv.InputError, match=name):
        gridenv.evaluate("paper-small", **options)


def test_a_batch_of_days_plays_as_single_envs_do_through_a_partial_reset():
    envs = gym.make_vec("gridenv/Pricing-v0", 2, scenario=SCENARIOS["street"], day_ahead=True)
    alone = gym.make("gridenv/DayAhead-v0", scenario=SCENARIOS["street"], households="reactive")
    actions = np.array([[0.1, -0.1]] * 2)
    envs.reset(seed=0), envs.step(actions)
    restarted = envs.reset(seed=[None, 7], options={"reset_mask": np.array([False, True])})[0]
    assert np.array_equal(restarted[1], alone.reset(seed=7)[0])
    observations, rewards, ended, *_ = envs.step(actions)
    observation, reward, *_ = alone.step(actions[1])
    assert np.array_equal(observations[1], observation) and rewards[1] == pytest.approx(reward)
    assert ended.tolist() == [True, False]


def manual_table():
    def shown(word):
        return (
            f"`{word}`"
            if word in OPTIONS or word in ("DiscretePrices", "OwnReward", "MultiObjective")
            else word
        )

    others = {name: [shown(c.other) for c in CONFLICTS if c.one == name] for name in OPTIONS}
    return "\n".join(f"| `{name}` | {', '.join(one)} |" for name, one in others.items() if one)


def test_the_manuals_table_is_that_of_the_rules():
    page = (Path(__file__).parents[2] / "docs" / "env-reference.md").read_text("utf-8")
    assert f"|---|---|\n{manual_table()}\n\n" in page, manual_table()
