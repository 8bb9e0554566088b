import numpy as np
import pytest

import gridenv
from gridenv.rl.settings import Settings

sb3 = pytest.importorskip("stable_baselines3")

from gridenv.rl.models import build_model  # noqa: E402
from gridenv.rl.shaping import TrainingEnv  # noqa: E402

# Two steps of four envs. With twins=2, the second pair's episode has a hundred times the stakes.
ADVANTAGES = [[11, 9, 300, 100], [-2, 12, -200, 1200]]
CENTRED = [[1, -1, 100, -100], [-7, 7, -700, 700]]
EQUALISED = [[0.2, -0.2, 0.2, -0.2], [-1.4, 1.4, -1.4, 1.4]]  # √((1 + 49) / 2) is 5


@pytest.mark.parametrize(
    ("twins", "equalise", "advantages", "returns_less_values"),
    [
        (1, False, ADVANTAGES, ADVANTAGES),
        (2, False, CENTRED, CENTRED),
        (2, True, EQUALISED, CENTRED),
    ],
)
def test_what_ppo_learns_from(monkeypatch, twins, equalise, advantages, returns_less_values):
    scenario = gridenv.load_scenario(gridenv.Problem([1, 2], [2], 1))
    model = build_model(scenario, Settings(envs=4, rollout=8, twins=twins, equalise=equalise), None)
    buffer = model.rollout_buffer
    buffer.values[:] = np.arange(8).reshape(2, 4)
    buffer.advantages[:] = ADVANTAGES
    buffer.returns[:] = buffer.advantages + buffer.values
    seen = []
    monkeypatch.setattr(
        sb3.PPO, "train", lambda _: seen.extend([buffer.advantages, buffer.returns - buffer.values])
    )
    model.train()
    np.testing.assert_allclose(seen, [advantages, returns_less_values], rtol=1e-6)


def test_neighbouring_envs_share_their_episodes():
    env = TrainingEnv(gridenv.load_scenario("paper-small-noisy"), Settings(envs=6, twins=3))
    env.reset()
    supplies = [tuple(problem.supply) for problem in env.get_attr("problem")]
    assert [supplies.index(supply) for supply in supplies] == [0, 0, 0, 3, 3, 3]
