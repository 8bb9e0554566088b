import io
import zipfile

import numpy as np
import pytest

import gridenv
from gridenv.policies.agent import shipped_agents


def test_the_guided_agent_serves_planning_homes_too():
    agent = shipped_agents("solar-day")["ppo-guided"]
    scores = gridenv.evaluate("solar-day", agent, baselines=[], episodes=20, households="planning")
    assert scores.policies["agent"]["gap"] < 0.02


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_loading_an_agent_unpickles_nothing(tmp_path):
    np.savez(tmp_path / "agent.npz", header=np.array(Trap(tmp_path / "ran"), dtype=object))
    with pytest.raises(gridenv.InputError, match="Cannot load an agent"):
        gridenv.load_agent(tmp_path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("content", [b"", b"not a zip", b"PK\x03\x04 cut short"])
def test_a_damaged_agent(tmp_path, content):
    (tmp_path / "agent.npz").write_bytes(content)
    with pytest.raises(gridenv.InputError, match="Cannot load an agent"):
        gridenv.load_agent(tmp_path)


def savez_before_numpy_2_2(file, **arrays):
    """It had no keywords of its own, and took each for an array's name."""
    with zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as entry:
                np.save(entry, array)


def test_an_agent_saved_on_numpy_2_0_holds_only_its_own_arrays(monkeypatch):
    agent = shipped_agents("paper-small")["ppo"]
    monkeypatch.setattr(np, "savez", savez_before_numpy_2_2)
    layers = {f"{kind}_{layer}" for kind in ("weight", "bias") for layer in range(3)}
    assert set(np.load(io.BytesIO(agent.to_bytes()))) == {"header", *layers}


def test_an_agent_that_the_first_release_saved_on_numpy_2_0_opens(tmp_path):
    agent = shipped_agents("paper-small")["ppo"]
    arrays = np.load(io.BytesIO(agent.to_bytes()))
    savez_before_numpy_2_2(tmp_path / "agent.npz", allow_pickle=False, **arrays)
    observation = np.linspace(0, 1, 52)
    assert np.array_equal(gridenv.load_agent(tmp_path)(observation), agent(observation))
