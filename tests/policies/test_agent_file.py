"""agent.npz: its keys, its checks, and the observation entries that it names."""

import dataclasses
import io
import json

import numpy as np
import pytest

import gridenv
from gridenv.policies import agent_file
from gridenv.policies.agent import Agent, shipped_agents
from tests.playing import make

HEADER = {
    "format": 1,
    "algorithm": "ppo",
    "squashed": False,
    "rise_step": 0.1,
    "lookahead": 1,
    "observation": "summary",
}


def zeros(*shape):
    return np.zeros(shape, np.float32)


def load(folder, header=None, **changes):
    """An agent written as the first release wrote it. None leaves a key or an array out."""
    header = {key: value for key, value in (HEADER | (header or {})).items() if value is not None}
    arrays = {"weight_0": zeros(52, 4), "bias_0": zeros(4), "weight_1": zeros(4, 2)}
    arrays |= {"bias_1": zeros(2), "header": json.dumps(header)} | changes
    np.savez(folder / "agent.npz", **{k: v for k, v in arrays.items() if v is not None})
    return gridenv.load_agent(folder)


def header_of(agent):
    return json.loads(str(np.load(io.BytesIO(agent.to_bytes()))["header"]))


def saved_and_loaded(agent, folder):
    (folder / "agent.npz").write_bytes(agent.to_bytes())
    return gridenv.load_agent(folder)


def test_an_agent_without_names_gets_the_released_ones(tmp_path):
    assert load(tmp_path).observation_names == make().unwrapped.observation_names
    by_home = load(tmp_path, {"observation": "households"}, weight_0=zeros(82, 4))
    assert by_home.observation_names == make(observation="households").unwrapped.observation_names


def test_the_released_entries_are_saved_in_format_1(tmp_path):
    names = list(make().unwrapped.observation_names)
    assert header_of(load(tmp_path)) == HEADER | {"observation_names": names}


def test_other_entries_are_saved_in_format_2(tmp_path):
    names = (*make().unwrapped.observation_names, "cars_plugged_in")
    agent = Agent([zeros(53, 2)], [zeros(2)], "ppo", False, 0.1, observation_names=names)
    assert header_of(agent)["format"] == 2
    loaded = saved_and_loaded(agent, tmp_path)
    assert loaded.observation_names == names
    with pytest.raises(gridenv.InputError, match="52 is cars_plugged_in for the agent, but absent"):
        gridenv.evaluate("paper-small", loaded, baselines=[])


def test_as_many_entries_in_another_order_are_refused():
    agent = shipped_agents("paper-small")["ppo"]
    time, now, later, *rest = agent.observation_names
    swapped = dataclasses.replace(agent, observation_names=(time, later, now, *rest))
    with pytest.raises(gridenv.InputError, match="1 is supply_next for the agent, but supply_now"):
        gridenv.evaluate("paper-small", swapped, baselines=[])


def test_an_agent_for_other_homes_or_another_horizon_is_refused(tmp_path):
    by_home = load(tmp_path, {"observation": "households"}, weight_0=zeros(82, 4))
    with pytest.raises(gridenv.InputError, match="takes 82 observation entries, and the env gives"):
        gridenv.evaluate("paper-large", by_home, baselines=[])
    with pytest.raises(gridenv.InputError, match="action has 2 entries, but the env's has 5"):
        gridenv.evaluate("paper-small", load(tmp_path, {"lookahead": "full"}), baselines=[])


@pytest.mark.parametrize(
    ("header", "arrays", "message"),
    [
        ({}, {"weight_1": zeros(4, 2) + np.nan}, "weight_1 holds NaN"),
        ({}, {"bias_0": zeros(4) + np.inf}, "bias_0 holds NaN or inf"),
        ({}, {"bias_0": np.array(list("abcd"))}, "bias_0 is not an array of floating"),
        ({}, {"bias_0": zeros(1)}, r"bias_0 has \(1,\)"),
        ({}, {"weight_0": zeros(52)}, r"weight_0 has shape \(52,\)"),
        ({}, {"weight_1": zeros(5, 2)}, "weight_1 takes 5 numbers"),
        ({}, {"weight_0": zeros(53, 4)}, "weight_0 takes 53 numbers"),
        ({"observation": "households"}, {}, "weight_0 takes 52 numbers"),
        ({}, {"bias_1": None}, "'bias_1' is missing"),
        ({}, {"weight_1": None}, "Unknown key 'bias_1'"),
        ({}, dict.fromkeys(["weight_0", "bias_0", "weight_1", "bias_1"]), "at least one layer"),
        ({}, {"mean": zeros(52)}, "Unknown key 'mean'"),
        ({"lookahead": 2}, {}, "gives 2 numbers, but lookahead is 2"),
        ({"lookahead": "all"}, {}, "Unknown lookahead 'all'"),
        ({"observation": "pixels"}, {}, "Unknown observation 'pixels'"),
        ({"squashed": "no"}, {}, "squashed is 'no'"),
        ({"rise_step": np.nan}, {}, "rise_step is NaN"),
        ({"rise_step": None}, {}, "'rise_step' is missing"),
        ({"algorithm": 3}, {}, "algorithm is 3"),
        ({"activation": "relu"}, {}, "Unknown key 'activation'"),
        ({"observation_names": ["time"]}, {}, "has 1 entries"),
        ({"observation_names": list(range(52))}, {}, "observation_names is 0"),
        ({"observation_range": [[0], [1]]}, {}, "two rows of 52"),
        ({"observation_range": [[1] * 52, [0] * 52]}, {}, "least value, then"),
        ({"observation_range": [[0] * 52, [np.nan] * 52]}, {}, "finite numbers"),
        ({"observation_range": "wide"}, {}, "observation_range is 'wide'"),
        ({"format": 2}, {}, "'observation_names' is missing"),
        ({"format": 4}, {}, "Upgrade gridenv"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, header, arrays, message):
    with pytest.raises(gridenv.InputError, match=rf"agent\.npz: .*{message}"):
        load(tmp_path, header, **arrays)


def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(agent_file, "MAX_BYTES", 1000)
    with pytest.raises(gridenv.InputError, match="more than 1,000 bytes"):
        load(tmp_path)
