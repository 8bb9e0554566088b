"""Each id's behaviour, frozen. If a change moves these, it needs a new env version.

tests/pins has the step-by-step values, which show where a change begins.
"""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from tests.playing import episode

PINNED = json.loads((Path(__file__).parents[1] / "stored" / "trajectories.json").read_text())


def digest(env_id, households):
    """Weighted sums of an episode's rewards and observations, under a fixed wave of actions."""
    env = gym.make(env_id, households=households, lookahead=1 if households == "reactive" else 3)
    size = env.action_space.shape[0]
    played = episode(env, lambda t, _: 0.5 * np.sin(t + 2.0 * np.arange(size)), seed=11)
    series = played.rewards, played.observations.ravel(), played.storage.ravel()
    return [float(values @ (2 + np.cos(np.arange(len(values))))) for values in series]


def test_every_id_is_pinned():
    # tests/pins has the first three, and tests/scenarios/test_simbench.py the last.
    elsewhere = {
        f"gridenv/{name}-v0" for name in ("DayAhead", "Guided", "EvStreetWeek", "SimbenchStreet")
    }
    assert PINNED.keys() | elsewhere == {
        name for name in gym.registry if name.startswith("gridenv/")
    }


@pytest.mark.parametrize("env_id", PINNED)
def test_the_trajectory_has_not_moved(env_id):
    for households, pinned in PINNED[env_id].items():
        # Planners are solved to a tolerance, and the others in closed form.
        tolerance = 1e-4 if households == "planning" else 1e-7
        assert digest(env_id, households) == pytest.approx(pinned, rel=tolerance, abs=tolerance)
