"""An agent knows the range of the observations that it trained on."""

import dataclasses

import numpy as np
import pytest

import gridenv
from gridenv.policies.agent import SHIPPED, Agent, shipped_agents
from gridenv.policies.policy import play
from tests.envs.test_day_ahead import THREE_DAYS
from train.ship import replayed_range


def two_entry_agent(met):
    layer = [np.zeros((2, 2), "f")], [np.zeros(2, "f")]
    return Agent(*layer, "ppo", False, 0, observation_names=("a", "b"), observation_range=met)


def flagged_test_episodes(name, count):
    agent, seen = shipped_agents(name)["ppo"], []

    class Watched(Agent):
        def act(self, view, observations):
            seen.append(observations)
            return agent(observations)

    play(Watched(**vars(agent)), agent.batch_for(gridenv.load_scenario(name), count, split="test"))
    return agent.outside_training_range(seen).any(axis=(0, 2))


def test_only_values_past_a_small_margin_are_outside(tmp_path):
    (tmp_path / "agent.npz").write_bytes(two_entry_agent([[0, 3], [10, 3]]).to_bytes())
    agent = gridenv.load_agent(tmp_path)
    rows = [[5, 3], [10.05, 3.0001], [-0.05, 3.01], [10.2, 3], [-0.2, 2.99], [np.nan, 3]]
    expected = [[0, 0], [0, 0], [0, 1], [1, 0], [1, 1], [1, 0]]
    assert agent.outside_training_range(rows).tolist() == expected
    assert two_entry_agent(None).outside_training_range(rows) is None
    with pytest.raises(gridenv.InputError, match="takes 2 numbers"):
        agent.outside_training_range([[1]])


@pytest.mark.parametrize(
    "given", [{}, {"algorithm": "td3"}, {"guided": True}, {"day_ahead": True, "twins": 4}]
)
def test_training_records_what_the_model_was_given(given):
    pytest.importorskip("stable_baselines3")
    from gridenv.rl.models import build_model, to_agent
    from gridenv.rl.settings import Settings

    settings = Settings.of({"envs": 4, "width": 8} | given, THREE_DAYS)
    model = build_model(THREE_DAYS, settings, None)
    envs, rng = model.get_vec_normalize_env(), np.random.default_rng(0)
    envs.reset()
    seen = [envs.get_original_obs()]
    for _ in range(20):
        envs.step(rng.uniform(-1, 1, (4, *envs.action_space.shape)).astype("f"))
        seen.append(envs.get_original_obs())
    expected = [np.min(seen, axis=(0, 1)), np.max(seen, axis=(0, 1))]
    assert np.array_equal(to_agent(model, settings).observation_range, expected)


def test_every_shipped_agent_has_a_range_that_holds_ordinary_days():
    agents = [gridenv.load_agent(file) for file in SHIPPED.glob("*.npz")]
    assert agents and all(agent.observation_range is not None for agent in agents)
    assert flagged_test_episodes("wind-spot", 200).mean() < 0.02


def test_training_on_harder_days_covers_the_coldest_days_of_simbench_street():
    scenario = gridenv.load_scenario("simbench-street")
    days = (scenario.draw(k, "test") for k in range(scenario.episode_count("test")))
    outdoors = [
        np.mean([one.outdoor for one in day.devices if isinstance(one, gridenv.HeatPump)])
        for day in days
    ]
    flagged = flagged_test_episodes("simbench-street", len(outdoors))
    assert not flagged[np.argsort(outdoors)[:3]].any() and flagged.mean() < 0.15
    ordinary = (scenario.draw(k, "train") for k in range(1000))
    assert min(outdoors) < min(np.mean(day.devices[1].outdoor) for day in ordinary)


def test_a_replay_finds_the_range_of_an_agent_that_has_none():
    agent = dataclasses.replace(shipped_agents("paper-small")["ppo"], observation_range=None)
    met = replayed_range(agent, gridenv.load_scenario("paper-small"), 1)
    by_name = dict(zip(agent.observation_names, met.T.tolist(), strict=True))
    assert by_name["time"] == pytest.approx([0, 4 / 5])
    assert by_name["charge"][0] == 0 < by_name["charge"][1]
